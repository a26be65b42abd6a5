"""The NR NAME_soc, from outside. Its bundle has tags and a blind search for 4 RNTIs."""

import numpy as np
from cocotbext.axi import AxiStreamFrame
from system import BUNDLE, System, packed, timed_test

import polargen
from polargen import nr

MODEL, RANDOM = polargen.load_decoder(BUNDLE), np.random.default_rng(0)
BLOCKS = [("dci", 40, 108), ("uci", 13, 45), ("dci", 1, 36), ("uci", 33, 97)]


async def send(system, role, link, A, E, packet, tag, rnti=0, **search):
    number = ["uci", "dci", "bch", "none"].index(link)
    await system.write(f"{role}_config0", A=A, E=E)
    await system.write(f"{role}_config1", link=number, rnti=rnti, **search)
    await system.sources[role].send(AxiStreamFrame(packet, tid=tag))
    await system.sources[role].wait()


@timed_test
async def each_packet_keeps_the_config_that_it_began_with(dut):
    system, sent = await System.start(dut), []
    system.sinks["encoder"].clear_pause_generator()
    system.sinks["encoder"].pause = True
    for tag, (link, A, E) in enumerate(BLOCKS[:3]):
        message = RANDOM.integers(0, 2, A)
        await send(system, "encoder", link, A, E, packed(message), tag, rnti=70 + tag)
        sent.append(packed(nr.encode(link, message, E, rnti=70 + tag)))
    system.sinks["encoder"].pause = False
    for tag, due in enumerate(sent):
        frame = await system.sinks["encoder"].recv()
        assert (frame.tdata, frame.tid, frame.tuser) == (due, tag, 0)
    await send(system, "encoder", "none", 40, 108, bytes(5), 9)
    frame = await system.sinks["encoder"].recv()
    assert (frame.tdata, frame.tid, frame.tuser) == (bytes(1), 9, 2)
    assert await system.counts() == {"encoder_frames": 4, "encoder_failures": 1}


@timed_test
async def a_search_and_faulty_packets_stay_in_step(dut):
    system = await System.start(dut)
    await system.write("decoder_config2", rnti1=5, rnti2=0xBEEF)
    searches = [({"more_rntis": 2}, [0, 5, 0xBEEF]), ({"more_rntis": 1}, [0, 5])]
    searches += [({"any_rnti": 1}, None)]
    for tag, (surplus, (link, A, E)) in enumerate(zip([0, 50, -3, 0], BLOCKS, strict=True)):
        search, rntis = searches[tag % 3]
        message = RANDOM.integers(0, 2, A)
        llrs = np.where(nr.encode(link, message, E, rnti=0xBEEF), -20, 20).astype(np.int8)
        await send(
            system, "decoder", link, A, E, np.resize(llrs, E + surplus).tobytes(), tag, **search
        )
        await send(system, "decoder", "dci", 141, 2 * tag, bytes(5), 31)
        llrs[E + surplus :] = 0
        decoded, status = MODEL.decode_with_status(link, llrs, A, rnti=rntis)
        assert status["rnti"] == (0xBEEF if link == "dci" else 0) and (decoded == message).all()
        status |= {"tag": tag, "illegal": 0, "framing_error": surplus != 0}
        assert (await system.sinks["decoder"].recv()).tdata == packed(message)
        assert await system.next_status() == status
        refusal, status = await system.sinks["decoder"].recv(), await system.next_status()
        assert (refusal.tdata, refusal.tid, refusal.tuser) == (bytes(1), 31, 2)
        assert (status["tag"], status["illegal"]) == (31, 1)
    counts = await system.counts()
    assert (counts["decoder_frames"], counts["decoder_failures"]) == (8, 4)


@timed_test
async def a_soft_reset_drops_the_blocks_and_keeps_the_config(dut):
    system, message = await System.start(dut), RANDOM.integers(0, 2, 40)
    llrs = np.where(nr.encode("dci", message, 108, rnti=3), -20, 20).astype(np.int8)
    await send(system, "decoder", "uci", 20, 50, bytes(50), 1)
    await send(system, "decoder", "dci", 40, 108, bytes(108), 2, rnti=3)
    await system.write("command", reset=1)
    system.sinks["decoder"].assert_reset()
    system.sinks["decoder"].clear()
    await system.sources["decoder"].send(AxiStreamFrame(llrs.tobytes(), tid=3))
    assert (await system.sinks["decoder"].recv()).tdata == packed(message)
    assert (await system.next_status())["tag"] == 3
    assert await system.counts() == {"decoder_frames": 1}

"""A fixed code's NAME_soc, from outside. Its bundle has a CRC, soft input and 8-bit tags."""

from collections import Counter

import numpy as np
from cocotbext.axi import AxiStreamFrame
from system import BUNDLE, System, packed, timed_test

import polargen

MODEL, RANDOM = polargen.load_decoder(BUNDLE), np.random.default_rng(0)
CODE = MODEL.code


def noisy(sigma=0.6):
    signs = 1 - 2.0 * CODE.encode(RANDOM.integers(0, 2, CODE.k))
    return np.rint(3 * RANDOM.normal(signs, sigma)).astype(np.int8)


def status_of(llrs, tag=0, framing_error=0):
    fields = {name: int(value) for name, value in MODEL.decode_with_status(llrs)[1].items()}
    return fields | {"tag": tag, "framing_error": framing_error}


async def expect(system, llrs, tag=0, framing_error=0):
    frame, due = await system.sinks["decoder"].recv(), status_of(llrs, tag, framing_error)
    assert (frame.tdata, frame.tid) == (packed(MODEL.decode(llrs)), tag)
    assert np.ravel(frame.tuser)[-1] == due["crc_failed"]
    assert await system.next_status() == due
    return due


async def decode(system, llrs):
    await system.sources["decoder"].send(llrs.tobytes())
    return await expect(system, llrs)


@timed_test
async def a_packet_of_any_size_gives_one_frame(dut):
    system, due = await System.start(dut), Counter()
    message_bytes, frames = len(packed([0] * CODE.k)), []
    for tag, size in enumerate([message_bytes, 1, message_bytes - 1, message_bytes + 1, 40, 7]):
        sent = RANDOM.bytes(size)
        await system.sources["encoder"].send(AxiStreamFrame(sent, tid=tag))
        bits = np.unpackbits(np.frombuffer(sent, np.uint8), count=CODE.k, bitorder="little")
        frame = await system.sinks["encoder"].recv()
        assert (frame.tdata, frame.tid) == (packed(CODE.encode(bits)), tag)
        fits = message_bytes <= size <= message_bytes + -message_bytes % 4
        due.update(encoder_frames=1, encoder_framing_errors=int(not fits))

    length, whole = CODE.length, CODE.length + -CODE.length % 4
    sizes = [length, length - 1, whole, whole + 1, 1, 4, 2 * whole, length, length, length]
    for tag, size in enumerate(sizes, 200):
        llrs, keep = np.resize(noisy(), size), np.ones(size, np.int8)
        keep[[9] if tag == 207 else [-1] if tag == 208 else []] = 0
        await system.sources["decoder"].send(AxiStreamFrame(llrs.tobytes(), keep.tolist(), tag))
        fits = keep.all() and length <= size <= whole
        frames.append((np.pad(llrs * keep, (0, length))[:length], tag, int(not fits)))
    for frame in frames:
        status = await expect(system, *frame)
        failed = status["crc_failed"]
        due.update(decoder_frames=1, decoder_failures=failed, decoder_framing_errors=frame[2])
        due.update(corrected_bits=0 if failed else status["corrected_bits"])
    assert all(due.values()) and await system.counts() == due
    assert await system.counts() == {}
    assert system.sinks["encoder"].empty() and system.sinks["decoder"].empty()


@timed_test
async def a_full_queue_holds_the_decoder_back_and_loses_nothing(dut):
    system, frames = await System.start(dut), [noisy() for _ in range(45)]
    for tag, llrs in enumerate(frames):
        await system.sources["decoder"].send(AxiStreamFrame(llrs.tobytes(), tid=tag))
    while await system.read("queued") < 32:
        await system.wait(100)
    await system.wait(1500)
    assert await system.read("queued") == 32 and system.sinks["decoder"].count() < 45
    for tag, llrs in enumerate(frames):
        await expect(system, llrs, tag)
    await system.write("command", pop_status=1)  # There is none.
    assert await system.read("queued") == 0
    await decode(system, noisy())


@timed_test
async def captures_between_discarded_beats_lose_no_count(dut):
    system, frames, counts = await System.start(dut), [noisy() for _ in range(40)], Counter()
    await system.write("control", discard_status=1)
    for llrs in frames:
        await system.sources["decoder"].send(llrs.tobytes())
    while counts["decoder_frames"] < 40:
        counts.update(await system.counts())
        passed = [status_of(llrs) for llrs in frames[: counts["decoder_frames"]]]
        passed = [status["corrected_bits"] for status in passed if not status["crc_failed"]]
        assert counts["corrected_bits"] == sum(passed)
    assert await system.read("queued") == 0


@timed_test
async def each_interrupt_comes_and_goes_with_its_cause(dut):
    system = await System.start(dut)

    async def check(cause):
        for name in await system.read("interrupt_enable"):
            await system.write("interrupt_enable", **{name: 1})
            assert await system.irq() == (name == cause), name
            assert (await system.read("interrupt_pending"))[name] == (name == cause)

    await check(None)
    await system.sources["decoder"].send((llrs := noisy(0)).tobytes())
    await system.sinks["decoder"].wait()
    await system.wait(200)
    await check("status")
    await expect(system, llrs)
    await check(None)
    assert (await decode(system, 0 * llrs))["no_signal"]
    await system.write("interrupt_pending", framing_error=1)
    await check("failure")
    await system.write("interrupt_pending", failure=1)
    await system.sources["encoder"].send(b"x")
    await system.sinks["encoder"].recv()
    await check("framing_error")
    await system.write("interrupt_pending", framing_error=1)
    await check(None)

    counter = dut.core.counters.decoder_frames_counter
    for start, count in ((2**31 - 1, 2**31 + 1), (2**32 - 3, 2**32 - 1), (2**32 - 1, 2**32 - 1)):
        counter.total.value = start
        await decode(system, llrs)
        await decode(system, llrs)
        await check("half_full")
        assert (await system.counts())["decoder_frames"] == count
        await check(None)


@timed_test
async def a_soft_reset_drops_all_but_the_settings(dut):
    system = await System.start(dut)
    await system.write("interrupt_enable", status=1)
    for clocks in (0, 30, 90, 400):
        for _ in range(2):
            await system.sources["decoder"].send(noisy().tobytes())
        await system.sources["decoder"].wait()
        await system.wait(clocks)
        await system.write("command", reset=1)
        system.sinks["decoder"].assert_reset()
        system.sinks["decoder"].clear()
        await system.wait(400)
        assert system.sinks["decoder"].empty()
        assert (await system.irq(), await system.read("queued"), await system.counts()) == (
            0,
            0,
            {},
        )
        await decode(system, noisy())
    assert (await system.read("interrupt_enable"))["status"]

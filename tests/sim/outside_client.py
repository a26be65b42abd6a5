"""A cocotb bench that drives both cores with cocotbext-axi, as a DMA would: a packet a frame."""

import itertools
import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

import polargen


async def through(dut, role, packets):
    clock, reset = dut[f"{role}_aclk"], dut[f"{role}_aresetn"]
    Clock(clock, 10, "ns").start(start_high=False)
    source, sink = (
        end(AxiStreamBus.from_prefix(dut, f"{role}_{bus}"), clock, reset, reset_active_level=False)
        for end, bus in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
    )
    source.set_pause_generator(itertools.cycle([0, 0, 1, 0, 1, 1, 0]))
    sink.set_pause_generator(itertools.cycle([1, 0, 0, 1, 0]))
    reset.value = 0
    await ClockCycles(clock, 2)
    reset.value = 1
    for packet in packets:
        await source.send(packet.tobytes())
    return [await sink.recv(compact=False) for _ in packets]


def bits_of(frames, count):
    packed = np.array([list(frame.tdata) for frame in frames], dtype=np.uint8)
    bits = np.unpackbits(packed, axis=1, bitorder="little")
    assert not bits[:, count:].any()
    return bits[:, :count]


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def a_link(dut):
    model, random = polargen.load_decoder(os.environ["BUNDLE"]), np.random.default_rng(0)
    messages = random.integers(0, 2, (12, model.code.k))
    sent = await through(dut, "encoder", np.packbits(messages, axis=1, bitorder="little"))
    codewords = bits_of(sent, model.code.length)
    assert (codewords == model.code.encode(messages)).all()

    llrs = np.where(codewords, -1, 1).astype(np.int8)
    llrs[::2] *= random.choice([-1, 1], llrs[::2].shape).astype(np.int8)
    received = await through(dut, "decoder", llrs)
    assert (bits_of(received, model.code.k) == model.decode(llrs)).all()
    assert (bits_of(received, model.code.k)[1::2] == messages[1::2]).all()
    assert [frame.tuser[-1] for frame in received] == [1, 0] * 6

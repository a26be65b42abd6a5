"""NAME_soc in cocotb, with cocotbext-axi as its processor and DMA, and the map from SystemRDL."""

import os
import random
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiResp,
    AxiStreamBus,
    AxiStreamSink,
    AxiStreamSource,
)
from systemrdl import RDLCompiler

BUNDLE = Path(os.environ["BUNDLE"])
timed_test = cocotb.test(timeout_time=2, timeout_unit="ms")


def pauses(chance, seed):
    generator = random.Random(seed)
    while True:
        yield generator.random() < chance


def packed(bits):
    return np.packbits(bits, bitorder="little").tobytes()


class System:
    def __init__(self, dut):
        self.dut, compiler = dut, RDLCompiler()
        compiler.compile_file(str(next(BUNDLE.glob("rdl/*.rdl"))))
        self.registers = {each.inst_name: each for each in compiler.elaborate().top.registers()}
        timing = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axi"), **timing)
        self.sources, self.sinks = (
            {
                role: kind(AxiStreamBus.from_prefix(dut, f"{end}_axis_{role}"), **timing)
                for role in ("encoder", "decoder")
            }
            for kind, end in ((AxiStreamSource, "s"), (AxiStreamSink, "m"))
        )
        writes, reads = self.bus.write_if, self.bus.read_if
        ends = [writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel]
        ends += [reads.r_channel, *self.sources.values(), *self.sinks.values()]
        for seed, end in enumerate(ends):
            end.set_pause_generator(pauses(0.3, seed))
        for each in (writes, reads, *ends):
            each.log.setLevel("ERROR")

    @classmethod
    async def start(cls, dut):
        dut.aresetn.value = 0
        system = cls(dut)
        Clock(dut.aclk, 10, "ns").start(start_high=False)
        await system.wait(1)
        dut.aresetn.value = 1
        await system.wait(1)
        return system

    async def wait(self, clocks):
        await ClockCycles(self.dut.aclk, clocks)

    async def read(self, name):
        """The register's fields, or its number if that is all it has."""
        register = self.registers[name]
        answer = await self.bus.read(register.absolute_address, 4)
        word = int.from_bytes(answer.data, "little")
        fields = {f.inst_name: word >> f.low & (1 << f.width) - 1 for f in register.fields()}
        assert answer.resp == AxiResp.OKAY and word == self.word(name, fields)
        return fields.get("value", fields)

    async def write(self, name, **fields):
        data = self.word(name, fields).to_bytes(4, "little")
        answer = await self.bus.write(self.registers[name].absolute_address, data)
        assert answer.resp == AxiResp.OKAY

    def word(self, name, fields):
        register = self.registers[name]
        return sum(value << register.get_child_by_name(key).low for key, value in fields.items())

    async def next_status(self):
        while not await self.read("queued"):
            await self.wait(10)
        status = {}
        for name in (name for name in self.registers if name.startswith("status")):
            status |= await self.read(name)
        await self.write("command", pop_status=1)
        return status

    async def counts(self):
        """Those that are not 0."""
        await self.write("command", capture=1)
        names = [name for name, each in self.registers.items() if each.absolute_address >> 6 == 1]
        return {name: count for name in names if (count := await self.read(name))}

    async def irq(self):
        await self.wait(3)
        return int(self.dut.irq.value)

"""The cores inside another Amaranth design: a loopback. Run this file to simulate it."""

import random

from amaranth import Cat, Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from stored import CODE, Decoder, Encoder


class Loopback(wiring.Component):
    """Encodes messages and decodes them again."""

    def __init__(self):
        self.encoder, self.decoder = Encoder(), Decoder()
        messages = self.decoder.m_axis.signature
        super().__init__({"i": In(messages), "o": Out(messages)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.encoder, m.submodules.decoder = self.encoder, self.decoder
        wiring.connect(m, wiring.flipped(self.i), self.encoder.s_axis)
        wiring.connect(m, self.decoder.m_axis, wiring.flipped(self.o))

        sent, received = self.encoder.m_axis, self.decoder.s_axis
        bits = sent.payload.data[: self.encoder.output_per_beat]
        llrs = Cat(Mux(bit, Const(0xFF, 8), Const(0x01, 8)) for bit in bits)  # -1 or +1
        m.d.comb += [
            received.payload.data.eq(llrs),
            received.payload.last.eq(sent.payload.last),
            received.valid.eq(sent.valid),
            sent.ready.eq(received.ready),
        ]
        return m


def main():
    design = Loopback()
    width = design.encoder.input_per_beat
    message = random.Random(1).getrandbits(CODE.k)
    beats = [message >> start & (1 << width) - 1 for start in range(0, CODE.k, width)]
    decoded = []

    async def send(ctx):
        ctx.set(design.i.valid, 1)
        for number, beat in enumerate(beats, start=1):
            ctx.set(design.i.payload, {"data": beat, "last": number == len(beats)})
            await ctx.tick().until(design.i.ready)
        ctx.set(design.i.valid, 0)

    async def receive(ctx):
        ctx.set(design.o.ready, 1)
        for _ in beats:
            (beat,) = await ctx.tick().sample(design.o.payload.data).until(design.o.valid)
            decoded.append(beat)

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(send)
    simulator.add_testbench(receive)
    simulator.run()
    if decoded != beats:
        raise SystemExit("The message came back changed.")
    print(f"All {CODE.k} message bits came back.")


if __name__ == "__main__":
    main()

"""Bit-reversing the order of a stream's items."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...codes.transform import bit_reversal
from .logic import delayed, wire
from .memory import RamWrite, ram_word
from .stream import word_flow


class BitReverser(wiring.Component):
    """Reorders frames of `words` bit-sliced words, at up to a word a clock with any gaps.

    The top bits of a word's number trade places with the low bits of an item's lane. An item goes
    to the bank that is the XOR of the two, so neither writing nor reading needs a bank twice.
    A frame leaves in one burst, and its last word `latency_of(words)` clocks after it came.
    """

    def __init__(self, lanes: int, words: int, planes: int = 1) -> None:
        self._lanes, self._words, self._planes = lanes, words, planes
        flow = word_flow(lanes * planes)
        super().__init__({"i": In(flow), "o": Out(flow)})

    @staticmethod
    def latency_of(words: int) -> int:
        return words + 3 if words > 1 else 1

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, word_bits = self._lanes, self._words.bit_length() - 1
        banks = min(lanes, self._words)
        traded = banks.bit_length() - 1
        # Each group holds the lanes that share their low bits; their high bits only need rewiring.
        rewired = bit_reversal((lanes // banks).bit_length() - 1).tolist()
        groups = [
            Cat(
                self.i.data[plane * lanes + high * banks + low]
                for plane in range(self._planes)
                for high in rewired
            )
            for low in range(banks)
        ]
        # Amaranth walks a whole Cat for each bit taken from it, so a lone group stays whole.
        valid, word = self.i.valid, groups[0]
        if word_bits:
            valid, groups = self._through_banks(m, groups, word_bits, traded)
            word = Cat(group[place] for place in range(len(groups[0])) for group in groups)
        m.d.comb += [
            self.o.valid.eq(delayed(m, valid, "valid", reset=True)),
            self.o.data.eq(delayed(m, word, "word")),
        ]
        return m

    def _through_banks(
        self, m: Module, groups: list[Value], word_bits: int, traded: int
    ) -> tuple[Value, list[Value]]:
        # Each counter's top bit chooses one of two frames.
        arriving, leaving = Signal(word_bits + 1), Signal(word_bits + 1, name="leaving")
        writing = delayed(m, arriving, "writing", reset=True)
        sending = wire(m, writing[-1] != leaving[-1], "sending")
        for event, counter in ((self.i.valid, arriving), (sending, leaving)):
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)

        write = delayed(m, self.i.valid, "write", reset=True)
        backwards = Cat(reversed(list(leaving[:-1])))
        skew, middle = backwards[:traded], backwards[traded:]
        stored = _exchange(m, groups, Cat(reversed(list(arriving[:-1])))[:traded])
        fetched = []
        for bank, group in enumerate(stored):
            top = reversed(list((skew ^ Const(bank, traded))[:traded])) if traded else []
            port = RamWrite(write, writing, delayed(m, group, f"into_bank{bank}"))
            address = Cat(middle, *top, leaving[-1])
            fetched.append(ram_word(m, f"bank{bank}", 2 << word_bits, port, address))
        if traded:
            fetched = _exchange(m, fetched, delayed(m, skew, "skew"))
        return delayed(m, sending, "fetched", reset=True), fetched


def _exchange(m: Module, groups: list[Value], key: Value) -> list[Value]:
    """Place i gets group i XOR `key`."""
    for level, bit in enumerate(key):
        groups = [
            wire(m, Mux(bit, groups[place ^ 1 << level], group), f"exchanged{level}")
            for place, group in enumerate(groups)
        ]
    return groups

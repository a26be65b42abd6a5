"""A RAM of any depth that keeps up with a fast clock.

Block RAM takes most of a clock to answer, which leaves no time for the multiplexer that synthesis
puts behind a deep one. So it is cut into banks here, and each bank's word is registered first.
"""

from typing import NamedTuple

from amaranth import Const, Module, Value

from ..parts import DEEPEST_LUT_RAM, any_of, delayed, ram

# Of a block RAM that is a byte wide, and of one at its widest.
_BANK_WORDS, _FEWEST_WORDS = 2048, 512


class Shape(NamedTuple):
    width: int
    depth: int

    @property
    def banks(self) -> list[int]:
        """Their depths, largest first. Unless there is only one, they are powers of two."""
        if self.depth <= _FEWEST_WORDS:
            return [self.depth]
        largest = _BANK_WORDS << (max(8 // self.width, 1).bit_length() - 1)
        grain = max(_FEWEST_WORDS, largest // 2 if self.width <= 18 else 0)
        whole, rest = divmod(-(-self.depth // grain) * grain, largest)
        return [largest] * whole + [size for size in (largest // 2, largest // 4) if rest & size]

    @property
    def delay(self) -> int:
        """The fewest clocks from an address to its word."""
        return 1 + (self.depth > DEEPEST_LUT_RAM) + (len(self.banks) > 1)


class WritePort(NamedTuple):
    enable: Value
    address: Value
    data: Value


def banked_ram(
    m: Module, name: str, depth: int, write: WritePort, address: Value, delay: int
) -> Value:
    """The word at `address`, `delay` clocks later."""
    banks = Shape(len(write.data), depth).banks
    if len(banks) == 1:
        return delayed(m, _bank(m, name, banks[0], write, address), f"{name}_read", delay - 1)
    words, start = [], 0
    for number, size in enumerate(banks):
        label, bits = f"{name}_bank{number}", size.bit_length() - 1
        here = Const(start >> bits, len(address) - bits)
        own = write._replace(enable=write.enable & (write.address[bits:] == here))
        chosen = delayed(m, address[bits:] == here, f"{label}_chosen")
        words.append(_cleared_unless(m, chosen, _bank(m, label, size, own, address), label))
        start += size
    return delayed(m, any_of(words, len(write.data)), f"{name}_read", delay - 2)


def _bank(m: Module, name: str, depth: int, write: WritePort, address: Value) -> Value:
    writer, reader = ram(m, name, len(write.data), depth)
    m.d.comb += [
        writer.addr.eq(write.address),
        writer.data.eq(write.data),
        writer.en.eq(write.enable),
        reader.addr.eq(address),
    ]
    return reader.data


def _cleared_unless(m: Module, chosen: Value, word: Value, name: str) -> Value:
    """Written so that synthesis uses the flip-flops' own reset, and no logic."""
    register = delayed(m, word, f"{name}_word")
    with m.If(~chosen):
        m.d.sync += register.eq(0)
    return register

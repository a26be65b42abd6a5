"""The register from which each path takes its parity-check bits."""

from amaranth import Cat, Module, Signal, Value

from ...decoding.list_model import CHECK_PERIOD
from ..list_decoder.controls import Controls
from ..list_decoder.leaves import Dictated
from ..list_decoder.slots import Slots
from ..parts import any_of, delayed, gated, parity_of

# Powers of two repeat after so many, modulo the period.
_LEVEL_BITS = 2


def folded(bits: Value) -> Value:
    """The sums of every fifth bit."""
    return Cat(parity_of(bits[cell::CHECK_PERIOD], 1) for cell in range(CHECK_PERIOD))


class ParityChecks:
    """The cells turn as the indices go by, so the first is always that of the next leaf."""

    def __init__(self, m: Module, slots: Slots, controls: Controls) -> None:
        self._slots, self._controls = slots, controls
        self._cells = slots.registers("check_cells", CHECK_PERIOD, reset=True)
        bits = [
            delayed(each, own[0], "check_bit")
            for each, own in zip(slots.modules, self._cells, strict=True)
        ]
        self.dictated = Dictated(delayed(m, controls.now("check"), "checking", 2, reset=True), bits)

    def follow(self, is_data: Value, u: list[Signal]) -> None:
        """`u` is each slot's last leaf, in the first clock of a g step."""
        slots, controls = self._slots, self._controls
        passes = controls.decoded("leaf_passes", lambda op: op.is_g & (op.word == 0))
        level, turned = controls.now("after")[:_LEVEL_BITS], []
        for cells, bits in zip(self._cells, u, strict=True):
            added = cells ^ gated(is_data, folded(bits))
            turns = range(1 << _LEVEL_BITS)
            turned.append(any_of((gated(level == t, added.rotate_right(1 << t)) for t in turns), 0))
        slots.follow(self._cells, passes, turned)
        for module, cells in zip(slots.modules, self._cells, strict=True):
            with module.If(controls.now("finish")):
                module.d.sync += cells.eq(0)

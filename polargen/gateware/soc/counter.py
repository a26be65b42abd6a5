"""A count for a processor, which is never read in the middle of a change and never wraps."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import delayed, wire
from ..lib.naming import noted


class EventCounter(wiring.Component):
    """Adds up `amount` in every clock. `capture` moves the total to `captured`, and starts anew.

    No amount is lost or counted twice at a capture. A total that does not fit is captured as all
    ones.
    """

    def __init__(self, amount_bits: int, bits: int) -> None:
        self.module_name = f"counter_{amount_bits}bit_steps"
        ports = {"amount": In(amount_bits), "capture": In(1)}
        super().__init__(ports | {"captured": Out(bits), "is_half_full": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        amount = delayed(m, self.amount, "held", reset=True)
        total = Signal.like(self.captured, name="total")
        overflowed = noted(Signal(name="overflowed"), "The total has wrapped since the capture.")
        added = wire(m, total + amount, "added")
        m.d.sync += [total.eq(added), overflowed.eq(overflowed | added[-1])]
        kept = Signal(len(total), init=(1 << len(total)) - 1, name="kept", reset_less=True)
        was_reset = Signal(init=1, name="was_reset")
        noted(was_reset, "It clears kept, whose flip-flops need their own reset to saturate.")
        m.d.sync += was_reset.eq(0)
        with m.If(self.capture | was_reset):
            m.d.sync += [total.eq(amount), overflowed.eq(0), kept.eq(Mux(overflowed, -1, total))]
        m.d.comb += [self.captured.eq(kept), self.is_half_full.eq(total[-1] | overflowed)]
        return m

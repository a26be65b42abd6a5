"""Clearing every register and RAM of a circuit that was not written with that in mind.

The circuit is changed after it is elaborated, as Amaranth's `ResetInserter` does it, so no register
or RAM can be forgotten. That takes the same private classes that `ResetInserter` uses.
"""

from collections.abc import Iterator
from typing import Any

from amaranth import Const, Module, Mux, Signal, Value
from amaranth.hdl import Fragment, MemoryInstance
from amaranth.hdl._ast import Switch
from amaranth.hdl._xfrm import FragmentTransformer, LHSMaskCollector
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..lib.logic import gated
from ..lib.naming import noted


class Wiper(wiring.Component):
    def __init__(self, circuit: Fragment) -> None:
        deepest = max(ram._data.depth for ram in _rams(circuit))
        bits = max((deepest - 1).bit_length(), 1)
        # The last clock clears the RAMs' read registers.
        self.cycles = (1 << bits) + 1
        super().__init__(
            {
                "start": In(1),
                "taking": In(1),
                "active": Out(1, init=1),
                "address": Out(bits),
                "clean": Out(1),
            }
        )
        noted(self.start, "A frame has left, or zeroise is high.")
        noted(self.taking, "The core takes a beat, and so holds a secret.")
        noted(self.active, "Clears every register outside this module, and writes 0 to every RAM.")
        noted(self.address, "The word of each RAM that is being cleared.")
        noted(self.clean, "Every RAM has been swept since the last beat was taken.")
        self.about = f"""Clears the rest of the core after a reset, a frame or zeroise.

            That takes {self.cycles} clocks: one for each word of the deepest RAM, and one for the
            RAMs' read registers. While start stays high, so does active."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        swept = noted(Signal(len(self.address) + 1, name="swept"), "The words that are clear.")
        is_done = swept[-1]
        m.d.comb += self.address.eq(swept[:-1])
        m.d.sync += [
            self.active.eq(self.start | (self.active & ~is_done)),
            self.clean.eq(is_done & ~self.taking),
        ]
        with m.If(self.taking):
            m.d.sync += swept.eq(0)
        with m.Elif(self.active & ~is_done):
            m.d.sync += swept.eq(swept + 1)
        return m


class WipeInserter(FragmentTransformer):
    """While `active`, registers take their initial values, and each RAM takes 0 at `address`."""

    def __init__(self, active: Value, address: Value) -> None:
        self._active, self._address = active, address

    def on_fragment(self, fragment: Any) -> Any:
        active, wiped = self._active, super().on_fragment(fragment)
        if isinstance(wiped, MemoryInstance):
            for port in wiped._write_ports:
                port._addr = Mux(active, self._address[: len(port._addr)], port._addr)
                port._data = gated(~active, port._data)
            for port in (*wiped._write_ports, *wiped._read_ports) if wiped._write_ports else ():
                port._en = port._en | active
        elif "sync" in fragment.statements:
            registers = LHSMaskCollector()
            registers.visit_stmt(fragment.statements["sync"])
            clears = [
                each[low:high].eq(Const(each.init, each.shape())[low:high])
                for each, low, high in registers.chunks()
            ]
            wiped.add_statements("sync", Switch(active, [(1, clears, None)]))
        return wiped


def _rams(fragment: Fragment) -> Iterator[Any]:
    if isinstance(fragment, MemoryInstance) and fragment._write_ports:
        yield fragment
    for child, _, _ in fragment.subfragments:
        yield from _rams(child)

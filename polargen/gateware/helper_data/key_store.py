"""Keeping a key inside the decoder until its verdict is known."""

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import data

from ..core import ROLES
from ..decoder import Decoder
from ..lib.control import word_counter
from ..lib.framing import MessageQueue
from ..lib.logic import gated, wire
from ..lib.memory import ram
from ..lib.naming import noted
from ..lib.stage import Times
from ..lib.stream import can_load


class KeyStore(MessageQueue):
    """Takes the place of a decoder's queue, for the one frame between two wipes."""

    def __init__(self, layout: data.StructLayout, beats: int, frames: int, *, eager: bool) -> None:
        super().__init__(layout, beats, 1, eager=eager)
        self._has_crc = "user" in layout.members
        self.about = f"""Holds one key, and gives no beat of it until the last has come.

            {"If that beat says that the CRC failed, the key leaves as zeros." * self._has_crc}
            The first beat leaves 2 clocks after the last came. A wipe must follow."""

    @classmethod
    def departures(cls, written: Times) -> Times:
        return written[-1] + 2 + np.arange(len(written))

    def elaborate(self, platform: object) -> Module:
        m, given = Module(), self.o.payload
        is_due = noted(Signal(name="is_due"), "The key is whole, and has beats still to be read.")
        has_failed, last = Signal(name="has_failed"), Signal(name="last")
        fetch = wire(m, is_due & can_load(self.o), "fetch")
        step = wire(m, self.write | fetch, "step", "One counter serves writing, and then reading.")
        index, final = word_counter(m, step, self._beats, name="beat")
        writer, reader = ram(m, "key", len(given.data), 1 << len(index), about="By beat.")
        with m.If(step & final):
            m.d.sync += is_due.eq(~is_due)
        with m.If(can_load(self.o)):
            m.d.sync += [self.o.valid.eq(is_due), last.eq(is_due & final)]
        if self._has_crc:
            with m.If(self.write):
                m.d.sync += has_failed.eq(self.beat.user)
            m.d.comb += given.user.eq(last & has_failed)
        m.d.comb += [
            writer.addr.eq(index),
            writer.data.eq(self.beat.data),
            writer.en.eq(self.write),
            reader.addr.eq(index),
            reader.en.eq(fetch),
            given.data.eq(gated(~has_failed, reader.data)),
            given.last.eq(last),
        ]
        return m


class KeyDecoder(Decoder):
    _queue = KeyStore
    _roles = ROLES | {"queue": "holds the key until it is whole, and its verdict is known"}

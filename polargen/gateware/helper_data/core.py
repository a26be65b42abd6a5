"""What both helper-data cores are: a reader, a datapath behind it, and a wiper for the two."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.hdl import Fragment

from ...decoding.geometry import checked_width
from ...decoding.helper_data import HelperDataModel
from ...limits import HELPER_DATA_BITS, require_type
from ...ports import Interface
from ..core import StreamCore, about_core
from ..lib.logic import any_of, delayed, wire
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stream import Stream, transfers
from .reading import Reader
from .wiping import WipeInserter, Wiper

_READER = "takes the reading a bit at a time, tells which are the key's, and sees if it is stuck"
_WIPER = "then clears every register and RAM of the others, before the next frame may come"


def port_width(name: str, width: int | None) -> int:
    return checked_width(name, width, HELPER_DATA_BITS)


class HelperDataCore(StreamCore):
    """It holds one frame at a time, so its clocks depend on neither the reading nor the verdict."""

    def __init__(self, model: HelperDataModel, interface: Interface) -> None:
        super().__init__(interface)
        self._model = model
        self._is_wiping = noted(Signal(name="wiping"), "No beat passes, and all is being cleared.")

    def _finish(self, opening: str, roles: Mapping[str, str], latency: int) -> None:
        """The datapath is elaborated now, since its deepest RAM sets the time that a wipe takes."""
        m = Module()
        m.submodules.reader = reader = Reader(self._model.is_key, self.input_per_beat)
        self._is_open = wire(m, reader.is_started & ~self._is_wiping, "is_open")
        self._admit(m, self.s_axis, reader.i)
        is_misframed = reader.is_misframed | self._datapath(m, reader)
        ended = delayed(m, transfers(reader.o) & reader.o.payload.last, "ended", reset=True)
        m.d.sync += self.framing_error.eq(ended & is_misframed)
        self._circuit = Fragment.get(m, None)
        self._wiper = Wiper(self._circuit)

        self.latency_cycles, self.zeroise_cycles = latency, 1 + self._wiper.cycles
        self.interval_cycles = latency + self.zeroise_cycles + Reader.startup
        bits = several(self.input_per_beat, "bit")
        noted(self.s_axis.payload, data=f"{bits} of the reading, the first lowest.")
        roles = {"reader": _READER, **roles, "wiper": _WIPER}
        self.about = about_core(opening, roles, self.interval_cycles, latency, roles)

    def _datapath(self, m: Module, reader: Reader) -> Any:
        """Drive m_axis. Returns whether another input stream was misframed."""
        raise NotImplementedError

    def _admit(self, m: Module, port: Stream, sink: Stream) -> None:
        beat = port.payload.data[: len(sink.payload.data)]
        m.d.comb += [
            sink.valid.eq(port.valid & self._is_open),
            sink.payload.eq(Cat(beat, port.payload.last)),
            port.ready.eq(sink.ready & self._is_open),
        ]

    def elaborate(self, platform: object) -> Module:
        m, wiper = Module(), self._wiper
        m.submodules += WipeInserter(self._is_wiping, wiper.address)(self._circuit)
        m.submodules.wiper = wiper
        inputs = [getattr(self, each.name) for each in self.interface.streams if each.is_input]
        has_left: Value = transfers(self.m_axis) & self.m_axis.payload.last
        m.d.comb += [
            wiper.start.eq(self.zeroise | has_left),
            wiper.taking.eq(any_of(map(transfers, inputs), 1)),
            self._is_wiping.eq(wiper.active),
            self.zeroised.eq(wiper.clean),
        ]
        return m


def require_model(model: object) -> None:
    require_type("model", model, HelperDataModel, "a HelperDataModel")

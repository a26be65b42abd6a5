"""Blocks that stand in a row between a port and a core's datapath, and their timing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from amaranth import Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

Times = NDArray[np.int64]  # For each word of a frame, the clock in which it passes.
Row = Mapping[str, "Stage"]


def beats_for(items: int, per_beat: int) -> int:
    return -(-items // per_beat)


def in_turn(ready: Times) -> Times:
    """When words pass that go one a clock, each no sooner than it is `ready`."""
    places = np.arange(len(ready))
    return np.maximum.accumulate(ready - places) + places


class Stage(wiring.Component):
    """Takes whole frames, and counts their words itself, so `last` means nothing on `i`.

    Words are bit-sliced, and the `user` bit of a frame's last word stays on its last word.
    """

    def __init__(self, bits_in: int, bits_out: int) -> None:
        super().__init__({"i": In(_words(bits_in)), "o": Out(_words(bits_out))})

    def departures(self, arrivals: Times) -> Times:
        """For a lone frame, with nothing in its way."""
        raise NotImplementedError

    @property
    def has_room(self) -> Value:
        return ~self.o.valid | self.o.ready


def _words(bits: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": bits, "last": 1, "user": 1}))


def departures(row: Row, arrivals: Times) -> Times:
    for stage in row.values():
        arrivals = stage.departures(arrivals)
    return arrivals


def chained(m: Module, source: Any, row: Row) -> Any:
    """Add the stages behind the stream `source`, and return the last stream."""
    for name, stage in row.items():
        m.submodules[name] = stage
        link(m, source, stage.i)
        source = stage.o
    return source


def link(m: Module, source: Any, sink: Any) -> None:
    """Join two streams by the fields that they share. A payload with no fields is `data`."""
    if source.signature.members["payload"].shape == sink.signature.members["payload"].shape:
        wiring.connect(m, source, sink)
        return
    given, taken = _fields(source.payload), _fields(sink.payload)
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    m.d.comb += [taken[name].eq(given[name]) for name in taken if name in given]


def data_of(source: Any) -> Value:
    return _fields(source.payload)["data"]


def _fields(payload: Any) -> dict[str, Value]:
    if isinstance(payload, data.View):
        return {name: payload[name] for name, _ in payload.shape()}
    return {"data": payload}


def word_counter(m: Module, step: Value, words: int, first: int = 0) -> tuple[Value, Value]:
    """A count from `first` that starts again after `words` steps, and whether it is at its end."""
    last = first + words - 1
    index = Signal(range(max(last + 1, 2)), init=first, name="index")
    final = Signal(init=words == 1, name="final")
    if words > 1:
        with m.If(step):
            m.d.sync += [index.eq(index + 1), final.eq(index == last - 1)]
            with m.If(final):
                m.d.sync += index.eq(first)
    return index, final

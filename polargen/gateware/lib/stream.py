"""The stream kit: wiring, registers and queues for valid/ready streams of any payload.

No block here looks inside a payload, so a field that is added to one is carried along. Each takes
a source stream and returns the stream that leaves it. Each keeps the order, passes a beat every
clock, and holds a beat that is stalled. A latency is the clocks from a transfer in to `valid` out.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import Field
from .memory import ram
from .naming import noted

Stream: TypeAlias = stream.Interface
SKID_LATENCY, QUEUE_LATENCY = 1, 3


def beat_layout(bits: int, side_band: Sequence[Field] = ()) -> data.StructLayout:
    """The payload of a stream of frames: `data`, `last`, and then the side-band fields."""
    return data.StructLayout({"data": bits, "last": 1} | {f.name: f.width for f in side_band})


def word_flow(shape: Any) -> wiring.Signature:
    """A stream with no `ready`: its `data` must be taken in every clock that it is `valid`."""
    return wiring.Signature({"valid": Out(1), "data": Out(shape)})


def through(
    m: Module, name: str, block: wiring.Component, valid: Value, word: Value
) -> tuple[Value, Value]:
    """Add a block whose `i` and `o` are word flows, and pass a flow through it."""
    m.submodules[name] = block
    m.d.comb += [block.i.valid.eq(valid), block.i.data.eq(word)]
    return block.o.valid, block.o.data


def new_stream(shape: Any, name: str) -> Stream:
    return stream.Signature(shape).create(path=(name,))


def transfers(flow: Stream) -> Value:
    """Whether a beat passes in this clock."""
    return flow.valid & flow.ready


def can_load(flow: Stream) -> Value:
    """Whether the register that drives this stream is empty, or is being emptied."""
    return ~flow.valid | flow.ready


def record(m: Module, name: str, **fields: Any) -> Any:
    """A payload made of these values, the first lowest."""
    values = {
        key: Const(value) if isinstance(value, int) else value for key, value in fields.items()
    }
    signal = Signal(
        data.StructLayout({key: each.shape() for key, each in values.items()}), name=name
    )
    m.d.comb += signal.eq(Cat(*values.values()))
    return signal


def connect(m: Module, source: Stream, sink: Stream, payload: Any = None) -> None:
    """Wire up the handshake, and the fields that both payloads have. Latency: 0.

    The sink's other fields are 0, and a payload with no fields counts as `data`. If `payload` is
    given, the sink gets that whole instead.
    """
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    if payload is not None or source.payload.shape() == sink.payload.shape():
        m.d.comb += sink.payload.eq(source.payload if payload is None else payload)
        return
    given, taken = _fields(source.payload), _fields(sink.payload)
    m.d.comb += [taken[name].eq(given[name]) for name in taken if name in given]


def _fields(payload: Any) -> dict[str, Value]:
    if isinstance(payload, data.View):
        return {name: payload[name] for name, _ in payload.shape()}
    return {"data": payload}


def registered(
    m: Module, source: Stream, name: str, payload: Any = None, *, keep: Any = 1, reset: bool = False
) -> Stream:
    """One register, for the source's payload or for `payload`. Latency: 1.

    A beat is dropped unless `keep` holds. With `reset`, a reset clears the payload as well.
    """
    payload = source.payload if payload is None else payload
    flow = new_stream(payload.shape(), name)
    flow.payload = Signal(payload.shape(), name=name, reset_less=not reset)
    _load(m, source, flow, payload, keep)
    return flow


def _load(m: Module, source: Stream, flow: Stream, payload: Any, keep: Any = 1) -> None:
    m.d.comb += source.ready.eq(can_load(flow))
    with m.If(source.ready):
        m.d.sync += flow.valid.eq(source.valid & keep)
    with m.If(transfers(source)):
        m.d.sync += flow.payload.eq(payload)


class _Buffer(wiring.Component):
    """The payload of `o` is a register."""

    def __init__(self, shape: Any, reset: bool = False) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})
        self.o.payload = Signal(shape, name="o__payload", reset_less=not reset)

    def after(self, m: Module, source: Stream, name: str) -> Stream:
        m.submodules[name] = self
        connect(m, source, self.i)
        return self.o


class _SkidBuffer(_Buffer):
    """A skid buffer: it delays a stream by a clock, so that a flip-flop gives its ready.

    The beat that arrives in the first clock of a stall waits in the spare registers.
    """

    module_name = "skid"

    def elaborate(self, platform: object) -> Module:
        m = Module()
        spare = Signal(self.i.payload.shape(), name="spare", reset_less=True)
        is_free = Signal(init=1, name="spare_is_free")
        next_up = new_stream(spare.shape(), "next")
        m.d.comb += [
            self.i.ready.eq(is_free),
            next_up.valid.eq(self.i.valid | ~is_free),
            next_up.payload.eq(spare),
        ]
        with m.If(is_free):
            m.d.comb += next_up.payload.eq(self.i.payload)
            m.d.sync += spare.eq(self.i.payload)
        m.d.sync += is_free.eq(next_up.ready | ~next_up.valid)
        _load(m, next_up, self.o, next_up.payload)
        return m


def skid_buffered(m: Module, source: Stream, name: str, *, reset: bool = False) -> Stream:
    """Two registers, so that the source's `ready` comes from a flip-flop too. Latency: 1."""
    return _SkidBuffer(source.payload.shape(), reset).after(m, source, name)


def fetched(m: Module, source: Stream, port: Any, address: Value, name: str, **tags: Any) -> Stream:
    """For each beat, the read port's word at `address` as `data`, beside the `tags`. Latency: 2."""
    tagging = record(m, f"{name}_asking", **tags or {"_": 0})
    tagged = registered(m, source, f"{name}_asked", tagging)
    m.d.comb += [port.addr.eq(address), port.en.eq(source.ready)]
    # Block RAM is slow to answer, so its word is registered once more.
    carried = {tag: tagged.payload[tag] for tag in tags}
    return registered(m, tagged, name, record(m, f"{name}_word", data=port.data, **carried))


class _BeatQueue(_Buffer):
    module_name = "queue"

    def __init__(self, shape: Any, depth: int, holds: str) -> None:
        super().__init__(shape)
        self._depth = depth
        self.about = (
            f"A first-in, first-out queue of {holds}. Its RAM has room for {depth}, and two more"
            " wait in the registers behind it. The first leaves 3 clocks after it came."
        )

    def elaborate(self, platform: object) -> Module:
        m, depth = Module(), self._depth
        about = "A beat in each word, with its first field in the lowest bits."
        writer, reader = ram(m, "beats", len(Value.cast(self.i.payload)), depth, about=about)
        head, tail = (Signal(depth.bit_length(), name=end) for end in ("head", "tail"))
        noted(head, "The next word to write. The top bit tells a full RAM from an empty one.")
        noted(tail, "The next word to read.")
        stored = new_stream(1, "stored")
        m.d.comb += [
            self.i.ready.eq((head ^ tail) != depth),
            writer.addr.eq(head),
            writer.data.eq(self.i.payload),
            writer.en.eq(transfers(self.i)),
            stored.valid.eq(head != tail),
            reader.addr.eq(tail),
            reader.en.eq(stored.ready),
        ]
        for pointer, flow in ((head, self.i), (tail, stored)):
            with m.If(transfers(flow)):
                m.d.sync += pointer.eq(pointer + 1)
        _load(m, registered(m, stored, "read"), self.o, reader.data)
        return m


def queued(m: Module, source: Stream, name: str, depth: int, holds: str = "beats") -> Stream:
    """A first-in, first-out memory of `depth` beats, a power of two, and two more. Latency: 3."""
    return _BeatQueue(source.payload.shape(), depth, holds).after(m, source, name)

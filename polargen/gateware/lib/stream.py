"""The stream kit."""

from typing import Any, TypeAlias

from amaranth import Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .logic import delayed, wire
from .memory import ram

Stream: TypeAlias = stream.Interface


def beat_stream(bits: int, *, user: bool = False) -> stream.Signature:
    """A stream of `data`, padded to whole bytes, `last`, and perhaps `user`."""
    fields = {"data": -(-bits // 8) * 8, "last": 1}
    return stream.Signature(data.StructLayout(fields | ({"user": 1} if user else {})))


def word_flow(shape: Any) -> wiring.Signature:
    """Words with gaps between them, and no back-pressure."""
    return wiring.Signature({"valid": Out(1), "data": Out(shape)})


def through(
    m: Module, name: str, block: wiring.Component, valid: Value, word: Value
) -> tuple[Value, Value]:
    """Add a block whose `i` and `o` are word flows, and pass a flow through it."""
    m.submodules[name] = block
    m.d.comb += [block.i.valid.eq(valid), block.i.data.eq(word)]
    return block.o.valid, block.o.data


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


def new_stream(shape: Any, name: str) -> Stream:
    return stream.Signature(shape).create(path=(name,))


def moves(flow: Stream) -> Value:
    return flow.valid & flow.ready


def join(m: Module, source: Stream, sink: Stream) -> None:
    m.d.comb += [
        sink.payload.eq(source.payload),
        sink.valid.eq(source.valid),
        source.ready.eq(sink.ready),
    ]


def piped(m: Module, source: Stream, name: str, payload: Any = None, keep: Any = 1) -> Stream:
    """A register for the source's payload, or for `payload`. Without `keep` it is dropped."""
    payload = source.payload if payload is None else payload
    flow = new_stream(payload.shape(), name)
    held, valid = Signal(payload.shape(), name=name, reset_less=True), Signal(name=f"has_{name}")
    m.d.comb += [source.ready.eq(~valid | flow.ready), flow.valid.eq(valid), flow.payload.eq(held)]
    with m.If(source.ready):
        m.d.sync += valid.eq(source.valid & keep)
        with m.If(source.valid):
            m.d.sync += held.eq(payload)
    return flow


def paired(m: Module, source: Stream, name: str) -> Stream:
    """Two registers, so that `ready` comes from a flip-flop too."""
    shape = source.payload.shape()
    spare, is_free = (
        Signal(shape, name=f"spare_{name}", reset_less=True),
        Signal(init=1, name="is_free"),
    )
    next_up = new_stream(shape, f"next_{name}")
    m.d.comb += [
        source.ready.eq(is_free),
        next_up.valid.eq(source.valid | ~is_free),
        next_up.payload.eq(spare),
    ]
    with m.If(is_free):
        m.d.comb += next_up.payload.eq(source.payload)
        m.d.sync += spare.eq(source.payload)
    m.d.sync += is_free.eq(next_up.ready | ~next_up.valid)
    return piped(m, next_up, name)


def fetched(m: Module, source: Stream, port: Any, address: Value, name: str, **tags: Any) -> Stream:
    """A memory's word for each of the source's, as `data`, beside the `tags`."""
    tagged = piped(m, source, f"{name}_tags", record(m, f"{name}_tagging", **tags or {"_": 0}))
    m.d.comb += [port.addr.eq(address), port.en.eq(source.ready)]
    # Block RAM is slow to answer, so its word is registered once more.
    carried = {tag: tagged.payload[tag] for tag in tags}
    return piped(m, tagged, name, record(m, f"{name}_word", data=port.data, **carried))


def queued(m: Module, source: Stream, name: str, depth: int) -> Stream:
    """A first-in, first-out memory of `depth` words, a power of two."""
    shape = source.payload.shape()
    writer, reader = ram(m, name, len(Value.cast(source.payload)), depth)
    head, tail = (Signal(depth.bit_length(), name=f"{name}_{end}") for end in ("head", "tail"))
    stored = new_stream(1, f"{name}_stored")
    m.d.comb += [
        source.ready.eq((head ^ tail) != depth),
        writer.addr.eq(head),
        writer.data.eq(source.payload),
        writer.en.eq(moves(source)),
        stored.valid.eq(head != tail),
    ]
    for pointer, flow in ((head, source), (tail, stored)):
        with m.If(moves(flow)):
            m.d.sync += pointer.eq(pointer + 1)
    words, flow = fetched(m, stored, reader, tail, f"{name}_next"), new_stream(shape, name)
    join(m, words, flow)
    return flow


def record(m: Module, name: str, **fields: Any) -> Any:
    values = {
        key: Const(value) if isinstance(value, int) else value for key, value in fields.items()
    }
    signal = Signal(
        data.StructLayout({key: each.shape() for key, each in values.items()}), name=name
    )
    m.d.comb += signal.eq(Cat(*values.values()))
    return signal


class Task:
    """A stage's work on one block, which its source holds until a clock after `done`.

    What is added to `m` is in reset between blocks, so nothing of one can reach the next.
    """

    def __init__(self, parent: Module, source: Stream, name: str, may_start: Any = 1) -> None:
        self.busy, self.done = Signal(name=f"{name}_busy"), Signal(name=f"{name}_done")
        self.ended = delayed(parent, self.busy & self.done, f"{name}_ended", reset=True)
        is_due = source.valid & may_start & ~self.busy & ~self.ended
        self.start = wire(parent, is_due, f"{name}_start")
        parent.d.sync += self.busy.eq(self.start | (self.busy & ~self.done))
        parent.d.comb += source.ready.eq(self.ended)
        self.m = Module()
        parent.submodules[name] = ResetInserter(~self.busy)(self.m)

    def counter(self, bits: int, name: str) -> Stream:
        """Counts from 0 while the task runs."""
        flow, count = new_stream(bits, name), Signal(bits, name=name)
        self.m.d.comb += [flow.valid.eq(self.busy), flow.payload.eq(count)]
        with self.m.If(flow.ready):
            self.m.d.sync += count.eq(count + 1)
        return flow


class SkidBuffer(wiring.Component):
    """Registers a stream both ways, so `i.ready` can enable a whole pipeline. Latency: 1."""

    latency = 1

    def __init__(self, bits: int) -> None:
        super().__init__({"i": In(beat_stream(bits)), "o": Out(beat_stream(bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spare = Signal.like(self.i.payload, reset_less=True)
        empty = Signal(init=1)
        m.d.comb += self.i.ready.eq(empty)
        with m.If(empty):
            m.d.sync += spare.eq(self.i.payload)
        with m.If(~self.o.valid | self.o.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid | ~empty), empty.eq(1)]
            with m.If(~empty):
                m.d.sync += self.o.payload.eq(spare)
            with m.Elif(self.i.valid):
                m.d.sync += self.o.payload.eq(self.i.payload)
        with m.Elif(self.i.valid):
            m.d.sync += empty.eq(0)
        return m

"""What is known of a frame as it comes in, and is wanted as it leaves: its tag and its framing."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data

from .framing import Framer
from .logic import wire
from .naming import block, noted
from .stream import Stream, connect, new_stream, queued, transfers

# Beyond the frames that a core works on, for those in the registers of its ports.
_SPARE_TAGS = 8
_ABOUT = """Gives each frame's label as its last beat passes into the framer.

A label has the tag from the frame's first beat, or whether its last was wrong, or both. Beats pass
only while there is room to keep one more label."""


def label_layout(tag_bits: int) -> data.StructLayout:
    return data.StructLayout({"framing_error": 1} | ({"tag": tag_bits} if tag_bits else {}))


def admit(m: Module, port: Stream, framer: Framer, beat: Value, keepers: Sequence[Stream]) -> None:
    """Feed the framer from the port, and give each of the `keepers` a label for every frame."""
    last = port.payload.last
    if not keepers:
        connect(m, port, framer.i, Cat(beat, last))
        return
    m.d.comb += framer.i.payload.eq(Cat(beat, last))
    m = block(m, "labeller", _ABOUT)
    has_room = wire(m, Cat(each.ready for each in keepers).all(), "can_keep")
    m.d.comb += [framer.i.valid.eq(port.valid & has_room), port.ready.eq(framer.i.ready & has_room)]
    accepted = wire(m, transfers(port), "accepted")
    ends = wire(m, last | framer.at_last, "ends_frame")
    label = {"framing_error": last != framer.at_last}
    if "id" in port.payload.shape().members:
        is_first = Signal(init=1, name="is_first_beat")
        held = noted(Signal.like(port.payload.id, name="held", reset_less=True), "The frame's tag.")
        label["tag"] = wire(m, Mux(is_first, port.payload.id, held), "tag")
        m.d.sync += held.eq(label["tag"])
        with m.If(accepted):
            m.d.sync += is_first.eq(ends)
    for keeper in keepers:
        m.d.comb += keeper.valid.eq(accepted & ends)
        m.d.comb += [keeper.payload[name].eq(label[name]) for name, _ in keeper.payload.shape()]


def tag_keepers(tag_bits: int) -> list[Stream]:
    """What `admit` gives the tags to, and `give_tagged` takes them from, if there are any."""
    return [new_stream(data.StructLayout({"tag": tag_bits}), "new_tag")] if tag_bits else []


def give_tagged(
    m: Module, beats: Stream, port: Stream, tags: Sequence[Stream], frames: int
) -> None:
    """Drive the port from `beats`. If `tags` has a stream, each frame takes its next as its tid.

    A tag is ready 3 clocks after its frame came in, and no core answers sooner. It never holds up
    a core that works on so many `frames` at once.
    """
    connect(m, beats, port)
    for source in tags:
        depth = 1 << (frames + _SPARE_TAGS - 1).bit_length()
        oldest = queued(m, source, "tags", depth, "the tags of the frames in the core")
        m.d.comb += [
            port.payload.id.eq(oldest.payload.tag),
            oldest.ready.eq(transfers(port) & port.payload.last),
        ]

"""What the encoder and the decoder for several codes share: their ports, and the logic at those."""

from collections.abc import Iterable, Sequence

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...ports import Interface, tag_fields
from ..core import ROLES, StreamCore, about_core, in_whole_bytes
from ..lib.code_tables import CodeFeed, by_code, code_bits
from ..lib.control import UpDownCounter
from ..lib.framing import TAIL_TIMEOUT
from ..lib.logic import delayed, gated, wire
from ..lib.naming import block, noted
from ..lib.phrases import several
from ..lib.stream import Stream, beat_layout, can_load, connect, new_stream, queued, transfers
from .stages import code_field

# No frame takes fewer clocks, since the tables of the shortest could not keep up.
SHORTEST_INTERVAL = 8

_ROLES = ROLES | {
    "framer": "pairs the frame with its config beat, and raises framing_error if s_axis_last is "
    "misplaced. From here on the frame's code goes with it, or waits in a queue where it is needed",
    "padder": "puts the LLRs in their places in the mother code, and fills in the others",
    "trimmer": "keeps those bits of the mother codeword that the frame's code sends",
    "outlet": "gives the frame its tag, and cuts the answer to an illegal request to one beat",
}
_ABOUT_OUTLET = """Gives each frame's beats to the port, as the frame's label says.

An illegal request was run as a frame of zeros, of which only the last beat leaves. The tail of an
overlong frame was run too, and none of it leaves."""


class ConfigFramer(wiring.Component):
    """Pairs each config beat with its frame of input, even if tlast is wrong.

    An early tlast ends a frame, which is filled up with zeros. Without tlast a frame ends by its
    count, and the beats that follow are either the next frame or the tail of this one. They are run
    as the next frame. If its tlast then comes in the wrong place, it is labelled as a tail, and its
    code is used again. They are dropped if no config beat comes for them. A source that has never
    raised tlast is framed by count alone.

    An illegal request's beats are dropped up to tlast. A frame of code 0 is then made up in their
    place, which keeps the answers in order. A label that is both illegal and a framing error marks
    a tail.
    """

    # From a config beat to `begins`, and to the first beat on `o`.
    beginning, latency = 2, 3

    def __init__(self, beats: Sequence[int], bits: int, filler: int, tag_bits: int) -> None:
        """`beats` has each code's. `filler` is a beat that gives a frame of zeros, unmarked."""
        self._beats, self._filler, width = beats, filler, code_bits(len(beats))
        label = {"framing_error": 1, "illegal": 1, "code": width} | {"tag": tag_bits}
        super().__init__(
            {
                "config": In(stream.Signature(8)),
                "i": In(stream.Signature(beat_layout(bits, tag_fields(tag_bits)))),
                "o": Out(stream.Signature(beat_layout(bits, code_field(len(beats))))),
                "may_begin": In(1),
                "begun": Out(stream.Signature(width)),
                "label": Out(
                    stream.Signature(data.StructLayout({n: b for n, b in label.items() if b}))
                ),
                "error": Out(1),
            }
        )
        noted(self.may_begin, "The core has room for another frame.")
        noted(self.begun.payload, "The code of the frame that is coming in.")
        noted(
            self.label.valid, "Pulses with a frame's last beat. No beat passes unless it is ready."
        )
        noted(self.error, "Pulses after a beat whose i_last was wrong.")

    def elaborate(self, platform: object) -> Module:
        m, last, code = Module(), self.i.payload.last, self.begun.payload
        notes = {
            "taking": "The frame's beats come from the port.",
            "filling": "The rest of the frame is made up.",
            "dropping": "Beats are dropped up to tlast, and the frame waits.",
            "illegal": "The frame stands in for an illegal request.",
            "misframed": "The frame's tlast was wrong.",
            "was_tail": "The frame turned out to be a tail, so the next has the same code.",
            "may_be_tail": "The last frame ended by its count, and no tlast has come since.",
            "uses_last": "The source has raised tlast at least once.",
        }
        taking, filling, dropping, illegal, misframed, was_tail, may_be_tail, uses_last = (
            noted(Signal(name=name), about) for name, about in notes.items()
        )
        final = noted(Signal(name="at_last"), "The next beat ends the frame.")
        left = Signal(range(max(*self._beats, 2)), name="beats_left", reset_less=True)
        noted(left, "The frame's beats after the next one.")
        has_next, next_code, is_next_illegal = self._hold_config(m)

        room = wire(m, can_load(self.o) & self.label.ready & ~dropping, "has_room")
        taken = wire(m, self.i.valid & taking & room, "taken")
        step = wire(m, taken | (filling & room), "step")
        ends = wire(m, step & final, "ends")
        is_wrong = wire(m, taken & (last != final), "is_wrong")
        is_tail = wire(m, is_wrong & may_be_tail & (last | uses_last), "is_tail")
        is_idle = wire(m, ~taking & ~filling, "is_idle")
        is_stray = wire(m, may_be_tail & is_idle & ~has_next & ~self.config.valid, "is_stray")
        noted(is_stray, "A beat now may be a tail, and there is no config beat for it.")
        waited = Signal(TAIL_TIMEOUT.bit_length(), name="waited")
        noted(waited, f"After {TAIL_TIMEOUT} clocks with a stray beat, such beats are dropped.")
        m.d.sync += waited.eq(gated(is_stray, waited + (self.i.valid & ~waited[-1])))
        m.d.comb += self.i.ready.eq((taking & room) | dropping | (waited[-1] & is_stray))

        is_settled = ~was_tail & ~(may_be_tail & uses_last)
        can_follow = self.may_begin & (has_next | was_tail) & ~self.begun.valid
        begins = wire(m, can_follow & (is_idle | (ends & is_settled)), "begins")
        chosen = wire(m, gated(was_tail, code) | gated(~was_tail, next_code), "chosen_code")
        beats = by_code(m, chosen, [count - 1 for count in self._beats], "first_beats_left")
        is_lone = by_code(m, chosen, [int(count == 1) for count in self._beats], "is_lone_beat")

        m.d.sync += [self.error.eq(is_wrong), self.begun.valid.eq(begins | ~can_load(self.begun))]
        with m.If(transfers(self.i) & last):
            m.d.sync += [dropping.eq(0), may_be_tail.eq(0), uses_last.eq(1)]
        with m.If(step):
            m.d.sync += [left.eq(left - 1), final.eq(left == 1)]
        with m.If(is_wrong):
            m.d.sync += [misframed.eq(1), was_tail.eq(is_tail), may_be_tail.eq(~last)]
            m.d.sync += [taking.eq(0), filling.eq(1), dropping.eq(is_tail & ~last)]
        with m.If(ends):
            m.d.sync += [taking.eq(0), filling.eq(0)]
        with m.If(begins):
            refused = wire(m, is_next_illegal & ~was_tail, "is_refused")
            m.d.sync += [code.eq(chosen), left.eq(beats), final.eq(is_lone), illegal.eq(refused)]
            m.d.sync += [taking.eq(~refused), filling.eq(refused), misframed.eq(0), was_tail.eq(0)]
            with m.If(~was_tail):
                m.d.sync += [has_next.eq(0), dropping.eq(refused)]

        beat = Signal.like(self.o.payload, name="beat", reset_less=True)
        m.d.comb += self.o.payload.eq(beat)
        with m.If(can_load(self.o)):
            m.d.sync += [self.o.valid.eq(step), beat.eq(Cat(self.i.payload.data, final, code))]
            with m.If(filling):
                m.d.sync += beat.data.eq(gated(illegal, Const(self._filler, len(beat.data))))
        label = self.label.payload
        m.d.comb += [
            self.label.valid.eq(ends),
            label.framing_error.eq(misframed | is_wrong),
            label.illegal.eq(illegal | was_tail | is_tail),
            label.code.eq(code),
        ]
        self._keep_tag(m, begins, wire(m, taken | (dropping & illegal & self.i.valid), "has_beat"))
        return m

    def _hold_config(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Whether the next frame's config beat has come, its code, and whether it is illegal."""
        has_next, is_illegal = Signal(name="has_next"), Signal(name="is_next_illegal")
        code = Signal.like(self.begun.payload, name="next_code")
        m.d.comb += self.config.ready.eq(~has_next)
        is_built = wire(m, self.config.payload < len(self._beats), "is_built")
        with m.If(transfers(self.config)):
            m.d.sync += [has_next.eq(1), is_illegal.eq(~is_built)]
            m.d.sync += code.eq(gated(is_built, self.config.payload[: len(code)]))
        return has_next, code, is_illegal

    def _keep_tag(self, m: Module, begins: Value, has_beat: Value) -> None:
        if "id" not in self.i.payload.shape().members:
            return
        is_first = noted(Signal(name="is_first_beat"), "The frame's tag is still to come.")
        held = Signal.like(self.i.payload.id, name="held_tag", reset_less=True)
        tag = gated(is_first, self.i.payload.id) | gated(~is_first, held)
        m.d.comb += self.label.payload.tag.eq(tag)
        m.d.sync += [held.eq(tag), is_first.eq(begins | (is_first & ~has_beat))]


class MulticodeCore(StreamCore):
    """`interval_cycles` and `latency_cycles` have a figure for each code. Neither is exceeded."""

    input_per_beat: int
    output_per_beat: int
    interval_cycles: list[int]
    latency_cycles: list[int]

    def __init__(self, item: str, answer: str) -> None:
        """The two name what a beat holds, on the way in and on the way out."""
        bits = self.input_per_beat * self.sizes[0].item_bits, self.output_per_beat
        widths = in_whole_bytes(bits[0]), in_whole_bytes(bits[1])
        super().__init__(Interface.of_codes(*widths, self.tag_bits, self.status.streams))
        self.frames_held = -(-max(self.latency_cycles) // min(self.interval_cycles)) + 3
        codes = len(self.interval_cycles)
        noted(self.s_axis_config.payload, code=f"The frame's code. From {codes} on it is illegal.")
        noted(self.s_axis.payload, data=f"{several(self.input_per_beat, item)}, the first lowest.")
        noted(
            self.m_axis.payload,
            data=f"{several(self.output_per_beat, answer)}, the first lowest.",
            user="With m_axis_last: bit 0, the frame failed its check; bit 1, illegal request.",
        )

    def _about(self, opening: str, instances: Iterable[str]) -> str:
        timing = max(self.interval_cycles), max(self.latency_cycles)
        return about_core(
            f"{opening} The clocks are those of the slowest.", instances, *timing, _ROLES
        )

    def _frame(self, m: Module, beats: list[int], beat: Value, filler: int = 0) -> ConfigFramer:
        m.submodules.framer = framer = ConfigFramer(beats, len(beat), filler, self.tag_bits)
        connect(m, self.s_axis_config, framer.config, self.s_axis_config.payload.code)
        others = (
            self.s_axis.payload[name] for name, _ in self.s_axis.payload.shape() if name != "data"
        )
        connect(m, self.s_axis, framer.i, Cat(beat, *others))
        m.d.comb += self.framing_error.eq(framer.error)
        return framer

    def _feed(self, framer: ConfigFramer) -> CodeFeed:
        return CodeFeed(framer.begun.valid, framer.begun.payload, self.frames_held + 1)

    def _give(self, parent: Module, framer: ConfigFramer, beats: Stream) -> None:
        """Drive m_axis, and let the framer take no more frames than the queues can hold."""
        m, port, label = block(parent, "outlet", _ABOUT_OUTLET), self.m_axis, framer.label.payload
        fields = {name: field.shape for name, field in label.shape() if name != "code"}
        labels = new_stream(data.StructLayout(fields), "new_label")
        m.d.comb += [
            labels.valid.eq(framer.label.valid),
            *(labels.payload[n].eq(label[n]) for n in fields),
        ]
        depth = 1 << self.frames_held.bit_length()
        oldest = queued(m, labels, "labels", depth, "the labels of the frames in the core")
        own, last = oldest.payload, beats.payload.last
        is_hidden = wire(m, own.illegal & (own.framing_error | ~last), "is_hidden")
        failed = beats.payload.user if "user" in beats.payload.shape().members else 0
        m.d.comb += [
            port.valid.eq(beats.valid & ~is_hidden),
            beats.ready.eq(port.ready | is_hidden),
            port.payload.data.eq(beats.payload.data),
            port.payload.last.eq(last),
            port.payload.user.eq(Cat(failed, own.illegal)),
            oldest.ready.eq(transfers(beats) & last),
        ]
        if self.tag_bits:
            m.d.comb += port.payload.id.eq(own.tag)
        left = delayed(m, oldest.ready, "frame_left", reset=True)
        held = UpDownCounter(m, "frames_held", self.frames_held, transfers(framer.begun), left)
        m.d.comb += framer.may_begin.eq(held.has_room)

"""What the NR encoder and decoder share: their ports, and the inlet and outlet behind them.

The inlet pairs each config beat with its data, even if tlast is wrong. The outlet packs bits into
beats, and sends, discards or refuses each frame as the inlet tells it to.
"""

from collections.abc import Iterable
from enum import IntEnum

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import ILLEGAL, NR_LINKS
from ...nr.interface import nr_interface
from ...nr.options import checked_links
from ...ports import VERDICTS, tag_fields
from ..core import StreamCore, in_whole_bytes
from ..lib.control import OneHotFsm
from ..lib.framing import TAIL_TIMEOUT
from ..lib.labels import label_layout
from ..lib.logic import gated, shifted, wire
from ..lib.naming import noted
from ..lib.stream import (
    Stream,
    beat_layout,
    connect,
    new_stream,
    queued,
    registered,
    skid_buffered,
    transfers,
)
from .block import BLOCK, Links, config_beat, search_layout
from .naming import named_item, note_fields
from .sizer import RequestSizer

# A core cannot hold more frames than this.
FRAMES_IN_FLIGHT = 16


class FrameAction(IntEnum):
    """What the outlet does with a frame."""

    SEND = 0
    DISCARD = 1  # It was the tail of an overlong frame. Its request is run again.
    REFUSE = 2  # Its request was illegal, so nothing was run.


_ACTIONS = ", ".join(f"{each.value} is {each.name}" for each in FrameAction) + "."


def frame_label(tag_bits: int) -> data.StructLayout:
    return data.StructLayout({"action": 2, **label_layout(tag_bits).members})


def _action_notes(tag_bits: int) -> str:
    return f"For each frame: {_ACTIONS}" + " Its tag lies above those 2 bits." * bool(tag_bits)


class Inlet(wiring.Component):
    """Pairs each config beat with its frame of input, even if tlast is wrong.

    A legal request is one block, or two if it is segmented. Each block's sizes leave on both
    `mask_block` and `data_block`, and exactly the request's bits or LLRs leave on `words`.

    An early tlast ends a frame, which is filled up with zeros. Without tlast a frame ends by its
    count, and the beats that follow are either the next frame or the tail of this one. They are run
    as the next frame, which is discarded if its tlast then comes in the wrong place. They are
    dropped as a tail if no config beat comes for them. A source that has never raised tlast is
    framed by count alone. `actions` tells the outlet what became of each frame.
    """

    def __init__(
        self,
        links: Links,
        counted: str,
        item_bits: int,
        per_beat: int,
        per_word: int,
        *,
        tag_bits: int,
        reports: bool = False,
        rntis: int = 0,
    ) -> None:
        """With `reports`, `labels` has a beat for each action. With `rntis`, `searches` has one
        for each frame that is run."""
        self._links, self._counted, self._rntis = links, counted, rntis
        self._tag_bits, self._reports = tag_bits, reports
        self._per_word, self._pieces = per_word, per_beat // per_word
        word = beat_layout(per_word * item_bits)
        super().__init__(
            {
                "config": In(stream.Signature(config_beat(rntis))),
                "i": In(stream.Signature(beat_layout(per_beat * item_bits, tag_fields(tag_bits)))),
                "error": Out(1),
                "words": Out(stream.Signature(word)),
                "mask_block": Out(stream.Signature(BLOCK)),
                "data_block": Out(stream.Signature(BLOCK)),
                "actions": Out(stream.Signature(2 + tag_bits)),
                **({"labels": Out(stream.Signature(frame_label(tag_bits)))} if reports else {}),
                **({"searches": Out(stream.Signature(search_layout(rntis)))} if rntis else {}),
            }
        )
        noted(self.error, "Pulses for a misplaced or missing tlast.")
        noted(self.actions.payload, _action_notes(tag_bits))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.sizer = sizer = RequestSizer(self._links, self._counted, self._rntis)
        connect(m, self.config, sizer.i)
        request, beats = sizer.o, registered(m, self.i, "beat")
        words = new_stream(self.words.payload.shape(), "cut")
        actions = new_stream(self.actions.payload.shape(), "verdict")
        start = noted(Signal(name="start"), "A legal request's frame begins.")
        for name, blocks in (("mask_issuer", self.mask_block), ("data_issuer", self.data_block)):
            m.submodules[name] = issuer = BlockIssuer()
            m.d.comb += [
                issuer.start.eq(start),
                issuer.is_segmented.eq(request.payload.is_segmented),
                issuer.request.eq(request.payload.block),
            ]
            connect(m, issuer.o, blocks)
        is_free = ~self.mask_block.valid & ~self.data_block.valid
        if self._rntis:
            is_free &= self.searches.ready
            m.d.comb += [self.searches.valid.eq(start), self.searches.payload.eq(sizer.search)]
        if self._reports:
            is_free &= self.labels.ready
        connect(m, skid_buffered(m, words, "word_skid"), self.words)
        waiting = queued(m, actions, "action_queue", FRAMES_IN_FLIGHT, "the frames' actions")
        connect(m, waiting, self.actions)
        final, ends_beat = self._cut(m, request.payload["items"], start, beats, words)

        last, action = beats.payload.last, Signal(2, reset_less=True, name="action")
        noted(action, _ACTIONS)
        may_be_tail, uses_last = Signal(name="may_be_tail"), Signal(name="uses_last")
        noted(may_be_tail, "The last frame ended by its count, and no tlast has come since.")
        noted(uses_last, "The source has raised tlast at least once.")
        with m.If(transfers(beats) & last):
            m.d.sync += [may_be_tail.eq(0), uses_last.eq(1)]
        is_stray = wire(m, may_be_tail & sizer.is_empty & ~self.config.valid, "is_stray")
        waited = Signal(TAIL_TIMEOUT.bit_length(), name="waited")
        noted(is_stray, "A beat now may be a tail, and there is no config beat for it.")
        noted(waited, f"After {TAIL_TIMEOUT} clocks with a stray beat, such beats are dropped.")
        is_misframed = wire(m, final & ~last & may_be_tail & uses_last, "is_misframed")
        noted(is_misframed, "What may have been a tail has no tlast where it should end.")
        m.d.sync += waited.eq(gated(is_stray, waited + (beats.valid & ~waited[-1])))
        m.d.sync += self.error.eq(0)
        notes = {
            "take": "Beats are cut into words.",
            "fill": "tlast came early, so zeros make up the count.",
            "drop": "Beats are dropped up to tlast.",
            "end": "The frame's action is queued.",
        }
        states = OneHotFsm(m, "idle", "start", "take", "fill", "drop", "end", **notes)
        with states.during("idle"):
            m.d.comb += beats.ready.eq(waited[-1] & is_stray)
            with m.If(request.valid & actions.ready & is_free):
                states.go_to("start")
        begins = Signal(name="begins")
        with states.during("start"):
            m.d.comb += begins.eq(1)
            with m.If(request.payload.is_legal):
                m.d.comb += start.eq(1)
                m.d.sync += action.eq(FrameAction.SEND)
                states.go_to("take")
            with m.Else():
                m.d.sync += action.eq(FrameAction.REFUSE)
                states.go_to("drop")
        with states.during("take"):
            m.d.comb += [words.valid.eq(beats.valid), beats.ready.eq(words.ready & ends_beat)]
            with m.If(transfers(beats)):
                m.d.sync += self.error.eq(last != final)
                with m.If(is_misframed):
                    m.d.sync += action.eq(FrameAction.DISCARD)
                    states.go_to("drop")
                with m.Elif(final):
                    m.d.sync += may_be_tail.eq(~last)
                    states.go_to("end")
                with m.Elif(last):
                    m.d.sync += action.eq(may_be_tail)  # DISCARD is 1, and SEND 0.
                    states.go_to("fill")
        with states.during("fill"):
            m.d.comb += [words.valid.eq(1), words.payload.data.eq(0)]
            with m.If(words.ready & final):
                states.go_to("end")
        with states.during("drop"):
            m.d.comb += beats.ready.eq(1)
            with m.If(beats.valid & last):
                states.go_to("end")
        with states.during("end"):
            m.d.comb += [actions.valid.eq(1), request.ready.eq(action != FrameAction.DISCARD)]
            states.go_to("idle")
        self._label(m, begins, beats, action, actions)
        return m

    def _label(
        self, m: Module, begins: Value, beats: Stream, action: Value, actions: Stream
    ) -> None:
        """A frame's beats pass between its request's start and its action's being queued."""
        label = {"action": action}
        if self._tag_bits:
            label["tag"] = tag = Signal(self._tag_bits, name="tag", reset_less=True)
            is_first = noted(Signal(name="is_first_beat"), "The frame's tag is still to come.")
            with m.If(transfers(beats)):
                m.d.sync += is_first.eq(0)
                with m.If(is_first):
                    m.d.sync += tag.eq(beats.payload.id)
            with m.If(begins):
                m.d.sync += is_first.eq(1)
        m.d.comb += actions.payload.eq(Cat(label.values()))
        if self._reports:
            # The last beat's pulse comes now, or came as the frame was filled or dropped.
            was_wrong = Signal(name="was_misframed")
            label["framing_error"] = wire(m, was_wrong | self.error, "is_wrongly_framed")
            m.d.sync += was_wrong.eq(label["framing_error"] & ~actions.valid)
            m.d.comb += self.labels.valid.eq(actions.valid)
            m.d.comb += [self.labels.payload[name].eq(value) for name, value in label.items()]

    def _cut(
        self, m: Module, items: Value, start: Value, beats: Stream, words: Stream
    ) -> tuple[Value, Value]:
        """Whether the word in hand is its frame's last, and its beat's."""
        left = Signal(len(items), reset_less=True, name="left")
        final = Signal(name="ends_frame", reset_less=True)
        piece = Signal(range(max(self._pieces, 2)), name="piece", reset_less=True)
        noted(left, "The frame's bits or LLRs that are still to come.")
        noted(piece, "Which word of the beat is in hand.")
        with m.If(start):
            m.d.sync += [left.eq(items), final.eq(items <= self._per_word), piece.eq(0)]
        with m.Elif(transfers(words)):
            m.d.sync += [left.eq(left - self._per_word), final.eq(left <= 2 * self._per_word)]
            m.d.sync += piece.eq(gated(Const(self._pieces > 1), piece + 1))
        bits = len(words.payload.data)
        word = named_item(m, beats.payload.data, piece, "piece", bits)
        m.d.comb += [words.payload.data.eq(word), words.payload.last.eq(final)]
        return final, wire(m, final | (piece == self._pieces - 1), "ends_beat")


class BlockIssuer(wiring.Component):
    """Offers the sizes of a request's block, or of its two blocks in turn (TS 38.212, 5.2.1).

    `start` takes the request, and may pulse only while `o_valid` is low. Two blocks have the same
    code. Only the first can have a filler bit, and only the second a spare bit.
    """

    module_name = "issuer"

    def __init__(self) -> None:
        ports = {"start": In(1), "is_segmented": In(1), "request": In(BLOCK)}
        super().__init__(ports | {"o": Out(stream.Signature(BLOCK))})
        self.o.payload = Signal(BLOCK, reset_less=True, name="o")
        note_fields(self.request)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        block, has_spare = self.o.payload, Signal(reset_less=True, name="second_has_spare")
        with m.If(~self.o.valid):
            first = {"is_last": ~self.is_segmented, "has_spare": 0}
            m.d.sync += [block[name].eq(first.get(name, self.request[name])) for name, _ in BLOCK]
            m.d.sync += has_spare.eq(self.request.has_spare)
            m.d.sync += self.o.valid.eq(self.start)
        with m.Elif(self.o.ready):
            m.d.sync += [block.is_last.eq(1), block.has_filler.eq(0), block.has_spare.eq(has_spare)]
            m.d.sync += self.o.valid.eq(~block.is_last)
        return m


def outlet_word(bits: int, *, can_fail: bool = True) -> data.StructLayout:
    fields = {"data": bits, "count": range(bits + 2), "last": 1}
    return data.StructLayout(fields | ({"failed": 1} if can_fail else {}))


class Outlet(wiring.Component):
    """Packs each frame's bits into beats, and sends, discards or refuses it as the inlet says.

    `i_data` brings `i_count` bits at a time, with zeros above them. A frame's last word may count
    one bit more than it holds, which is sent as a zero. `i_failed` is valid with `i_last`.
    A refused frame has no bits: it is one beat, with `o_last` and bit 1 of `o_user` set.
    """

    def __init__(self, per_word: int, per_beat: int, tag_bits: int) -> None:
        self._per_word, self._per_beat = per_word, per_beat
        side_band = [VERDICTS, *tag_fields(tag_bits)]
        super().__init__(
            {
                "i": In(stream.Signature(outlet_word(per_word))),
                "actions": In(stream.Signature(2 + tag_bits)),
                "o": Out(stream.Signature(beat_layout(per_beat, side_band))),
            }
        )
        noted(self.actions.payload, _action_notes(tag_bits))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packed = self._pack(m, skid_buffered(m, self.i, "word_skid"))
        beats, action = new_stream(self.o.payload.shape(), "beat"), self.actions
        connect(m, skid_buffered(m, beats, "beat_skid"), self.o)
        is_refused = wire(m, action.payload[:2] == FrameAction.REFUSE, "is_refused")
        is_open = wire(m, action.valid & beats.ready, "is_open")
        m.d.comb += [
            packed.ready.eq(is_open & ~is_refused),
            beats.valid.eq(
                action.valid
                & (is_refused | (packed.valid & (action.payload[:2] == FrameAction.SEND)))
            ),
            beats.payload.eq(packed.payload),
            action.ready.eq(beats.ready & (is_refused | (packed.valid & packed.payload.last))),
        ]
        with m.If(is_refused):
            m.d.comb += beats.payload.eq(beats.payload.shape().const({"last": 1, "user": ILLEGAL}))
        if len(action.payload) > 2:
            m.d.comb += beats.payload.id.eq(action.payload[2:])
        return m

    def _pack(self, m: Module, words: Stream) -> Stream:
        width, word = self._per_beat, words.payload
        level, room = width.bit_length() - 1, width + self._per_word
        bits, fill = Signal(room, name="bits"), Signal(range(room + 1), name="fill")
        is_ending, failed = Signal(name="is_ending"), Signal(name="failed", reset_less=True)
        noted(bits, "The bits that wait for a beat, the oldest in bit 0.")
        noted(fill, "How many they are.")
        noted(is_ending, "The frame's last bit is among them.")
        beats, whole = new_stream(self.o.payload.shape(), "packed"), fill[level:]
        last = wire(m, is_ending & (fill <= width), "is_last_beat")
        m.d.comb += [
            beats.valid.eq(whole.any() | is_ending),
            beats.payload.data.eq(bits[:width]),
            beats.payload.last.eq(last),
            beats.payload.user.eq(gated(last & failed, Cat(1, 0))),
            words.ready.eq(~is_ending & (~whole.any() | ((whole == 1) & beats.ready))),
        ]
        kept = wire(m, Mux(beats.valid, bits[width:], bits), "kept")
        added = shifted(m, word.data, fill[:level], room)
        with m.If(transfers(words)):
            m.d.sync += [bits.eq(kept | added), fill.eq(Cat(fill[:level], 0) + word.count)]
            m.d.sync += [is_ending.eq(word.last), failed.eq(word.failed)]
        with m.Elif(transfers(beats)):
            m.d.sync += [bits.eq(kept), fill.eq(gated(~last, fill - width))]
            m.d.sync += is_ending.eq(is_ending & ~last)
        return beats


class NrCoreBase(StreamCore):
    rntis = 0

    def __init__(self, links: str | Iterable[str], input_bits: int, output_per_beat: int) -> None:
        self._links, self.output_per_beat = Links(checked_links(links)), output_per_beat
        widths = in_whole_bytes(input_bits), in_whole_bytes(output_per_beat)
        super().__init__(nr_interface(*widths, self.tag_bits, self.status, self.rntis))
        codes = ", ".join(f"{NR_LINKS.index(name)} is {name.upper()}" for name in self._links.names)
        noted(
            self.s_axis_config.payload,
            A="The message's bits.",
            E="The bits that are sent.",
            rnti="Masks the CRC of DCI.",
            more_rntis="So many of rnti1, rnti2 and so on may do so instead.",
            any_rnti="Any RNTI may do so.",
            link=f"{codes}. Any other is illegal.",
        )
        noted(self.m_axis.payload, user=f"{VERDICTS.meaning}.")

    def _connect_ends(self, m: Module, inlet: Inlet, outlet: Outlet) -> None:
        connect(m, self.s_axis_config, inlet.config)
        connect(m, self.s_axis, inlet.i)
        connect(m, inlet.actions, outlet.actions)
        connect(m, outlet.o, self.m_axis)
        m.d.comb += self.framing_error.eq(inlet.error)

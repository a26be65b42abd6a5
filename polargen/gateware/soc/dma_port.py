"""Between a DMA's packets of bytes and a core's frames of beats."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...limits import ILLEGAL
from ...ports import FrameSize
from ..core import StreamCore, payload_layout
from ..lib.code_tables import by_code, code_bits
from ..lib.logic import wire
from ..lib.naming import noted
from ..lib.stream import connect, new_stream, queued, transfers

_ABOUT = """Makes exactly one frame of each packet from the DMA, and gives the answer its tkeep.

A byte whose tkeep is low counts as 0. If a packet lacks any byte of its frame, or has beats beyond
it, misframed is high as the frame ends. The core then gets tlast with the frame's last beat or the
packet's, whichever comes first, and further beats are dropped. So the core always stays in step."""
_ABOUT_CONFIG = """

Just before a packet's first beat is taken, the core gets a config beat with the registers' values.
The answer to an illegal request is one byte."""


class DmaPort(wiring.Component):
    def __init__(self, core: StreamCore) -> None:
        self._sizes, self._config = core.sizes, core.interface.config
        self._frames = 1 << (core.frames_held - 1).bit_length()
        taken, given = (end.payload.shape() for end in (core.s_axis, core.m_axis))
        ports = {
            "i": In(stream.Signature(_with_keep(taken))),
            "to_core": Out(stream.Signature(taken)),
            "from_core": In(stream.Signature(given)),
            "o": Out(stream.Signature(_with_keep(given))),
            "ended": Out(stream.Signature(data.StructLayout({"misframed": 1}))),
        }
        if self._config:
            ports["config"] = Out(stream.Signature(payload_layout(self._config)))
            ports["settings"] = In(payload_layout(self._config))
        super().__init__(ports)
        self.module_name = "port"
        noted(self.ended.valid, "A frame's last beat goes to the core. None goes unless ready.")
        self.about = _ABOUT + _ABOUT_CONFIG * bool(self._config)

    def elaborate(self, platform: object) -> Module:
        m, beat = Module(), self.i.payload
        (beats, input_keep), (_, output_keep) = (
            self._measure(m, size, len(end.payload.keep), name)
            for size, end, name in zip(
                self._sizes, (self.i, self.o), ("input", "output"), strict=True
            )
        )
        left = Signal(len(beats), init=0 if self._config else beats.value, name="beats_left")
        final = Signal(init=left.init == 0, name="is_last_beat")
        is_dropping = noted(Signal(name="is_dropping"), "The frame has ended, but not its packet.")
        had_hole = noted(Signal(name="had_hole"), "An earlier beat of the frame lacked a byte.")
        noted(left, "The frame's beats after the next one.")
        is_open, begins = Const(1), self.ended.valid
        if self._config:
            is_open, input_keep, output_keep = self._configure(
                m, is_dropping, input_keep, output_keep
            )
            begins = transfers(self.config)

        passes = wire(m, is_open & ~is_dropping & self.ended.ready, "passes")
        due = input_keep | (~final).replicate(len(beat.keep))
        has_hole = wire(m, had_hole | (due & ~beat.keep).any(), "has_hole")
        connect(m, self.i, self.to_core)
        m.d.comb += [
            self.to_core.valid.eq(self.i.valid & passes),
            self.i.ready.eq(is_dropping | (self.to_core.ready & passes)),
            self.to_core.payload.data.eq(beat.data & Cat(kept.replicate(8) for kept in beat.keep)),
            self.to_core.payload.last.eq(beat.last | final),
            self.ended.valid.eq(transfers(self.to_core) & self.to_core.payload.last),
            self.ended.payload.misframed.eq(has_hole | (beat.last != final)),
        ]
        if isinstance(counts := self._sizes[0].items, tuple):
            is_illegal = noted(Signal(name="is_illegal"), "Then no length of packet is wrong.")
            with m.If(begins):
                m.d.sync += is_illegal.eq(self.settings.code >= len(counts))
            with m.If(is_illegal):
                m.d.comb += self.ended.payload.misframed.eq(0)
        with m.If(transfers(self.to_core)):
            m.d.sync += [left.eq(left - 1), final.eq(left == 1), had_hole.eq(has_hole)]
        with m.If(begins):
            m.d.sync += [left.eq(beats), final.eq(beats == 0), had_hole.eq(0)]
        with m.If(transfers(self.i)):
            m.d.sync += is_dropping.eq((is_dropping | final) & ~beat.last)

        connect(m, self.from_core, self.o)
        is_inner = (~self.from_core.payload.last).replicate(len(output_keep))
        m.d.comb += self.o.payload.keep.eq(output_keep | is_inner)
        if self._config:
            with m.If((self.from_core.payload.user & ILLEGAL).any()):
                m.d.comb += self.o.payload.keep.eq(1)
        return m

    def _measure(self, m: Module, size: FrameSize, lanes: int, name: str) -> tuple[Value, Value]:
        """A frame's beats but one, and the tkeep of its last."""
        if not isinstance(size.items, str):
            counts = [size.items] if isinstance(size.items, int) else size.items
            ends = [divmod((count * size.item_bits - 1) // 8, lanes) for count in counts]
            code = self.settings.code[: code_bits(len(counts))] if self._config else Const(0)
            keep = by_code(m, code, [(2 << lane) - 1 for _, lane in ends], f"{name}_keep")
            beats = by_code(m, code, [beats for beats, _ in ends], f"{name}_beats")
            return beats, Cat(keep, Const(0, lanes - len(keep)))
        items = self.settings[size.items]
        last = wire(
            m, (items - 1)[0 if size.item_bits == 8 else 3 : len(items)], f"last_{name}_byte"
        )
        level = lanes.bit_length() - 1
        return last[level:], Cat(1, *(last[:level] >= lane for lane in range(1, lanes)))

    def _configure(
        self, m: Module, is_dropping: Value, input_keep: Value, output_keep: Value
    ) -> tuple[Value, Value, Value]:
        """Whether the frame in hand has its config, and the two tkeeps as each frame needs them."""
        is_open = noted(Signal(name="is_configured"), "The core has this frame's config beat.")
        held = Signal(len(input_keep), name="last_input_keep", reset_less=True)
        keeps = new_stream(len(output_keep), "last_output_keep")
        waiting = queued(m, keeps, "keeps", self._frames, "the tkeep of each frame's last beat")
        m.d.comb += [
            self.config.valid.eq(self.i.valid & ~is_open & ~is_dropping & keeps.ready),
            self.config.payload.eq(self.settings),
            keeps.valid.eq(transfers(self.config)),
            keeps.payload.eq(output_keep),
            waiting.ready.eq(transfers(self.o) & self.o.payload.last),
        ]
        with m.If(transfers(self.config)):
            m.d.sync += [is_open.eq(1), held.eq(input_keep)]
        with m.If(self.ended.valid):
            m.d.sync += is_open.eq(0)
        return is_open, held, waiting.payload


def _with_keep(beat: data.StructLayout) -> data.StructLayout:
    return data.StructLayout({**beat.members, "keep": beat["data"].width // 8})

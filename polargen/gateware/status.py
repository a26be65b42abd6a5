"""The status port of a fixed code's decoder."""

from amaranth import Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..status import StatusLayout
from .core import payload_layout
from .corrections import Comparing, CorrectionCounter
from .lib.control import UpDownCounter
from .lib.logic import delayed
from .lib.naming import noted
from .lib.phrases import packing_of
from .lib.stage import beats_for
from .lib.stream import QUEUE_LATENCY, Stream, connect, new_stream, queued, transfers, word_flow

# From a status beat's leaving until another frame can come in its place.
_TURNAROUND = 2


def status_timing(plan: Comparing, judged: int, jitter: int) -> tuple[int, int]:
    """The frames that a reporter must hold for the full rate, and a lone frame's status latency.

    A frame has its verdict `judged` clocks after it began to come, or up to `jitter` later.
    """
    frames = 2
    while True:
        latency = judged + 2 * QUEUE_LATENCY + len(plan.steps) - 1 + plan.latency(frames)
        needed = beats_for(latency + jitter + _TURNAROUND, plan.interval)
        if needed <= frames:
            return frames, latency
        frames = needed


class StatusReporter(wiring.Component):
    def __init__(self, layout: StatusLayout, plan: Comparing, frames: int, joined: int = 0) -> None:
        """If frames end in pieces of different sizes, a verdict has so many bits of `joined`."""
        self._plan, self._frames = plan, frames
        widths = {field.name: field.bits for field in layout}
        self._totals = {name: widths[name] for name in widths if name.startswith("corrected")}
        flags = {name: 1 for name in ("crc_failed", "no_signal") if name in widths}
        verdicts = data.StructLayout(flags | ({"joined": joined} if joined else {}))
        label = {n: widths[n] for n in ("framing_error", "illegal", "code", "tag") if n in widths}
        super().__init__(
            {
                "label": In(stream.Signature(data.StructLayout(label))),
                "inputs": In(word_flow(plan.beat_lanes * plan.llr_bits)),
                "decided": In(word_flow(plan.word_lanes)),
                "verdict": In(word_flow(verdicts)),
                "o": Out(stream.Signature(payload_layout(*layout.streams))),
            }
        )
        noted(self.inputs.data, packing_of(plan.beat_lanes, plan.llr_bits))
        self.about = f"""Gives a beat of status for each frame, from what it sees pass in the core.

            A frame's label, inputs, decided bits and verdict come in that order. Every store here
            has room for {frames} frames, and label_ready lets no more than that into the core until
            a status beat has left. So nothing else here needs to stall."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        left = delayed(m, transfers(self.o), "reported", reset=True)
        held = UpDownCounter(m, "frames_held", self._frames, self.label.valid, left)
        m.d.comb += self.label.ready.eq(held.has_room)

        def kept(name: str, valid: Value, payload: data.View) -> Stream:
            source = new_stream(payload.shape(), f"new_{name}")
            m.d.comb += [source.valid.eq(valid), source.payload.eq(payload)]
            depth = 1 << max(self._frames - 3, 1).bit_length()
            return queued(m, source, f"{name}s", depth, f"each frame's {name}")

        labels = kept("label", self.label.valid, self.label.payload)
        verdicts = kept("verdict", self.verdict.valid, self.verdict.data)
        counter = CorrectionCounter(
            self._plan, self._frames, verdicts.payload.shape(), self._totals
        )
        m.submodules.corrections = counter
        wiring.connect(m, wiring.flipped(self.inputs), counter.inputs)
        wiring.connect(m, wiring.flipped(self.decided), counter.decided)
        connect(m, verdicts, counter.start)
        connect(m, kept("result", counter.o.valid, counter.o.data), self.o)
        m.d.comb += [
            self.o.payload[name].eq(labels.payload[name]) for name, _ in labels.payload.shape()
        ]
        m.d.comb += labels.ready.eq(transfers(self.o))
        return m

"""The status port of the NR decoder."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...nr.fixed_point import FixedPointReceiver
from ...status import StatusLayout
from ..core import payload_layout
from ..lib.logic import crossbar, gated, wire
from ..lib.naming import noted
from ..lib.stream import queued, record, registered, transfers
from .core import FRAMES_IN_FLIGHT, FrameAction, frame_label
from .tally import metric_parts

# With the two registers of a queue, more than the blocks between the engine and this module.
_BLOCKS_AFTER_ENGINE = 4
BLOCKS_IN_FLIGHT = 8  # Likewise from rate recovery on: two blocks wait, and two are traced back.


def block_verdict(paths: int, has_rnti: bool) -> data.StructLayout:
    fields = {"crc_failed": 1, "no_signal": 1, "is_last": 1, "winner": paths}
    return data.StructLayout(fields | ({"rnti": 16} if has_rnti else {}))


class NrReporter(wiring.Component):
    """Gives a beat of status for each frame that is sent or refused.

    A block's `llr_sum` and `metrics` come before its `verdict`, and wait here. A frame of two
    blocks has their sums added, and fails if either does. While a beat is stalled no verdict is
    taken, which stops the path selector, and in turn all that lies before it.
    """

    module_name = "reporter"

    def __init__(self, layout: StatusLayout, model: FixedPointReceiver) -> None:
        widths = {field.name: field.bits for field in layout}
        inputs = {
            "label": frame_label(widths.get("tag", 0)),
            "llr_sum": widths["llr_sum"] - 1,
            "metrics": metric_parts(model),
            "verdict": block_verdict(model.list_size, "rnti" in widths),
        }
        ports = {name: In(stream.Signature(shape)) for name, shape in inputs.items()}
        super().__init__(ports | {"o": Out(stream.Signature(payload_layout(*layout.streams)))})
        noted(self.verdict.payload, winner="The slot of the path that is given, one-hot.")

    def elaborate(self, platform: object) -> Module:
        m, verdict = Module(), self.verdict.payload
        labels = queued(m, self.label, "labels", FRAMES_IN_FLIGHT, "the frames' labels")
        sums = queued(m, self.llr_sum, "llr_sums", BLOCKS_IN_FLIGHT, "the blocks' sums")
        metrics = queued(
            m, self.metrics, "path_metrics", _BLOCKS_AFTER_ENGINE, "the blocks' metrics"
        )
        m.d.comb += [each.ready.eq(transfers(self.verdict)) for each in (sums, metrics)]
        metric = metrics.payload.shared
        if len(verdict.winner) > 1:
            metric += wire(m, crossbar(verdict.winner, list(metrics.payload.own)), "own_metric")
        fields = {name: verdict[name] for name, _ in verdict.shape() if name != "winner"}
        whole = record(m, "next_block", **fields, path_metric=metric, llr_sum=sums.payload)
        blocks = registered(m, self.verdict, "block", whole)

        label, block, status = labels.payload, blocks.payload, self.o.payload
        is_open = wire(m, labels.valid & ~self.o.valid, "is_open")
        is_refused = wire(m, label.action == FrameAction.REFUSE, "is_refused")
        is_second = noted(Signal(name="is_second"), "The status holds the frame's first block.")
        m.d.comb += [
            blocks.ready.eq(is_open & ~is_refused),
            labels.ready.eq(is_open & (is_refused | (blocks.valid & block.is_last))),
        ]
        with m.If(transfers(labels)):
            m.d.sync += self.o.valid.eq(label.action != FrameAction.DISCARD)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        names = [name for name, _ in status.shape() if not name.startswith("reserved")]
        held = Signal(
            data.StructLayout({n: len(status[n]) for n in names}), name="status", reset_less=True
        )
        m.d.comb += [status[name].eq(held[name]) for name in names]
        decoded = [name for name in names if name in block.shape().members]
        with m.If(transfers(blocks)):
            m.d.sync += is_second.eq(~block.is_last)
            for name in decoded:
                earlier, is_sum = gated(is_second, held[name]), name in ("path_metric", "llr_sum")
                m.d.sync += held[name].eq(
                    earlier + block[name] if is_sum else earlier | block[name]
                )
        with m.If(transfers(labels)):
            m.d.sync += [
                held[name].eq(label[name]) for name in names if name in label.shape().members
            ]
            m.d.sync += held.illegal.eq(is_refused)
            with m.If(is_refused):
                m.d.sync += [held[name].eq(0) for name in decoded]
        return m

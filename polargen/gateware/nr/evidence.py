"""Whether a segment has too few non-zero LLRs. decoding/evidence.py gives the rule."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from ..evidence import count_ones
from ..parts import delayed
from .block import index_mask
from .flow import Stream, Task, new_stream


def too_little_evidence(m: Module, task: Task, block: data.View, words: Any) -> Stream:
    """A verdict on the `words` of each task, whose last comes as it has `ended`. It cannot wait.

    Zeros are counted, since a shortened bit is never one, and a punctured bit always is.
    """
    zeros = Signal(len(block.K) + 1, name="zeros")
    count = count_ones(m, Cat(llr[1:] == 0 for llr in words.data.llrs), 1)
    with m.If(delayed(m, words.valid, "has_count", reset=True)):
        m.d.sync += zeros.eq(zeros + count)

    # So many zeros leave K other LLRs; so many are the punctured bits and half of the CRC's.
    beyond_payload, fillable = (
        Signal.like(zeros, name=name, reset_less=True) for name in ("beyond_payload", "fillable")
    )
    with m.If(task.busy):
        unshortened = Mux(block.is_shortened, block.length, index_mask(block) + 1)
        m.d.sync += [
            beyond_payload.eq(unshortened - block.K),
            fillable.eq(block.first_sent + ((block.K - block.data_bits)[:5] + 1)[1:]),
        ]
    verdicts = new_stream(1, "too_little")
    m.d.comb += [
        verdicts.valid.eq(delayed(m, task.ended, "counted", 2, reset=True)),
        verdicts.payload.eq((zeros > beyond_payload) & (zeros > fillable)),
    ]
    with m.If(verdicts.valid):
        m.d.sync += zeros.eq(0)
    return verdicts

"""Repetition's memory: the word of one codeword ago."""

from amaranth import Module, Signal, Value

from ..parts import ram


def echo(m: Module, latest: Value, index: Value, step: Value, words: int, needed: int) -> Value:
    """Word `index - words` of a frame, where `latest` is a register that holds word `index - 1`.

    Each `step` moves on by a word. Only the frame's first `needed` words are ever asked for.
    """
    if words == 1:
        return latest
    if words == 2:
        older = Signal(len(latest), name="older", reset_less=True)
        with m.If(step):
            m.d.sync += older.eq(latest)
        return older
    address_bits = max((min(needed, words) - 1).bit_length(), 1)
    depth = 1 << address_bits
    writer, reader = ram(m, "earlier", len(latest), depth)
    # Word i lies at address i + 1, and is read a step ahead.
    m.d.comb += [
        writer.addr.eq(index[:address_bits]),
        writer.data.eq(latest),
        writer.en.eq(step & (index <= depth) if depth < words else step),
        reader.addr.eq((index[:address_bits] + 2)[:address_bits]),
        reader.en.eq(step),
    ]
    return reader.data

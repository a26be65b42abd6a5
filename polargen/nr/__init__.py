"""The polar chain of 5G NR, as 3GPP TS 38.212 has it. Arrays have a frame along their last axis."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes.polar import require_messages
from ..decoding.llrs import require_llrs, warn_of_a_bad_scale, warn_of_dropped_bits
from ..errors import InputError
from ..limits import require_power_of_two
from .fixed_point import (
    HARD_LEVEL,
    INTERNAL_BITS,
    LLR_LIMIT,
    LLR_SCALE,
    FixedPointReceiver,
    quantised,
)
from .options import checked_decoder, checked_scale
from .receiving import FloatReceiver, Passed, Receiver, plain_search, summed_copies
from .sending import Bits, send
from .size import Size, require_rnti

__all__ = ["CoreModel", "decode", "encode"]

_LONGEST_LIST = 32
# Fewer frames are not worth compiling the fast decoder for. Both decide alike.
_MANY_FRAMES = 32


def encode(link: str, messages: ArrayLike, E: int, *, rnti: int = 0) -> Bits:
    """From messages of shape (..., A) to the (..., E) bits that are sent. Only DCI uses `rnti`."""
    size = Size(link, _frame_length("messages", messages), E)
    require_rnti(rnti)
    bits = require_messages(messages, size.A)
    return send(size, bits.reshape(-1, size.A), int(rnti)).reshape(*bits.shape[:-1], size.E)


def decode(
    link: str, llrs: ArrayLike, A: int, *, rnti: int = 0, list_size: int = 8
) -> tuple[Bits, Passed]:
    """From LLRs, log P(0)/P(1), of shape (..., E) to (..., A) messages, and whether each passed its
    CRC on enough evidence. It is a min-sum list decoder in floating point."""
    require_power_of_two("list_size", list_size, _LONGEST_LIST)
    size = Size(link, A, _frame_length("llrs", llrs))
    return _receive(FloatReceiver(int(list_size)), size, require_llrs(llrs, size.E), rnti)


class CoreModel(FixedPointReceiver):
    """The bit-exact model of an NR decoder core. `load_decoder` gives a bundle's."""

    def __init__(
        self,
        list_size: int,
        internal_bits: int = INTERNAL_BITS,
        path_metric_bits: int | None = None,
        llr_scale: float = LLR_SCALE,
        *,
        checks_evidence: bool = True,
    ) -> None:
        sizes = checked_decoder(list_size, internal_bits, path_metric_bits)
        super().__init__(*sizes, checked_scale(llr_scale), bool(checks_evidence))

    def quantise(self, llrs: ArrayLike) -> NDArray[np.int8]:
        """Turn LLRs, log P(0)/P(1), into the core's inputs."""
        values = require_llrs(llrs, _frame_length("llrs", llrs)).astype(np.float64)
        warn_of_a_bad_scale(values, self.llr_scale, LLR_LIMIT)
        return quantised(values, self.llr_scale)

    def decode(self, link: str, llrs: ArrayLike, A: int, *, rnti: int = 0) -> tuple[Bits, Passed]:
        """As `polargen.nr.decode`, from the bytes that the core takes."""
        size = Size(link, A, _frame_length("llrs", llrs))
        values = require_llrs(llrs, size.E, HARD_LEVEL)
        if values.dtype.kind != "i" or (values != values.astype(np.int8)).any():
            raise InputError("the core takes integers from -128 to 127; use quantise() for LLRs")
        some = values.reshape(-1, size.E)[:_MANY_FRAMES, : size.block_length].astype(np.int16)
        warn_of_dropped_bits(summed_copies(size, some), self.dropped_bits, HARD_LEVEL)
        return _receive(self, size, values, rnti)


def _receive(receiver: Receiver, size: Size, llrs: NDArray, rnti: int) -> tuple[Bits, Passed]:
    require_rnti(rnti)
    frames, search = llrs.reshape(-1, size.E), plain_search
    if len(frames) >= _MANY_FRAMES:
        from ..decoding.compiled.lists import surviving_bits as search
    messages, passed = receiver.receive(size, frames, int(rnti), search)
    return messages.reshape(*llrs.shape[:-1], size.A), passed.reshape(llrs.shape[:-1])


def _frame_length(name: str, values: ArrayLike) -> int:
    try:
        return np.shape(values)[-1]
    except (IndexError, ValueError):
        raise InputError(f"{name} must be an array with a frame along its last axis") from None

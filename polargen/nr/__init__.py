"""The polar chain of 5G NR, as 3GPP TS 38.212 has it. Arrays have a frame along their last axis."""

from collections.abc import Iterable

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
from .receiving import FloatReceiver, Passed, Receiver, Rntis, plain_search, summed_copies
from .sending import Bits, send
from .size import Size, require_rnti

__all__ = ["CoreModel", "decode", "encode", "find_rnti"]

_LONGEST_LIST = 32
# Fewer frames are not worth compiling the fast decoder for. Both decide alike.
_MANY_FRAMES = 32


def encode(link: str, messages: ArrayLike, E: int, *, rnti: int = 0) -> Bits:
    """Turn messages of shape (..., A) into the (..., E) bits that are sent.

    `link` is "uci", "dci" or "bch". Only DCI uses `rnti`.

    >>> from polargen import nr
    >>> nr.encode("dci", [[1, 0] * 20, [0, 1] * 20], 108, rnti=0x4601).shape
    (2, 108)
    """
    size = Size(link, _frame_length("messages", messages), E)
    require_rnti(rnti)
    bits = require_messages(messages, size.A)
    return send(size, bits.reshape(-1, size.A), int(rnti)).reshape(*bits.shape[:-1], size.E)


def decode(
    link: str, llrs: ArrayLike, A: int, *, rnti: int = 0, list_size: int = 8
) -> tuple[Bits, Passed]:
    """Decode LLRs, log P(0)/P(1), of shape (..., E) by a min-sum list in floating point.

    Returns the (..., A) messages, and whether each passed its CRC with enough non-zero LLRs.

    >>> from polargen import nr
    >>> llrs = 4.0 - 8.0 * nr.encode("dci", [1, 0, 1, 1], 108, rnti=7)
    >>> [part.tolist() for part in nr.decode("dci", llrs, 4, rnti=7)]
    [[1, 0, 1, 1], True]
    """
    require_power_of_two("list_size", list_size, _LONGEST_LIST)
    size = Size(link, A, _frame_length("llrs", llrs))
    require_rnti(rnti)
    return _receive(FloatReceiver(int(list_size)), size, require_llrs(llrs, size.E), int(rnti))[:2]


def find_rnti(
    llrs: ArrayLike, A: int, *, among: Iterable[int] | None = None, list_size: int = 8
) -> tuple[Bits, NDArray[np.uint16], Passed]:
    """Decode a DCI whose RNTI is one of those `among`, or is unknown, as `decode` does.

    Returns the (..., A) messages, each one's RNTI, and whether it passed. If not, its RNTI is 0.
    An unknown RNTI leaves only 8 bits of the CRC, so about `list_size` in 256 wrong blocks pass.

    >>> from polargen import nr
    >>> llrs = 4.0 - 8.0 * nr.encode("dci", [1, 0, 1, 1], 108, rnti=0x4601)
    >>> [part.tolist() for part in nr.find_rnti(llrs, 4)]
    [[1, 0, 1, 1], 17921, True]
    """
    require_power_of_two("list_size", list_size, _LONGEST_LIST)
    size, receiver = Size("dci", A, _frame_length("llrs", llrs)), FloatReceiver(int(list_size))
    values = require_llrs(llrs, size.E)
    messages, passed, rntis = _receive(receiver, size, values, _checked_rntis(among))
    return messages, rntis, passed


class CoreModel(FixedPointReceiver):
    """The bit-exact model of an NR decoder core. `load_decoder` gives a bundle's.

    >>> from polargen import nr
    >>> nr.CoreModel(list_size=4).path_metric_bits  # By default, two more than `internal_bits`.
    9
    """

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
        """Turn LLRs, log P(0)/P(1), of shape (..., E) into the core's inputs, of the same shape.

        >>> from polargen import nr
        >>> nr.CoreModel(4, llr_scale=12).quantise([0.5, -2.0, 30.0]).tolist()
        [6, -24, 127]
        """
        values = require_llrs(llrs, _frame_length("llrs", llrs)).astype(np.float64)
        warn_of_a_bad_scale(values, self.llr_scale, LLR_LIMIT)
        return quantised(values, self.llr_scale)

    def decode(self, link: str, llrs: ArrayLike, A: int, *, rnti: int = 0) -> tuple[Bits, Passed]:
        """Decode the core's inputs, of shape (..., E), into (..., A) messages and their verdicts.

        >>> from polargen import nr
        >>> inputs = 16 - 32 * nr.encode("dci", [1, 0, 1, 1], 108).astype(int)
        >>> [part.tolist() for part in nr.CoreModel(4).decode("dci", inputs, 4)]
        [[1, 0, 1, 1], True]
        """
        require_rnti(rnti)
        size = Size(link, A, _frame_length("llrs", llrs))
        values = require_llrs(llrs, size.E, HARD_LEVEL)
        warn_of_dropped_bits(_some_sums(size, values), self.dropped_bits, HARD_LEVEL)
        return _receive(self, size, values, int(rnti))[:2]

    def decode_with_status(
        self, link: str, llrs: ArrayLike, A: int, *, rnti: int | Iterable[int] | None = 0
    ) -> tuple[Bits, dict[str, NDArray]]:
        """As `decode`, but with an array of shape (...) for each field of the status beat.

        `rnti` may be several, or None for any.

        >>> from polargen import nr
        >>> inputs = 16 - 32 * nr.encode("dci", [1, 0, 1, 1], 108, rnti=7).astype(int)
        >>> inputs[5] *= -1
        >>> _, status = nr.CoreModel(4).decode_with_status("dci", inputs, 4, rnti=[3, 7])
        >>> {name: values.item() for name, values in status.items()}
        {'crc_failed': False, 'no_signal': False, 'path_metric': 4, 'llr_sum': 432, 'rnti': 7}
        """
        size = Size(link, A, _frame_length("llrs", llrs))
        values = require_llrs(llrs, size.E, HARD_LEVEL)
        warn_of_dropped_bits(_some_sums(size, values), self.dropped_bits, HARD_LEVEL)
        messages, status = self.report(size, values.reshape(-1, size.E), _checked_rntis(rnti))
        shape = values.shape[:-1]
        return messages.reshape(*shape, A), {name: v.reshape(shape) for name, v in status.items()}


def _some_sums(size: Size, values: NDArray) -> NDArray:
    """Of the first frames' copies. Refuses values that are not a core's inputs."""
    if values.dtype.kind != "i" or (values != values.astype(np.int8)).any():
        raise InputError("the core takes integers from -128 to 127; use quantise() for LLRs")
    some = values.reshape(-1, size.E)[:_MANY_FRAMES, : size.block_length].astype(np.int16)
    return summed_copies(size, some)


def _receive(
    receiver: Receiver, size: Size, llrs: NDArray, rntis: Rntis
) -> tuple[Bits, Passed, NDArray[np.uint16]]:
    frames, search = llrs.reshape(-1, size.E), plain_search
    if len(frames) >= _MANY_FRAMES:
        from ..decoding.compiled.lists import surviving_bits as search
    got, shape = receiver.receive(size, frames, rntis, search), llrs.shape[:-1]
    return got.messages.reshape(*shape, size.A), got.passed.reshape(shape), got.rntis.reshape(shape)


def _checked_rntis(rntis: int | Iterable[int] | None) -> Rntis:
    if rntis is None:
        return None
    listed = list(rntis) if np.iterable(rntis) and not isinstance(rntis, str | bytes) else [rntis]
    if not listed:
        raise InputError("the list of RNTIs is empty; give None to accept any")
    for rnti in listed:
        require_rnti(rnti)
    return np.array(listed).tolist()


def _frame_length(name: str, values: ArrayLike) -> int:
    try:
        return np.shape(values)[-1]
    except (IndexError, ValueError):
        raise InputError(f"{name} must be an array with a frame along its last axis") from None

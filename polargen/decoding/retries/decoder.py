"""The decoder with retries as one value.

Its first attempt is SC, and wins if it passes the CRC. So it fails only on frames on which SC does,
whatever the load, and SC's upper bound holds for it. SC's lower bound does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import index
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...channels import Channel
from ...codes.polar import PolarCode, checked_message_of, require_code
from ...errors import InputError
from ...limits import CUT_SHORT, MAX_RETRIES
from ...support.json_fields import Fields, require, typed
from ..bound import Bounds
from ..fixed_point import FixedPointDecoder
from ..geometry import Geometry, check_retries, require_formats, retry_lanes
from ..interface import VALUES_PER_BATCH, DecoderModel
from ..schedule import Schedule, Split, largest_leaves, prune
from .flip_model import FlipRules, decode_with_retries
from .sharing import Sharing, granted_retries

MASK_BITS = 31
FEWEST_SLOTS = 2  # For each frame.
_MOST_SLOTS, _MOST_PLACES = 1 << 30, 32


@dataclass(frozen=True)
class RetryDecoder(DecoderModel):
    """The bit-exact model of a decoder with retries. Get one from `load_decoder`.

    It takes LLRs of shape (..., length), and gives messages of shape (..., k). Each frame gets all
    the retries that it needs, as do those that the core does not mark as cut short.

    >>> from polargen import RetryDecoder, construct
    >>> code = construct(5, k=8, crc="crc6", channel="bsc:0.02").code
    >>> model = RetryDecoder.for_code(
    ...     code, llr_bits=2, internal_bits=5, flips=[(3, 1), (3, 2)], sharing=(2, 9, 4, 20)
    ... )
    >>> llrs = 1 - 2 * code.encode([1, 1, 0, 1, 0, 0, 1, 0]).astype(int)
    >>> llrs[:4] *= -1
    >>> message, status = model.decode_with_status(llrs)
    >>> message.tolist(), int(status["attempts"])
    ([1, 1, 0, 1, 0, 0, 1, 0], 2)
    """

    kind = "retries"
    title = "retrying"
    is_measured = True
    first_format = 3
    list_size = 1

    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float
    sharing: Sharing
    flips: tuple[tuple[int, int], ...] = field()
    checks_evidence: bool = field(default=True, compare=False)

    @classmethod
    def for_code(
        cls,
        code: PolarCode,
        *,
        llr_bits: int,
        internal_bits: int,
        flips: Sequence[Sequence[int]],
        sharing: Sequence[int],
        llr_scale: float = 1.0,
        lanes: int | None = None,
    ) -> "RetryDecoder":
        """`flips` and `sharing` are as `build` chose them, in the manifest's `decoder`."""
        require_code(code)
        require_formats(llr_bits, internal_bits, llr_scale)
        lanes = retry_lanes(code.n, lanes)
        schedule = Schedule(retry_tree(code, lanes), int(llr_bits), int(internal_bits))
        try:
            table = tuple((index(threshold), index(mask)) for threshold, mask in flips)
            rules = Sharing(*map(index, sharing))
        except (TypeError, ValueError):
            raise InputError("flips must hold pairs of integers, and sharing four") from None
        check_retries(len(table), None, has_crc=bool(code.crc))
        if not (_are_flips(table, schedule) and _is_sharing(rules)):
            raise InputError("these flips or this sharing are out of range")
        return cls(code, schedule, lanes, float(llr_scale), rules, table)

    @cached_property
    def sc(self) -> FixedPointDecoder:
        return FixedPointDecoder(
            self.code, self.schedule, self.lanes, self.llr_scale, self.checks_evidence
        )

    @property
    def rules(self) -> FlipRules:
        return FlipRules(self.schedule.leaf_list(), self.schedule.internal_limit, self.flips)

    @property
    def build_options(self) -> dict[str, Any]:
        return {"retries": self.retries}

    @property
    def summary_rows(self) -> list[tuple[str, str]]:
        slots, reached = self.sharing.slots_per_frame, self.sharing.retries_in_time(self.retries)
        time = f", but time for only {reached}" * (reached < self.retries)
        spare = f"{slots - 1} of every {slots} slots {'is' if slots == 2 else 'are'} spare for them"
        return [("Retries", f"up to {self.retries}{time}; {spare}")]

    @property
    def remedy(self) -> str:
        if self.sharing.retries_in_time(self.retries) < self.retries:
            return "raise --max-latency, or lower the rate"
        return (
            "lower the rate, lengthen the code or give more --retries. If many frames are cut "
            "short, a narrower --llrs-per-beat leaves more slots for retries"
        )

    @property
    def status_bits(self) -> dict[str, int]:
        own = {"cut_short": 1, "attempts": (self.retries + 1).bit_length()}
        return super().status_bits | own

    def llrs_per_beat(self, geometry: Geometry) -> int:
        """A wider port would only be held back."""
        return max(geometry.code_bits // FEWEST_SLOTS, 1)

    def find_codewords(self, llrs: NDArray) -> NDArray[np.uint8]:
        return self.search(llrs)["codewords"]

    def search(self, llrs: NDArray) -> dict[str, NDArray]:
        return decode_with_retries(llrs, self.rules, self._passes)._asdict()

    def at_full_rate(self, llrs: NDArray) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
        """The messages and the tuser of an idle core that gets these frames with no pause."""
        parts = np.array_split(llrs, 1 + llrs.size // VALUES_PER_BATCH)
        inputs = np.concatenate([self._recover(part).astype(np.int16) for part in parts])
        grant = partial(granted_retries, self.sharing, self.retries, len(llrs))
        found = decode_with_retries(inputs, self.rules, self._passes, grant)
        messages, passed = checked_message_of(self.code, found.codewords)
        return messages, ~(passed & self.has_evidence(llrs)) + CUT_SHORT * found.cut_short

    def _passes(self, codewords: NDArray[np.uint8]) -> NDArray[np.bool_]:
        return checked_message_of(self.code, codewords)[1]

    def bound(self, channel: str | Channel) -> Bounds:
        return Bounds(0.0, self.sc.bound(channel).upper)

    def quickest_with(self, lanes: int) -> Self:
        schedule = replace(self.schedule, root=retry_tree(self.code, lanes))
        return replace(self, lanes=lanes, schedule=schedule)

    def to_json(self) -> Fields:
        return {
            "kind": self.kind,
            "retries": self.retries,
            "sharing": self.sharing._asdict(),
            **self.sc.to_json(),
            "flips": [list(flip) for flip in self.flips],
        }

    @classmethod
    def from_json(cls, fields: Fields, code: PolarCode, lanes: int) -> Self:
        sc = FixedPointDecoder.from_json(fields, code, lanes)
        require(bool(code.crc), "crc")
        require(sc.schedule.root == retry_tree(code, lanes), "decoder.leaves")
        flips = tuple(map(tuple, typed(fields, "flips", list)))
        require(_are_flips(flips, sc.schedule), "decoder.flips")
        require(typed(fields, "retries", int) == len(flips), "decoder.retries")
        sharing = Sharing(**typed(fields, "sharing", dict))
        require(_is_sharing(sharing), "decoder.sharing")
        return cls(code, sc.schedule, lanes, sc.llr_scale, sharing, flips, sc.checks_evidence)


def retry_tree(code: PolarCode, lanes: int) -> Split:
    return prune(code.mask, largest_leaves(lanes, in_words=True))


def _are_flips(flips: Sequence[Sequence[int]], schedule: Schedule) -> bool:
    return 0 < len(flips) <= MAX_RETRIES and all(
        _is_within(threshold, schedule.internal_limit) and _is_within(mask, (1 << MASK_BITS) - 1)
        for threshold, mask in flips
    )


def _is_sharing(sharing: Sharing) -> bool:
    is_whole = all(_is_within(count, _MOST_SLOTS) for count in sharing)
    return is_whole and sharing.slots_per_frame >= FEWEST_SLOTS and sharing.places <= _MOST_PLACES


def _is_within(count: object, most: int) -> bool:
    return type(count) is int and 0 < count <= most

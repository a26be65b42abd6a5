"""The successive-cancellation decoder as one value, which gives its model and its bound."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel
from ..channels.spec import parse_known_channel
from ..codes.polar import PolarCode, require_code
from ..support.json_fields import Fields, require, typed
from .bound import Bounds, block_error_bounds
from .check_bits import CheckBits
from .geometry import check_formats, checked_lanes, require_formats
from .interface import DecoderModel
from .model import decode_codewords
from .schedule import Schedule, Split, from_leaves, largest_leaves, mask_of, prune


@dataclass(frozen=True)
class FixedPointDecoder(DecoderModel):
    """The bit-exact model of an SC decoder. Make one with `for_code` or `load_decoder`.

    It takes LLRs of shape (..., length), and gives messages of shape (..., k).

    >>> from polargen import FixedPointDecoder, PolarCode
    >>> model = FixedPointDecoder.for_code(PolarCode(3, [3, 5, 6, 7]), llr_bits=4, internal_bits=6)
    >>> inputs = model.quantise([-2.1, -3.0, -1.8, 0.7, -2.4, -1.6, -2.2, -2.9])
    >>> model.decode(inputs).tolist()  # The fourth sign is wrong.
    [0, 0, 0, 1]
    """

    kind = "sc"
    title = "successive-cancellation"
    list_size = 1

    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float
    checks_evidence: bool = field(default=True, compare=False)

    @classmethod
    def for_code(
        cls,
        code: PolarCode,
        *,
        llr_bits: int,
        internal_bits: int,
        llr_scale: float = 1.0,
        lanes: int | None = None,
    ) -> "FixedPointDecoder":
        """The decoder that `polargen build` emits for these options. One LLR bit is hard input."""
        require_code(code)
        lanes = checked_lanes(code.n, lanes)
        require_formats(llr_bits, internal_bits, llr_scale)
        schedule = Schedule(tree_for(code, lanes), int(llr_bits), int(internal_bits))
        return cls(code, schedule, lanes, float(llr_scale))

    def find_codewords(self, llrs: NDArray) -> NDArray[np.uint8]:
        return decode_codewords(llrs, self.schedule.leaf_list(), self.schedule.internal_limit)

    def bound(self, channel: str | Channel) -> Bounds:
        known = parse_known_channel(channel, self.code.rate)
        return self._evolved(known) if known.is_memoryless else Bounds(0.0, 1.0)

    def sc_figure(self, channel: Channel) -> float:
        return self._evolved(channel).upper

    def _evolved(self, channel: Channel) -> Bounds:
        chain = self.code.matching, self._check_bits, self.min_nonzero_llrs
        return block_error_bounds(self.schedule, channel, self.llr_scale, *chain)

    def quickest_with(self, lanes: int) -> Self:
        if largest_leaves(lanes) == largest_leaves(self.lanes):
            return replace(self, lanes=lanes)
        schedule = replace(self.schedule, root=tree_for(self.code, lanes))
        return replace(self, lanes=lanes, schedule=schedule)

    @cached_property
    def _check_bits(self) -> CheckBits | None:
        sizes = [size for kind, size in self.schedule.leaf_list()]
        return CheckBits.among(self.code, sizes)

    def to_json(self) -> Fields:
        return {
            "list": self.list_size,
            "hard_input": self.hard_input,
            "llr_bits": self.schedule.llr_bits,
            "internal_bits": self.schedule.internal_bits,
            "llr_scale": self.llr_scale,
            **({"min_nonzero_llrs": self.min_nonzero_llrs} if self.min_nonzero_llrs else {}),
            "leaves": [list(leaf) for leaf in self.schedule.leaf_list()],
        }

    @classmethod
    def from_json(cls, fields: Fields, code: PolarCode, lanes: int) -> Self:
        require(fields.get("list", 1) == 1, "decoder.list")
        root = from_leaves(fields["leaves"])
        require(root.level == code.n and np.array_equal(mask_of(root), code.mask), "decoder.leaves")
        widths = typed(fields, "llr_bits", int), typed(fields, "internal_bits", int)
        scale = typed(fields, "llr_scale", int | float)
        check_formats(*widths, scale)
        model = cls(code, Schedule(root, *widths), lanes, scale)
        require(typed(fields, "hard_input", bool) == model.hard_input, "decoder.hard_input")
        needed = fields.get("min_nonzero_llrs", 0)
        if model.min_nonzero_llrs and not needed:
            model = replace(model, checks_evidence=False)
        require(needed == model.min_nonzero_llrs, "decoder.min_nonzero_llrs")
        return model


def tree_for(code: PolarCode, lanes: int) -> Split:
    return prune(code.mask, largest_leaves(lanes))

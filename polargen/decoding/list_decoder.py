"""The CRC-aided list decoder as one value.

Slot 0 can be kept for the path that decides every leaf as SC does, and that path then wins whenever
it passes the CRC. If SC finds the sent codeword, it passes. So the list decoder fails only on
frames on which SC does, and SC's upper bound holds for it. SC's lower bound does not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from operator import index
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel
from ..codes.polar import PolarCode, checked_message_of, require_code
from ..errors import InputError
from ..limits import LIST_SIZES
from ..support.json_fields import Fields, require, typed
from .bound import Bounds
from .fixed_point import FixedPointDecoder
from .forks import WIDEST_LEAF, Plan, exact_plan, is_buildable
from .geometry import (
    check_list,
    checked_lanes,
    list_lanes,
    processing_elements,
    require_formats,
    require_given,
)
from .interface import DecoderModel
from .list_model import ListRules, decode_paths, winners
from .schedule import Schedule, from_leaves, mask_of


@dataclass(frozen=True)
class ListDecoder(DecoderModel):
    """The bit-exact model of a list decoder. Make one with `for_code` or `load_decoder`.

    It takes LLRs of shape (..., length), and gives messages of shape (..., k).

    >>> from polargen import ListDecoder, construct
    >>> code = construct(5, k=3, crc="crc6", channel="bsc:0.02").code
    >>> model = ListDecoder.for_code(
    ...     code, list_size=4, llr_bits=2, internal_bits=5, path_metric_bits=6
    ... )
    >>> message, passed = model.decode_checked(1 - 2 * code.encode([1, 1, 0]).astype(int))
    >>> message.tolist(), bool(passed)
    ([1, 1, 0], True)
    """

    kind = "list"
    title = noun = "list"
    is_measured = True
    first_format = 2

    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float
    forks: tuple[int, ...]  # For each leaf.
    path_metric_bits: int
    keep_sc_path: bool
    list_size: int
    checks_evidence: bool = field(default=True, compare=False)

    @classmethod
    def for_code(
        cls,
        code: PolarCode,
        *,
        list_size: int,
        llr_bits: int,
        internal_bits: int,
        path_metric_bits: int,
        llr_scale: float = 1.0,
        lanes: int | None = None,
        keep_sc_path: bool | None = None,
        leaves: Sequence[tuple[str, int, int]] | None = None,
    ) -> "ListDecoder":
        """`leaves` gives each leaf's kind, size and forks. By default no fork is dropped."""
        require_code(code)
        if isinstance(list_size, Integral) and list_size == 1:
            raise InputError("a list of 1 is successive cancellation; use FixedPointDecoder")
        require_given(path_metric_bits=path_metric_bits)
        require_formats(llr_bits, internal_bits, llr_scale)
        check_list(list_size, path_metric_bits, keep_sc_path, has_crc=bool(code.crc))
        lanes = checked_lanes(code.n, list_lanes(code.n, list_size) if lanes is None else lanes)
        elements, paths = processing_elements(lanes, code.size), int(list_size)
        plan = exact_plan(code.mask, elements, paths)
        if leaves is not None:
            plan = _checked_plan(leaves, code, elements, paths)
        schedule = Schedule(plan.root, int(llr_bits), int(internal_bits))
        keeps = bool(code.crc if keep_sc_path is None else keep_sc_path)
        return cls(
            code, schedule, lanes, float(llr_scale), plan.forks, int(path_metric_bits), keeps, paths
        )

    @cached_property
    def sc(self) -> FixedPointDecoder:
        return FixedPointDecoder(
            self.code, self.schedule, self.lanes, self.llr_scale, self.checks_evidence
        )

    @property
    def leaves(self) -> list[tuple[str, int, int]]:
        pairs = zip(self.schedule.leaf_list(), self.forks, strict=True)
        return [(kind, size, forks) for (kind, size), forks in pairs]

    @property
    def build_options(self) -> dict[str, Any]:
        bits, keeps = self.path_metric_bits, self.keep_sc_path
        return {"list": self.list_size, "path_metric_bits": bits, "keep_sc_path": keeps}

    @property
    def summary_rows(self) -> list[tuple[str, str]]:
        kept = ", one kept for SC" if self.keep_sc_path else ""
        metrics = f"{self.path_metric_bits}-bit metrics"
        forks = "1 fork" if sum(self.forks) == 1 else f"{sum(self.forks)} forks"
        return [("List", f"{self.list_size} paths{kept}, {metrics}, {forks} a frame")]

    @property
    def remedy(self) -> str:
        if self.rules.metric_limit < self.schedule.internal_limit:
            return "raise --path-metric-bits, which is too few to hold one LLR, or leave it out"
        if self.list_size < max(LIST_SIZES):
            return "lower the rate, or lengthen the list or the code"
        return super().remedy

    @property
    def plan(self) -> Plan:
        return Plan(self.schedule.root, self.forks)

    def with_plan(self, plan: Plan) -> Self:
        return replace(self, schedule=replace(self.schedule, root=plan.root), forks=plan.forks)

    def within(self, code: PolarCode, schedule: Schedule, lanes: int) -> Self:
        forks = (0,) * (code.n - self.code.n) + self.forks
        return replace(super().within(code, schedule, lanes), forks=forks)

    def quickest_with(self, lanes: int) -> Self:
        """Forks are chosen for leaves, so with other leaves it assumes none."""
        elements, own = (processing_elements(each, self.code.size) for each in (lanes, self.lanes))
        plan = self.plan
        if min(elements, WIDEST_LEAF) != min(own, WIDEST_LEAF):
            root, forks = exact_plan(self.code.mask, elements, self.list_size)
            plan = Plan(root, (0,) * len(forks))
        return replace(self.with_plan(plan), lanes=lanes)

    @property
    def rules(self) -> ListRules:
        return ListRules(
            self.schedule.leaf_list(),
            self.forks,
            self.list_size,
            self.keep_sc_path,
            self.schedule.internal_limit,
            metric_limit=(1 << self.path_metric_bits) - 1,
        )

    @property
    def is_bounded(self) -> bool:
        return self.keep_sc_path

    def find_codewords(self, llrs: NDArray) -> NDArray[np.uint8]:
        return list_decode(self.code, llrs.astype(np.int32), self.rules)

    def bound(self, channel: str | Channel) -> Bounds:
        upper = self.sc.bound(channel).upper
        return Bounds(0.0, upper if self.keep_sc_path else 1.0)

    def to_json(self) -> Fields:
        return {
            "kind": self.kind,
            **self.sc.to_json(),
            "list": self.list_size,
            "path_metric_bits": self.path_metric_bits,
            "keep_sc_path": self.keep_sc_path,
            "forks": list(self.forks),
        }

    @classmethod
    def from_json(cls, fields: Fields, code: PolarCode, lanes: int) -> Self:
        sc = FixedPointDecoder.from_json(fields | {"list": 1}, code, lanes)
        paths, bits = typed(fields, "list", int), typed(fields, "path_metric_bits", int)
        keeps, forks = typed(fields, "keep_sc_path", bool), tuple(typed(fields, "forks", list))
        check_list(paths, bits, keeps, has_crc=bool(code.crc))
        plan = Plan(sc.schedule.root, forks)
        require(is_buildable(plan, processing_elements(lanes, code.size), paths), "decoder.forks")
        return cls(
            code, sc.schedule, lanes, sc.llr_scale, forks, bits, keeps, paths, sc.checks_evidence
        )


def list_decode(code: PolarCode, llrs: NDArray, rules: ListRules) -> NDArray[np.uint8]:
    """From the tree's inputs to the winning codewords, both of shape (frames, 2^n)."""
    codewords, metrics = decode_paths(llrs, rules)
    slots = winners(metrics, checked_message_of(code, codewords)[1], rules.keeps_sc_path)
    return codewords[np.arange(len(slots)), slots]


def _checked_plan(
    leaves: Sequence[tuple[str, int, int]], code: PolarCode, elements: int, paths: int
) -> Plan:
    try:
        rows = [(kind, index(size), index(forks)) for kind, size, forks in leaves]
        root = from_leaves([(kind, size) for kind, size, _ in rows])
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"leaves must hold each leaf's kind, size and forks ({error})") from None
    plan = Plan(root, tuple(forks for _, _, forks in rows))
    is_of_code = root.level == code.n and np.array_equal(mask_of(root), code.mask)
    if not (is_of_code and is_buildable(plan, elements, paths)):
        raise InputError("these leaves do not suit this code, list size and number of lanes")
    return plan

"""A checked request for a code. Light to import, so that bad input is refused at once."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..channels import Channel, Family
from ..channels.spec import parse_channel
from ..codes.polar import PolarCode
from ..errors import InputError


@dataclass(frozen=True)
class Method:
    """How bit channels are bounded."""

    masses: int = limits.DEFAULT_MASSES
    metric: str = "bhattacharyya"
    degrade: str = "merge"
    cost: str = "bhattacharyya"
    plain: bool = False
    shortcut: float | None = None

    def __post_init__(self) -> None:
        limits.require_integer("masses", self.masses, 2, limits.MAX_MASSES)
        limits.require_choice("metric", self.metric, limits.METRICS)
        limits.require_choice("degrade", self.degrade, limits.DEGRADERS)
        limits.require_choice("cost", self.cost, limits.COSTS)
        if self.shortcut is not None:
            if not _is_within(self.shortcut, 0, 1):
                raise InputError(f"shortcut must be above 0 and at most 1, not {self.shortcut!r}")
            if self.plain:
                raise InputError("plain runs with no shortcut; give only one of the two")


@dataclass(frozen=True)
class Request:
    n: int
    k: int | None
    channel: Channel | Family
    budget: float
    enforce_budget: bool
    order: NDArray[np.intp] | None  # The user's ranking, most reliable first.

    @classmethod
    def checked(
        cls,
        n: int,
        rate: float | None,
        k: int | None,
        channel: str | Channel,
        budget: float | None,
        order: ArrayLike | None,
    ) -> "Request":
        limits.require_n(n)
        length = 1 << int(n)
        k = bits_for(n, rate, k)
        ranked = length if order is None else PolarCode(n, order).k
        if k is not None:
            limits.require_integer("k", k, 1, ranked)
        if budget is not None and not _is_within(budget, limits.SMALLEST_BOUND, 1):
            raise InputError(
                f"budget must be above {limits.SMALLEST_BOUND} and at most 1, not {budget!r}"
            )
        parsed = parse_channel(channel, k / length if k else None)
        if k is None and not isinstance(parsed, Channel):
            raise InputError(
                "give a rate (--rate 0.4 or --k), a noise level (--channel bsc:0.05), or both"
            )
        return cls(
            n=int(n),
            k=None if k is None else int(k),
            channel=parsed,
            budget=limits.DEFAULT_BUDGET if budget is None else float(budget),
            enforce_budget=budget is not None,
            order=None if order is None else np.asarray(order, dtype=np.intp),
        )


def bits_for(n: int, rate: float | None, k: int | None) -> int | None:
    if rate is None:
        return k
    if k is not None:
        raise InputError("give a rate or k, not both")
    if not _is_within(rate, 0, 1):
        hint = f"; a percentage is written {rate:g}%" if _is_within(rate, 2, 100) else ""
        raise InputError(f"rate must be above 0 and at most 1, not {rate!r}{hint}")
    k = math.floor(rate * (1 << n) + 0.5)
    if k == 0:
        raise InputError(f"rate {rate} of {1 << n} bits is no bit at all; raise rate or n")
    return k


def _is_within(value: object, above: float, at_most: float) -> bool:
    return isinstance(value, Real) and above < float(value) <= at_most

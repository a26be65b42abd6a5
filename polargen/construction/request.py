"""A checked request for a code. Light to import, so that bad input is refused at once."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import limits
from ..channels import Channel, ChannelFamily, Gaussian
from ..channels.spec import parse_channel
from ..codes.crc import Crc, parse_crc
from ..codes.matching import RateMatching, candidates
from ..codes.polar import PolarCode, require_array, require_usable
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
        limits.require_choice("metric", self.metric, (*limits.METRICS, limits.DECODER_METRIC))
        limits.require_choice("degrade", self.degrade, limits.DEGRADERS)
        limits.require_choice("cost", self.cost, limits.COSTS)
        if self.shortcut is not None:
            if not _is_within(self.shortcut, 0, 1):
                raise InputError(f"shortcut must be above 0 and at most 1, not {self.shortcut!r}")
            if self.plain:
                raise InputError("plain runs with no shortcut; give only one of the two")


@dataclass(frozen=True)
class Request:
    matchings: tuple[RateMatching, ...]  # The candidates, of one length, in either bit order.
    k: int | None
    crc: Crc | None
    channel: Channel | ChannelFamily
    budget: float
    enforce_budget: bool
    order: NDArray[np.intp] | None  # The user's ranking, most reliable first.

    @classmethod
    def checked(
        cls,
        n: int | None,
        *,
        length: int | None,
        rate_matching: str | None,
        crc: str | int | Crc | None,
        rate: float | None,
        k: int | None,
        channel: str | Channel,
        budget: float | None,
        order: ArrayLike | None,
        bit_reversed: bool | None = None,
    ) -> "Request":
        matchings, check = candidates(n, length, rate_matching or "auto"), parse_crc(crc)
        length = matchings[0].length
        k = bits_for(length, rate, k)
        if order is not None:
            order = require_array("order", order)
            ranked = PolarCode(n or _n_of(order), order).n
            order = np.asarray(order, dtype=np.intp)
            # A long order is cut down to each mother code, and a short one is the mother code.
            fitting = [each for each in matchings if each.n <= ranked]
            matchings = fitting or candidates(ranked, length, rate_matching or "auto")
        matchings = _with_room(matchings, k, check, order)
        if budget is not None and not _is_within(budget, limits.SMALLEST_BOUND, 1):
            raise InputError(
                f"budget must be above {limits.SMALLEST_BOUND} and at most 1, not {budget!r}"
            )
        parsed = parse_channel(channel, k / length if k else None)
        if k is None and not isinstance(parsed, Channel):
            raise InputError(
                "give a rate (--rate 0.4 or --k), a noise level (--channel bsc:0.05), or both"
            )
        has_choice = bit_reversed is None and not parsed.is_memoryless and not matchings[0].method
        orders = (False, True) if has_choice else (bool(bit_reversed),)
        return cls(
            matchings=tuple(each.in_order(order) for each in matchings for order in orders),
            k=None if k is None else int(k),
            crc=check,
            channel=parsed,
            budget=limits.DEFAULT_BUDGET if budget is None else float(budget),
            enforce_budget=budget is not None,
            order=order,
        )

    @classmethod
    def of_code(cls, code: PolarCode, channel: Channel, budget: float) -> "Request":
        """The request for the bounds of a given code. Its budget is not enforced."""
        return cls((code.matching,), code.k, code.crc, channel, budget, False, code.info)

    @property
    def length(self) -> int:
        return self.matchings[0].length

    @property
    def is_open(self) -> bool:
        """Whether the rate or the noise level is left to be found."""
        return not (self.k and isinstance(self.channel, Channel))

    @property
    def is_set(self) -> bool:
        """Whether the code is the whole of the user's order."""
        return self.order is not None and len(self.order) == (self.k or 0) + self.crc_bits

    @property
    def crc_bits(self) -> int:
        return self.crc.bits if self.crc else 0

    def loosened(self) -> "Request":
        """Its budget is on the block error, and the sum of Z is about ten times that."""
        return replace(self, budget=min(10 * self.budget, 1), enforce_budget=False)

    def on(self, channel: Channel) -> str:
        """The words "K = ... on ...", for an error message."""
        assert self.k is not None
        return f"K = {self.k} on {channel.describe(self.k / self.length)}"

    def noisiest(self, channel: Channel) -> str:
        """The channel as `--channel` spells it, and for Gaussian noise in dB as well."""
        assert self.k is not None
        is_gaussian = isinstance(channel, Gaussian)
        return channel.spec + f", which is {channel.describe(self.k / self.length)}" * is_gaussian


def _n_of(indices: NDArray) -> int:
    """The least n for which all the indices are in range. `PolarCode` refuses bad ones later."""
    top = int(indices.max()) if indices.size and indices.dtype.kind in "iu" else 1
    return min(max(top.bit_length(), 1), limits.MAX_N)


def _with_room(
    matchings: list[RateMatching], k: int | None, crc: Crc | None, order: NDArray[np.intp] | None
) -> list[RateMatching]:
    """The matchings that have an index for each bit of the message and of the CRC."""
    rooms = [
        each.capacity if order is None else int(np.count_nonzero(each.allows(order)))
        for each in matchings
    ]
    most, widest = max(rooms), matchings[int(np.argmax(rooms))]
    # With a CRC or rate matching, a k that is too large gets a fuller message below.
    is_explained = (crc or widest.method) and isinstance(k, Integral) and k > most
    if k is not None and not is_explained:
        limits.require_integer("k", k, 1, max(most, 1))
    needed = int(k or 1) + (crc.bits if crc else 0)
    if needed <= most:
        return [each for each, room in zip(matchings, rooms, strict=True) if room >= needed]
    what = f"{k or 1} message bit{'s' if k and k > 1 else ''}"
    what += f" and {crc.bits} CRC bits" if crc else ""
    if needed > widest.length:
        raise InputError(
            f"a length of {widest.length} cannot hold {what}; it must be {needed} or more"
        )
    if needed > widest.size:
        raise InputError(
            f"a mother code of {widest.size} bits cannot hold {what}; "
            "shorten or puncture a longer one"
        )
    assert order is not None
    if needed <= len(order):
        require_usable(widest, order)
    raise InputError(f"the {len(order)} given indices cannot hold {what}")


def bits_for(length: int, rate: float | None, k: int | None) -> int | None:
    if rate is None:
        return k
    if k is not None:
        raise InputError("give a rate or k, not both")
    if not _is_within(rate, 0, 1):
        hint = f"; a percentage is written {rate:g}%" if _is_within(rate, 2, 100) else ""
        raise InputError(f"rate must be above 0 and at most 1, not {rate!r}{hint}")
    k = math.floor(rate * length + 0.5)
    if k == 0:
        raise InputError(
            f"rate {rate} of {length} bits is no bit at all; raise the rate or the length"
        )
    return k


def _is_within(value: object, above: float, at_most: float) -> bool:
    return isinstance(value, Real) and above < float(value) <= at_most

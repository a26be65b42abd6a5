"""A constructed code and what is known about it."""

import math
from dataclasses import asdict, dataclass, field, fields
from typing import Any, NamedTuple

from ..channels import Channel, Floats, channel_from_json
from ..codes.crc import parse_crc
from ..codes.polar import PolarCode
from ..support.json_fields import Fields, require, typed
from .request import Method

MAX_LISTED_N = 20


class Alternative(NamedTuple):
    """The code that polargen would have chosen in place of a given one."""

    upper: float
    lower: float
    differing_indices: int


@dataclass(frozen=True, eq=False)
class Summary:
    """A code, the channel it was chosen for, and its bounds there.

    `upper` and `lower` enclose the sum of the metric over the information set. `upper` therefore
    bounds the block error of ideal SC decoding; `lower` only shows how tight `upper` is.
    Beyond QPSK, where a symbol's bits share their noise, both are only estimates.
    """

    code: PolarCode
    channel: Channel
    budget: float
    upper: float
    lower: float
    max_rate_degraded: float
    max_rate_upgraded: float
    undecided: int
    method: Method
    alternative: Alternative | None

    @classmethod
    def from_json(cls, stored: Fields, code: PolarCode) -> "Summary":
        require(0 < typed(stored, "budget", int | float) <= 1, "budget")
        channel = channel_from_json(stored["channel"])
        lower, upper = stored_bounds(stored, channel.figure)
        require(stored[channel.figure]["metric"] == stored["method"]["metric"], "bound.metric")
        return Summary(
            code=code,
            channel=channel,
            budget=stored["budget"],
            upper=upper,
            lower=lower,
            max_rate_degraded=typed(stored["max_rate"], "degraded", int | float),
            max_rate_upgraded=typed(stored["max_rate"], "upgraded", int | float),
            undecided=typed(stored, "undecided", int),
            method=Method(**{each.name: stored["method"][each.name] for each in fields(Method)}),
            alternative=Alternative(**stored["alternative"]) if "alternative" in stored else None,
        )

    @property
    def channel_text(self) -> str:
        return self.channel.describe(self.code.rate)

    def to_json(self) -> dict[str, Any]:
        """The result as `polargen construct --json` prints it.

        >>> import polargen
        >>> polargen.construct(3, k=4, channel="bec:0.5").to_json()["info"]
        [3, 5, 6, 7]
        """
        code, channel = self.code, self.channel
        states_order = code.bit_reversed or not channel.is_memoryless
        return {
            "n": code.n,
            "k": code.k,
            "length": code.length,
            "rate_matching": code.rate_matching,
            "crc": code.crc and code.crc.name,
            **({"crc_polynomial": hex(code.crc.polynomial)} if code.crc else {}),
            **({"bit_reversed": code.bit_reversed} if states_order else {}),
            "channel": channel.to_json(),
            "budget": self.budget,
            "bound": None,
            channel.figure: {
                "metric": self.method.metric,
                "upper": self.upper,
                "lower": self.lower,
            },
            "max_rate": {"degraded": self.max_rate_degraded, "upgraded": self.max_rate_upgraded},
            "undecided": self.undecided,
            "method": asdict(self.method),
            **({"alternative": self.alternative._asdict()} if self.alternative else {}),
            **({"info": code.info.tolist()} if code.n <= MAX_LISTED_N else {}),
        }


@dataclass(frozen=True, eq=False)
class Construction(Summary):
    """What `construct` gives: a `code`, its `channel` and `budget`, and the bounds there.

    `upper` bounds the block error of ideal SC decoding, and `lower` shows how tight that is.
    Beyond QPSK they are only estimates, since a symbol's bits share their noise.
    `log_upper` and `log_lower`, of shape (2^n,), bound the logarithm of each bit channel's metric.

    >>> import polargen
    >>> design = polargen.construct(5, k=8, channel="bsc:0.02")
    >>> design.lower <= design.upper < 0.01, design.log_upper.shape
    (True, (32,))
    """

    log_upper: Floats = field(repr=False)
    log_lower: Floats = field(repr=False)


def stored_bounds(owner: Fields, name: str = "bound") -> tuple[float, float]:
    """Read and check the lower and the upper value of a stored `bound`."""
    lower, upper = (typed(owner[name], side, int | float) for side in ("lower", "upper"))
    require(0 <= lower < math.inf and 0 <= upper < math.inf, name)
    return lower, upper


def format_for(code: PolarCode) -> int:
    """Format 1 has no CRC and no rate matching, and its readers must refuse a code that has."""
    return 2 if code.options else 1


def stored_chain(stored: Fields) -> Fields:
    """Read a stored code's CRC and rate matching, as arguments for `PolarCode`."""
    if stored.get("format", 1) < 2:
        require(not stored.get("crc") and not stored.get("rate_matching"), "format")
        return {}
    chain = {}
    if crc := parse_crc(typed(stored, "crc", str | None)):
        require(stored["crc_polynomial"] == hex(crc.polynomial), "crc_polynomial")
        chain["crc"] = crc.name
    if method := typed(stored, "rate_matching", str | None):
        chain |= {"length": typed(stored, "length", int), "rate_matching": method}
    return chain

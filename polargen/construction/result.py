"""A constructed code and what is known about it."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from ..channels import Channel, Floats
from ..code import PolarCode
from .request import Method

MAX_LISTED_N = 20


class Alternative(NamedTuple):
    """The code that polargen would have chosen in place of a given one."""

    upper: float
    lower: float
    differing_indices: int


@dataclass(frozen=True, eq=False)
class Construction:
    """A code, the channel it was chosen for, and its bounds there.

    `upper` and `lower` enclose the sum of the metric over the information set. `upper` therefore
    bounds the block error of ideal SC decoding; `lower` only shows how tight `upper` is.
    `log_upper` and `log_lower` enclose the natural logarithm of each bit channel's metric.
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
    log_upper: Floats = field(repr=False)
    log_lower: Floats = field(repr=False)
    alternative: Alternative | None = None

    def to_json(self) -> dict[str, Any]:
        code = self.code
        return {
            "n": code.n,
            "k": code.k,
            "channel": self.channel.to_json(),
            "budget": self.budget,
            "bound": {"metric": self.method.metric, "upper": self.upper, "lower": self.lower},
            "max_rate": {"degraded": self.max_rate_degraded, "upgraded": self.max_rate_upgraded},
            "undecided": self.undecided,
            "method": asdict(self.method),
            **({"alternative": self.alternative._asdict()} if self.alternative else {}),
            **({"info": code.info.tolist()} if code.n <= MAX_LISTED_N else {}),
        }

"""The bit-exact model of the NR decoder core."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..decoding.list_model import ListRules, exact_forks
from .layout import layout_of
from .receiving import Receiver, leaves_of, summed_copies
from .size import Size

# The best single scale: a larger one clips the LLRs of the highest rates, and a smaller one is too
# coarse for those of the lowest.
LLR_SCALE, LLR_LIMIT = 12.0, 127
# The sum of a bit's copies saturates as if it had this many bits; its low ones are then dropped.
SUM_BITS = 9
INTERNAL_BITS = 7
# The input for a hard decision: the least that is a whole step at every internal width.
HARD_LEVEL = 16
# A further internal bit halves the step, so metrics need one too, or low rates saturate them.
METRIC_HEADROOM = 2
# The frozen leaves of the longest, lowest-rate codes charge every path nearly this sum of LLRs.
_HEAVIEST_CHARGE = 80
# More forks cost clocks, and save errors only at rates of almost 1.
MOST_FORKS = {"rate1": 3, "parity": 3}


@dataclass(frozen=True)
class FixedPointReceiver(Receiver):
    list_size: int
    internal_bits: int
    path_metric_bits: int
    llr_scale: float = LLR_SCALE  # Only `quantise` uses it; the core takes integers.
    checks_evidence: bool = field(default=True, compare=False)

    @property
    def dropped_bits(self) -> int:
        return SUM_BITS - self.internal_bits

    @property
    def internal_limit(self) -> int:
        return (1 << self.internal_bits - 1) - 1

    @property
    def safe_metric_bits(self) -> int:
        """The fewest metric bits with which the paths cannot all saturate and lose their order."""
        return int(_HEAVIEST_CHARGE * self.llr_scale / 2**self.dropped_bits).bit_length()

    def forks(self, kind: str, size: int) -> int:
        return min(exact_forks(kind, size, self.list_size), MOST_FORKS.get(kind, size))

    def rules(self, size: Size, segment: int) -> ListRules:
        leaves, metric_limit = leaves_of(size, segment), (1 << self.path_metric_bits) - 1
        forks = [self.forks(*leaf) for leaf in leaves]
        return ListRules(leaves, forks, self.list_size, False, self.internal_limit, metric_limit)

    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        """Sum each bit's copies, round off the dropped bits with halves going up, and saturate."""
        sums, dropped = summed_copies(size, llrs.astype(np.int16)), self.dropped_bits
        magnitudes = np.abs(sums) + (1 << dropped >> 1) >> dropped
        inputs = np.sign(sums) * np.minimum(magnitudes, self.internal_limit)
        inputs[:, layout_of(size).shortened] = self.internal_limit
        return inputs


def quantised(llrs: NDArray, scale: float = LLR_SCALE) -> NDArray[np.int8]:
    finite = np.clip(llrs, -LLR_LIMIT, LLR_LIMIT)
    return np.rint(np.clip(finite * scale, -LLR_LIMIT, LLR_LIMIT)).astype(np.int8)

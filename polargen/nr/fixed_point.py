"""The bit-exact model of the NR decoder core."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..codes.transform import transform
from ..decoding.list_model import ListRules, decode_with_shared_metric, exact_forks
from .layout import Indices, layout_of
from .receiving import Receiver, Rntis, leaves_of, summed_copies
from .sending import Bits
from .size import LARGEST_N, LONGEST_BLOCK, Size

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

    @property
    def status_bits(self) -> dict[str, int]:
        """The widths of the fields that decoding gives. One segment's sums need a bit less."""
        code_bits = 1 << max(LARGEST_N.values())
        steps = ((LLR_LIMIT + 1) * LONGEST_BLOCK >> self.dropped_bits) + code_bits
        sums = {"path_metric": code_bits * self.internal_limit, "llr_sum": steps}
        return {"crc_failed": 1, "no_signal": 1} | {n: s.bit_length() + 1 for n, s in sums.items()}

    def report(self, size: Size, llrs: NDArray, rntis: Rntis) -> tuple[Bits, dict[str, NDArray]]:
        """Each frame's message, and the fields of its status beat."""
        got, length = self.receive(size, llrs, rntis, _whole_metrics), size.block_length
        parts = (llrs[:, segment * length :][:, :length] for segment in range(size.segments))
        return got.messages, {
            "crc_failed": ~got.passed,
            "no_signal": ~got.has_evidence,
            "path_metric": got.metrics.astype(np.int64),
            "llr_sum": np.sum([abs(self._rounded(size, part)).sum(axis=1) for part in parts], 0),
            "rnti": got.rntis,
        }

    def forks(self, kind: str, size: int) -> int:
        return min(exact_forks(kind, size, self.list_size), MOST_FORKS.get(kind, size))

    def rules(self, size: Size, segment: int) -> ListRules:
        leaves, metric_limit = leaves_of(size, segment), (1 << self.path_metric_bits) - 1
        forks = [self.forks(*leaf) for leaf in leaves]
        return ListRules(leaves, forks, self.list_size, False, self.internal_limit, metric_limit)

    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        inputs = np.clip(self._rounded(size, llrs), -self.internal_limit, self.internal_limit)
        inputs[:, layout_of(size).shortened] = self.internal_limit
        return inputs

    def _rounded(self, size: Size, llrs: NDArray) -> NDArray:
        """Sum each bit's copies, and round off the dropped bits with halves going up."""
        sums, dropped = summed_copies(size, llrs.astype(np.int16)), self.dropped_bits
        return np.sign(sums) * (np.abs(sums) + (1 << dropped >> 1) >> dropped)


def _whole_metrics(llrs: NDArray, rules: ListRules, indices: Indices) -> tuple[Bits, NDArray]:
    """A lone path has no register of its own for a metric, so its sum never saturates."""
    rules = rules._replace(metric_limit=math.inf) if rules.paths == 1 else rules
    codewords, metrics, shared = decode_with_shared_metric(llrs, rules)
    return transform(codewords)[..., indices], metrics + shared[:, None]


def quantised(llrs: NDArray, scale: float = LLR_SCALE) -> NDArray[np.int8]:
    finite = np.clip(llrs, -LLR_LIMIT, LLR_LIMIT)
    return np.rint(np.clip(finite * scale, -LLR_LIMIT, LLR_LIMIT)).astype(np.int8)

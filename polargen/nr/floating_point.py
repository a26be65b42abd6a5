"""The ideal receiver: min-sum in floating point, with every fork."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..decoding.list_model import ListRules
from .layout import layout_of
from .leaves import forks_of, leaves_of
from .receiving import Receiver, summed_copies
from .size import Size

# Sums of all of a block's LLRs stay finite in single precision, and below a shortened bit's.
_SUREST, _SHORTENED = 1e24, 1e30


@dataclass(frozen=True)
class FloatReceiver(Receiver):
    list_size: int

    def rules(self, size: Size, segment: int) -> ListRules:
        leaves = leaves_of(size, segment)
        forks = [forks_of(*leaf, self.list_size, most={}) for leaf in leaves]
        return ListRules(leaves, forks, self.list_size, False, math.inf, math.inf)

    def tree_inputs(self, size: Size, llrs: NDArray) -> NDArray:
        finite = np.clip(llrs, np.float64(-_SUREST), _SUREST).astype(np.float32)
        inputs = summed_copies(size, finite)
        inputs[:, layout_of(size).shortened] = _SHORTENED
        return inputs

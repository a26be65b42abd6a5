"""Where the list decoder's loops are cut by registers. Program and datapath both follow this.

After the step that forms a leaf's LLRs, one clock *weighs* them. Each fork then *prices* and
compares the candidates, and *moves* the survivors. Last, the next step's operands cross over from
the banks of the paths' ancestors.
"""

from collections.abc import Sequence
from typing import NamedTuple

# A word that is written to a memory can be an operand this many clocks later.
MEMORY_ROUND_TRIP = 3
# The most terms that are summed in one clock, as a level.
SUMMED_LEVEL = 3


class Pipeline(NamedTuple):
    fork_clocks: int  # 1 if paths move in the clock that prices them, or else 2.
    quick_lanes: int  # So many lanes can cross in the clock in which paths move.
    settling_clocks: int  # 1 if bits that were weighed get a clock of their own to reach g.


class Dimensions(NamedTuple):
    """What a datapath has to provide for."""

    lanes: int
    top: int  # The root's level, at its highest.
    pipeline: Pipeline
    leaf_levels: Sequence[int]  # Of leaves that are not frozen.
    forms_frozen: bool  # Whether a frozen leaf's LLRs are ever formed by a step of their own.
    in_block_ram: bool = False  # The LLR banks. If not, the tools choose.


# A longer list has a deeper sorter and a wider crossbar.
PIPELINES = {2: Pipeline(1, 16, 0), 4: Pipeline(2, 8, 0), 8: Pipeline(2, 0, 1)}


def charging_clocks(level: int) -> int:
    """From the last word of a frozen leaf to its charge being added, for words of 2^level lanes."""
    return 2 + max(level - SUMMED_LEVEL, 0)

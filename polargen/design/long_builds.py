"""Warnings before a step that takes minutes or gigabytes. The rules are fitted to timed builds."""

import math

from ..construction import auto_masses_cap
from ..construction.request import Request
from ..limits import DEFAULT_BUDGET, DEFAULT_MASSES
from .hardware import HardwareOptions

# Efforts are logarithms: each step up doubles the time, and at this one it passes about a minute.
_MINUTES = 20
# Writing 250,000 LUTs takes about a minute and a gigabyte. A block RAM costs as much as 60 LUTs.
_MANY_LUTS, _LUTS_PER_BLOCK_RAM = 250_000, 60


def of_designing(
    request: Request, options: HardwareOptions, masses: int | str | None, codes: int = 1
) -> str | None:
    """`masses` is None for --metric decoder, which constructs no code by them."""
    n, is_soft = request.matchings[-1].n, request.channel.family not in ("bsc", "bec")
    if masses is not None:
        most = masses if isinstance(masses, int) else auto_masses_cap(n)
        if most > DEFAULT_MASSES and n + 2 * math.log2(most / DEFAULT_MASSES) >= _MINUTES:
            return f"with up to {most} masses, constructing this code may take minutes"
    effort = n + (5 if options.list > 1 else 3 * (is_soft and options.llr_scale is None))
    effort += is_soft and (options.internal_bits or 0) > 10
    if masses is None:  # A list must be measured down to the budget.
        effort += 1 + (options.list > 1) * round(math.log10(DEFAULT_BUDGET / request.budget) / 1.5)
    effort += (codes - 1).bit_length() + 4 * (codes > 1 and not request.channel.is_memoryless)
    return "designing this decoder may take minutes" if effort >= _MINUTES else None


def of_writing(luts: float, block_rams: int) -> str | None:
    size = luts + _LUTS_PER_BLOCK_RAM * block_rams
    if size < _MANY_LUTS:
        return None
    return (
        f"this decoder has roughly {float(f'{luts:.2g}'):,.0f} LUTs and {block_rams:,} "
        "block RAMs, so writing its Verilog may take minutes and gigabytes of memory"
    )

"""Choosing the information set, with bounds on every bit channel."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from .. import limits
from ..channels import Channel
from ..codes.crc import warn_of_a_missing_top_term
from ..errors import DesignError, InputError
from ..support.progress import Progress
from .request import Method, Request
from .result import Construction
from .shortest import LengthSearch, leaves_length_open

__all__ = ["Construction", "construct"]

_FIRST_AUTO_MASSES = 16


def construct(
    n: int | None = None,
    *,
    length: int | None = None,
    rate_matching: str | None = "auto",
    crc: str | int | None = None,
    rate: float | None = None,
    k: int | None = None,
    channel: str | Channel = "bsc",
    budget: float | None = None,
    masses: int | Literal["auto"] = limits.DEFAULT_MASSES,
    metric: str = "bhattacharyya",
    degrade: str = "merge",
    cost: str = "bhattacharyya",
    plain: bool = False,
    shortcut: float | None = None,
    order: ArrayLike | None = None,
    bit_reversed: bool | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Construction:
    """Construct a code of 2^n bits or of `length`, with the options of `polargen construct`.

    Of the rate (or k), the channel's noise level and the budget, give two and get the third.
    Given k, the noise level and the budget, but no `n` or `length`, it finds the shortest frame.
    With `order`, a list of indices from the most reliable down, the code is its first ones.
    Beyond QPSK the code has the better bit order, unless `bit_reversed` gives one.
    Raises `InputError` for a bad argument, and `DesignError` if the three cannot be met together.

    >>> import polargen
    >>> design = polargen.construct(3, k=4, channel="bec:0.5")
    >>> design.code.info.tolist(), round(design.upper, 2)
    ([3, 5, 6, 7], 0.63)
    """
    asked: dict[str, Any] = {"n": n, "length": length, "rate_matching": rate_matching, "crc": crc}
    asked |= {"rate": rate, "k": k, "channel": channel, "budget": budget}
    asked |= {"order": order, "bit_reversed": bit_reversed}
    options: dict[str, Any] = {"metric": metric, "degrade": degrade, "cost": cost}
    options |= {"plain": plain, "shortcut": shortcut}
    if leaves_length_open(asked):
        meets = partial(meets_budget, masses=masses, threads=threads, **options)
        asked["length"] = LengthSearch(asked).run(meets, progress or (lambda *_: None)).length
    request = Request.checked(**asked)
    warn_of_a_missing_top_term(crc)
    return solve(request, masses, threads, progress, **options)


def solve(
    request: Request,
    masses: int | Literal["auto"],
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Construction:
    """Construct the code for a checked request. `options` are the other fields of a `Method`."""
    method = _checked_method(masses, threads, options)
    if progress:
        progress("Loading or compiling the construction kernels", None)
    # numba is slow to import, so bad input is refused before it is.
    from .choose_matching import MatchingChooser

    while masses == "auto" and method.masses < auto_masses_cap(request.matchings[-1].n):
        try:
            result = MatchingChooser(request, method, threads, progress).solve()
            if result.undecided == 0:
                return result
            del result
        except DesignError:
            pass  # Tighter bounds may yet meet the budget.
        method = replace(method, masses=2 * method.masses)
    return MatchingChooser(request, method, threads, progress).solve()


def meets_budget(
    request: Request, masses: int | Literal["auto"], threads: int | None = None, **options: Any
) -> bool:
    """Whether `solve` succeeds, with K and the channel given."""
    method = _checked_method(masses, threads, options)
    most = auto_masses_cap(request.matchings[-1].n) if masses == "auto" else masses
    from .choose_matching import MatchingChooser

    while (verdict := MatchingChooser(request, method, threads, None).meets_budget()) is None:
        if method.masses >= most:
            return False
        method = replace(method, masses=2 * method.masses)
    return verdict


def _checked_method(
    masses: int | Literal["auto"], threads: int | None, options: dict[str, Any]
) -> Method:
    method = Method(_FIRST_AUTO_MASSES if masses == "auto" else masses, **options)
    if method.metric == limits.DECODER_METRIC:
        raise InputError(
            "the metric decoder applies the budget to the hardware, and `construct` makes none; "
            "give it to `build`"
        )
    if threads is not None:
        limits.require_integer("threads", threads, 1, 1024)
    return method


def auto_masses_cap(n: int) -> int:
    """Where `masses="auto"` stops refining: lower for long codes, to keep it to minutes."""
    return 512 if n <= 10 else 256 if n <= 15 else 128 if n <= 18 else 64 if n <= 21 else 32

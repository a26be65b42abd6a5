"""Choosing a code from the command line's options, and describing it."""

from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..rounding import show_lower, show_upper
from ..running import Progress
from .output import warn

if TYPE_CHECKING:
    from ..construction import Construction


class CodeChoice:
    """The options of `construct`. Making one is quick, and reads every input file."""

    def __init__(self, options: dict[str, Any]) -> None:
        from ..construction.request import Request

        self._options = options = dict(options)
        if options["n"] is None:
            raise InputError("give --n, for a code of 2^n bits; for example --n 10 --rate 0.4")
        names = ("n", "rate", "k", "channel", "budget")
        self.request = Request.checked(**{name: options[name] for name in names}, order=None)

    def construct(self, progress: Progress) -> "Construction":
        from ..construction import construct

        return construct(**self._options, progress=progress)


def warn_about(construction: "Construction") -> None:
    bound = f"the bound on {construction.channel} is {show_upper(construction.upper)}"
    advice = "lower the rate, raise n, or leave the noise level out to find one that works"
    if construction.upper >= 1:
        warn(f"{bound}, which guarantees nothing: every frame may fail; {advice}")
    elif construction.upper > construction.budget:
        warn(f"{bound}, over the default budget of {construction.budget:g}; {advice}")


def code_rows(construction: "Construction") -> list[tuple[str, str]]:
    code = construction.code
    summed = "Z" if construction.method.metric == "bhattacharyya" else "error probabilities"
    rows = [
        ("Code", f"({code.length}, {code.k}), rate {code.rate:.4f}"),
        ("Channel", str(construction.channel)),
        (
            "Design bound",
            f"{show_upper(construction.upper)} for ideal SC decoding "
            f"(the sum of {summed} is at least {show_lower(construction.lower)})",
        ),
    ]
    if other := construction.alternative:
        difference = f"{other.differing_indices} of {code.k} indices differ"
        rows.append(("polargen's own", f"{show_upper(other.upper)}; {difference}"))
    return rows

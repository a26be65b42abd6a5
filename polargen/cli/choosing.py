"""Choosing a code from the command line's options, and describing it."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..rounding import show_lower, show_upper
from ..runtime.work import Progress
from .output import note, warn

if TYPE_CHECKING:
    from ..construction.result import Construction, Summary

_FAR_WORSE = 100
_HINTS = {
    "form": "frozen_as",
    "base": "frozen_base",
    "bit_reversed": "frozen_bit_reversed",
    "descending": "frozen_descending",
    "variable": "frozen_variable",
}


class CodeChoice:
    """The options of `construct`. Making one is quick, and reads every input file."""

    def __init__(self, options: dict[str, Any]) -> None:
        from ..channels import Channel
        from ..construction.request import Request

        self._options = options = {**options, "order": None}
        self._reading: str | None = None
        hints = {field: options.pop(flag) for field, flag in _HINTS.items()}
        if path := options.pop("frozen_file"):
            self._read(path, hints)
        elif any(hint is not None and hint is not False for hint in hints.values()):
            raise InputError("the --frozen-* options describe a file; give it with --frozen-file")
        if options["n"] is None:
            raise InputError("give --n, for a code of 2^n bits; for example --n 10 --rate 0.4")
        names = ("n", "rate", "k", "channel", "budget", "order")
        self.request = Request.checked(**{name: options[name] for name in names})
        if isinstance(self.request.channel, Channel):
            options["channel"] = self.request.channel  # So that a bms: file is read only once.

    def _read(self, path: Path, hints: dict[str, Any]) -> None:
        from ..exchange.frozen_file import Hints, read_frozen_file

        options = self._options
        file = read_frozen_file(path, options["n"], options["rate"], options["k"], Hints(**hints))
        options.update(n=file.n, k=file.k, rate=None, order=file.order)
        self._reading = file.reading
        note(f"Read {path} as {file.reading}.")
        for passed_over in file.notes:
            note(passed_over)
        for warning in file.warnings:
            warn(warning)

    def to_json(self) -> dict[str, str]:
        return {"reading": self._reading} if self._reading else {}

    def construct(self, progress: Progress) -> "Construction":
        from ..construction import construct

        return construct(**self._options, progress=progress)


def warn_about(construction: "Construction") -> None:
    bound = f"the bound on {construction.channel} is {show_upper(construction.upper)}"
    if _is_far_worse(construction):
        assert construction.alternative is not None
        warn(
            f"{bound}, where polargen's own set has {show_upper(construction.alternative.upper)}; "
            "if the file is misread, --frozen-bit-reversed or --frozen-as may mend it"
        )
    advice = "lower the rate, raise n, or leave the noise level out to find one that works"
    if construction.upper >= 1:
        warn(f"{bound}, which guarantees nothing: every frame may fail; {advice}")
    elif construction.upper > construction.budget:
        warn(f"{bound}, over the default budget of {construction.budget:g}; {advice}")


def _is_far_worse(construction: "Construction") -> bool:
    """Far below the budget, a set that was made for another noise level always loses by much."""
    own = construction.alternative
    if own is None or construction.upper <= _FAR_WORSE * own.upper:
        return False
    return construction.upper > min(construction.budget / _FAR_WORSE, math.sqrt(own.upper))


def code_rows(construction: "Summary") -> list[tuple[str, str]]:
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

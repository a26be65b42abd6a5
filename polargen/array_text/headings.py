"""Whether the words above a table name its columns, or are a title over a wrapped list."""

import re

import numpy as np
from numpy.typing import NDArray

from .arrays import Line


def are_names(headings: tuple[str, ...], line: Line | None, values: NDArray) -> bool:
    """Of different things; not a title with a comma in it, nor Var1 and Var2."""
    kinds = {re.sub(r"\d", "", heading) for heading in headings}
    if line is None or len(kinds) < 2 or any(re.search(r"\b\d+\b", name) for name in headings):
        return False
    if any(names_a_column(name) or re.fullmatch(r"(?i)frozen|info", name) for name in headings):
        return True
    sample = values[: 1 << 16]
    could_be_a_list = sample.max() <= 1 or len(np.unique(sample)) == len(sample)
    return not (", " in line.text and could_be_a_list and (sample == np.rint(sample)).all())


def names_a_column(name: str) -> bool:
    return re.match(r"(?i)mass|cross|rank|index", name) is not None

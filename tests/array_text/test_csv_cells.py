"""Long stretches of plain numbers take a quicker way, which must give the same cells."""

from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen.array_text import csv_cells
from polargen.array_text.csv_cells import plain_cells

NUMBERS = ["0", "1", "007", "1023", "-3", "+4", "2.", ".5", "1.5e-3", "1E+02", "9" * 15, "9" * 17]
GAPS = [" ", "\n", ",", ";", "\t", ", ", " ;", ",\n", "\n\n", " \n "]
ODDITIES = ["e", "-", ".", "1e", "1-2", "1.2.3", "--1", "1e999", "9" * 400, ",,", "\n,", "x", "3:"]


@settings(max_examples=150)
@given(
    numbers=st.lists(st.sampled_from(NUMBERS), min_size=1),
    gaps=st.lists(st.sampled_from(GAPS), min_size=1),
    oddities=st.lists(st.tuples(st.integers(0, 2999), st.sampled_from(ODDITIES)), max_size=2),
    is_delimited=st.booleans(),
)
def test_both_ways_give_the_same_cells(numbers, gaps, oddities, is_delimited):
    words = [numbers[place % len(numbers)] for place in range(3000)]
    for place, oddity in oddities:
        words[place] = oddity
    text = "".join(word + gaps[place % len(gaps)] for place, word in enumerate(words))
    assert oddities or plain_cells(text, 0) is not None
    quick = csv_cells.Cells.of(text, is_delimited)
    with mock.patch.object(csv_cells, "plain_cells", return_value=None):
        slow = csv_cells.Cells.of(text, is_delimited)
    for field in ("kinds", "values", "starts", "ends_row"):
        assert np.array_equal(getattr(quick, field), getattr(slow, field)), field

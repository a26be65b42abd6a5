"""A damaged file gives the right set or an error, and never another set."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polargen import InputError
from tests.frozen_files.reading import info_of, read, saved
from tests.frozen_files.styles import FORMS, OF_CODES, OF_VECTORS, Code, unmarked, written

STYLES = [*OF_VECTORS, *OF_CODES]
# None of these turns a token into another number. That would be another file, not a damaged one.
TYPOS = [
    lambda token: token + "z",
    lambda token: "l" + token[1:] if token[0].isdigit() else "z" + token,
    lambda token: token[:1] + "?" + token[1:],
    lambda token: token + "e-",
    lambda token: token + ".5.",
    lambda token: f"{token}*2",
    lambda token: f"{token}/{token}",
    *(lambda _, stray=stray: stray for stray in ("NaN", "#N/A", "#REF!", "??", "O", "1O", "1_x")),
]


def drawn(style, seed):
    random = np.random.default_rng([seed, STYLES.index(style)])
    code, form = Code.drawn(random), random.choice(FORMS)
    needs_k = form == "order" or style in OF_CODES
    options = {
        "n": code.n if form == "frozen" or random.integers(2) else None,
        "k": code.k if needs_k or not random.integers(4) else None,
    }
    return random, code, form, options


def settled(folder, style, code, form, options):
    """The flags that the whole file needs. Short lists can be sound in more than one way."""
    path = saved(folder, unmarked(written(style, form, code)), style)
    try:
        assert info_of(path, **options) == code.info
    except InputError as error:
        assert style in OF_VECTORS and re.search("--frozen-(as|base)|give --n", str(error)), error
        forms = {"information": "info-list", "frozen": "frozen-list"}
        options = {**options, "n": code.n, "base": code.base, "form": forms[form]}
        assert info_of(path, **options) == code.info
    return options


@pytest.mark.parametrize("style", STYLES)
@settings(max_examples=25)
@given(seed=st.integers(0, 2**32))
def test_one_mistyped_token(tmp_path, style, seed):
    random, code, form, options = drawn(style, seed)
    options, text = settled(tmp_path, style, code, form, options), written(style, form, code)
    tokens = list(re.finditer("«(.*?)»", text))
    # The ends are where a token could pass for a title or a footer.
    for token in (tokens[0], tokens[-1], tokens[random.integers(len(tokens))]):
        typo = TYPOS[random.integers(len(TYPOS))](token[1])
        damaged = unmarked(text[: token.start()] + typo + text[token.end() :])
        try:
            found = info_of(saved(tmp_path, damaged, style), **options)
        except InputError:
            continue
        assert found == code.info, damaged


@pytest.mark.parametrize("style", STYLES)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32))
def test_one_token_lost_or_doubled(tmp_path, style, seed):
    """A list with no numbering or declared size has only K to show that."""
    random, code, form, options = drawn(style, seed)
    options = {**settled(tmp_path, style, code, form, options), "n": code.n, "k": code.k}
    text = written(style, form, code)
    tokens = list(re.finditer("«(.*?)»", text))
    token = tokens[random.integers(len(tokens))]
    for change in ("", f"{token[1]} {token[1]}"):
        damaged = unmarked(text[: token.start()] + change + text[token.end() :])
        try:
            found = info_of(saved(tmp_path, damaged, style), **options)
        except InputError:
            continue
        assert found == code.info, damaged


PIECES = [*"0123[](){},;:=\n\"'#%@x.- ", "31", "=>", "downto", "8'h", "0x", "1e999", "info", "/*"]


@settings(max_examples=300)
@given(
    style=st.sampled_from(STYLES),
    seed=st.integers(0, 100),
    edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES))),
)
def test_any_edit_ends_in_a_code_or_one_clear_error(tmp_path, style, seed, edits):
    _, code, form, options = drawn(style, seed)
    text = unmarked(written(style, form, code))
    for place, length, piece in edits:
        start = int(place * len(text))
        text = text[:start] + piece + text[start + length :]
    try:
        file = read(saved(tmp_path, text, style), **options)
    except InputError as error:
        assert str(error).startswith(str(tmp_path))
    else:
        assert len(set(file.order)) == len(file.order) and file.order.max() < 1 << file.n

"""What round a `case` could make its signal differ from the ROM that its arms spell out."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from ..errors import InputError
from .arrays import quoted
from .tokens import Tokens

_NEAR = 500  # In tokens.
_BLOCK = re.compile(r"(?i)always\w*|initial|process|(?:end)?(?:function|module|task)")
_SLICE = re.compile(r"(?i)\[[^][]*+\]|\([^()]*\b(?:down)?to\b[^()]*+\)")
_OPERATOR = re.compile(r"(?i)[-+*/%&|^~!{<>]|\b(?:not|xor|and|or|mod)\b")
_CONDITION = re.compile(r"(?i)if|elsif|case[zx]?")
_AFTER_A_CONDITION = re.compile(r"(?i)\b(?:then|is|begin)\b|\)\s*+(?!and\b|or\b)(?=\w)")
_NAME = re.compile(r"(?<![\w'])[^\W\d]\w*+")
_CONTROL = re.compile(
    r"(?i)\w*(?:rst|reset|clr|clear|clk|clock|enable|valid|_edge)\w*"
    r"|(?:\w+_)?(?:[rw]?ena?|ce|rd)(?:_\w+)?|and|or|not"
)
_PLAIN_VALUE = re.compile(r"w=(?:on)?(?:'?n|\(w>n\));")


def computed_address(tokens: Tokens, first: int, end: int) -> InputError | None:
    """These tokens are the selector. With `31 - a` or `{mode, a}`, a label is no index."""
    text = tokens.text(first, end)[:400]
    if not _OPERATOR.search(_SLICE.sub("", text)):
        return None
    return InputError(
        f"line {tokens.line(first)}: the selector {quoted(text)} is an expression, and nothing is "
        "evaluated"
    )


def other_assignment(tokens: Tokens, name: str, case: range) -> InputError | None:
    """In the block that holds the case. A default, a reset or an idle value is none."""
    for at in _assignments(tokens, name, case):
        between = range(at, case.start) if at < case.start else range(case.stop, at)
        if any(_BLOCK.fullmatch(tokens.texts[token]) for token in between):
            continue
        words = _condition(tokens, at, case)
        is_fallback = at < case.start or tokens.texts[at - 1].lower() == "else"
        is_control = all(map(_CONTROL.fullmatch, words)) if words else is_fallback
        if not (is_control and _PLAIN_VALUE.match(tokens.kinds, at)):
            return InputError(f"line {tokens.line(at)} also sets {name}, and nothing is evaluated")
    return None


def _assignments(tokens: Tokens, name: str, case: range) -> Iterator[int]:
    for at, end in ((max(case.start - _NEAR, 0), case.start), (case.stop, case.stop + _NEAR)):
        with suppress(ValueError):
            while True:
                at = tokens.texts.index(name, at, end)
                if tokens.kinds[at + 1] in "=m" and tokens.starts_a_statement(at):
                    yield at
                at += 1


def _condition(tokens: Tokens, at: int, case: range) -> list[str]:
    """The names in the nearest condition above a token, outside the case and inside its block."""
    above = chain(range(max(case.start - _NEAR, 0), min(at, case.start)), range(case.stop, at))
    for token in reversed(list(above)):
        if _BLOCK.fullmatch(tokens.texts[token]):
            break
        if _CONDITION.fullmatch(tokens.texts[token]) and tokens.texts[token - 1].lower() != "end":
            text = tokens.text(token + 1, case.start if token < case.start < at else at)
            return _NAME.findall(_AFTER_A_CONDITION.split(text[:400])[0])
    return []

"""Statements that change an array after it is written out. None of them is evaluated."""

import re
from collections.abc import Iterator, Mapping

from .literals import CONVERSION
from .tokens import Tokens

_CHANGING_METHOD = re.compile(
    r"(.+)(?:\.|->)(?:append|extend|insert|remove|pop|add|discard|update|reverse|sort|clear|erase"
    r"|push|push_back|pop_back|emplace_back|fill|set|reset|flip|resize|put|\w+_update)"
)
_CHANGING_CALL = re.compile(r"(?:\w+(?:\.|::)){0,3}(?:reverse|shuffle|swap|rotate|fill|memset)")
_HARMLESS = re.compile(
    rf"[-+]=1|=(?:@(?:\(:\))?(?:\.?')?|(?i:{CONVERSION.pattern})\(@(?:,[\w.=]+)?\))(?:[-+]1)?"
)
_ASSIGNED = re.compile(r"w(?P<index>[(\[][^;\n=]{0,40}[)\]])?(?P<others>(?:,w){0,9})[=m]")
_BEFORE_A_STATEMENT = ("else", "then", "begin")


def find_changes(tokens: Tokens, definitions: Mapping[int, str]) -> Iterator[tuple[int, int]]:
    """Each definition that is changed, with the token that does so.

    `definitions` has the name that gets a literal value, by the token at which that value starts.
    """
    latest: dict[str, int] = {}
    upcoming, depth = sorted(definitions, reverse=True), 0
    for found in re.finditer(r"[()w]", tokens.kinds) if definitions else ():
        at = found.start()
        while upcoming and upcoming[-1] <= at:
            start = upcoming.pop()
            latest[definitions[start]] = start
        if found[0] != "w":
            depth = depth + 1 if found[0] == "(" else max(depth - 1, 0)
            continue
        word = tokens.texts[at]
        owner = re.split(r"\.(?=\w+$)|->", word[:200])[0] if word not in latest else word
        if owner in latest and (
            _is_handed_over(tokens, at, owner) or _is_assigned(tokens, at, depth, definitions)
        ):
            yield latest.pop(owner), at


def _is_handed_over(tokens: Tokens, at: int, name: str) -> bool:
    """To `del`, or to a method or function that is known to change it."""
    texts = tokens.texts
    if texts[at] != name and _CHANGING_METHOD.fullmatch(texts[at][:200]):
        return True
    is_argument = texts[at - 1] == "(" and _CHANGING_CALL.fullmatch(texts[at - 2][:200])
    return bool(is_argument) or texts[at - 1] == "del"


def _is_assigned(tokens: Tokens, at: int, depth: int, definitions: Mapping[int, str]) -> bool:
    found = _ASSIGNED.match(tokens.kinds, at)
    if found is None or depth:  # In brackets, it names an argument or is compared.
        return False
    sign = found.end() - 1
    starts_a_statement = tokens.kinds[at - 1] in ";\n):>{" or (
        tokens.texts[at - 1].lower() in _BEFORE_A_STATEMENT
    )
    if found["others"] or tokens.texts[sign] in ("<=", "<-"):
        return starts_a_statement and sign + 1 not in definitions
    if sign + 1 in definitions or (tokens.texts[sign] == "=" and tokens.page.language == "vhdl"):
        return False
    return bool(found["index"]) or not _is_harmless(tokens, tokens.texts[at], sign)


def _is_harmless(tokens: Tokens, name: str, sign: int) -> bool:
    """Converting an array, or moving it to the other base, leaves its code as it is."""
    words = []
    for token in range(sign, min(sign + 16, len(tokens.kinds))):
        if tokens.kinds[token] in ";\n":
            break
        words.append("@" if tokens.texts[token] == name else tokens.texts[token][:40])
    return _HARMLESS.fullmatch("".join(words)) is not None

"""Statements that are no array literal: is one a damaged list, and does it change an array?"""

import re

from ..errors import InputError
from .arrays import Array, NotANumberError, quoted
from .cursor import StuckError
from .literals import CONVERSION
from .tokens import Tokens

_MARKS = re.compile(r"[][(){};\n=]|[ws]:")
_STARTS_A_LITERAL = re.compile(r"(?:w\()?[\[{]|w\(n,n|\(?[n?],*[n?]|\?|\(n[>w|]|n[&:]")
_CHANGING_METHOD = re.compile(
    r"(.+)(?:\.|->)(?:append|extend|insert|remove|pop|add|discard|update|reverse|sort|clear|erase"
    r"|push|push_back|pop_back|emplace_back)"
)
_HARMLESS = re.compile(
    rf"[-+]=1|=(?:@(?:\(:\))?(?:\.?')?|(?i:{CONVERSION.pattern})\(@(?:,[\w.=]+)?\))(?:[-+]1)?"
)


def end_of_value(kinds: str, start: int, stuck_at: int) -> int:
    """The end of the statement, or the next name's sign if that comes first."""
    depth = 0
    for mark in _MARKS.finditer(kinds, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        is_end = mark[0][-1] in "=:" or depth < 0 or (depth == 0 and mark[0] in ";\n")
        if is_end and mark.start() >= stuck_at:
            return mark.start()
    return len(kinds)


def size_as_a_list(tokens: Tokens, start: int, end: int) -> int:
    """About how many values it would have had; 0 if it is some other expression."""
    phrase = tokens.kinds[start:end].lstrip("\n")
    if "?" in phrase and not phrase.strip("n?&\n"):  # A mistyped word of many bits.
        return len(tokens.text(start, end))
    size = 1 + len(re.findall(r"[n?](?=[,;]{0,2}\n?[n?>]|\)?,\n?(?:w\(|\[)[n?])", phrase))
    is_literal = _STARTS_A_LITERAL.match(phrase) and re.search(r"[n?]", phrase)
    return size if size >= 4 or is_literal else 0


def damaged(tokens: Tokens, name: str, size: int, stuck: StuckError) -> Array:
    token = min(stuck.token, len(tokens.kinds) - 1)
    line, text = tokens.line(token), tokens.texts[token]
    error: InputError = NotANumberError(line, text)
    if stuck.why or not text:
        why = stuck.why or "the array is cut short"
        error = InputError(f"line {line}: {why.replace('{}', quoted(text))}")
    elif tokens.kinds[token] in "+-*o" or tokens.kinds.startswith("w(", token):
        error = InputError(f"{error}, and nothing is evaluated")
    return Array.damaged(name, size, line, error)


def changed_by(call: str) -> str:
    """The array that a call such as `info.append` changes, or nothing."""
    found = _CHANGING_METHOD.fullmatch(call[:200])
    return found[1] if found else ""


def is_harmless(tokens: Tokens, name: str, sign: int) -> bool:
    """Converting an array, or moving it to the other base, leaves its code as it is."""
    words = []
    for token in range(sign, min(sign + 16, len(tokens.kinds))):
        if tokens.kinds[token] in ";\n":
            break
        words.append("@" if tokens.texts[token] == name else tokens.texts[token][:40])
    return _HARMLESS.fullmatch("".join(words)) is not None

"""Where a statement starts and ends, and whether one that is no literal is a damaged list."""

import re

from ..errors import InputError
from .arrays import Array, NotANumberError, quoted
from .cursor import StuckError
from .tokens import Tokens

_MARKS = re.compile(r"[][(){};\n=]|[ws]:")
_STARTS_A_LITERAL = re.compile(r"(?:w\()?[\[{]|w\(n,n|\(?[n?],*[n?]|\?|\(n[>w|]|n[&:]")
_LONGEST_DECLARATION = 40


def statement_start(tokens: Tokens, sign: int) -> int:
    """After the nearest `;`, line end, or comma or bracket that this statement is inside."""
    kinds, depth = tokens.kinds, 0
    at = sign - (kinds[sign - 1] == "\n" and sign > 0)
    # An HDL declaration may go on in the next line, after its colon or its range.
    unfinished = (
        ":\n" if tokens.texts[sign] == ":=" else "]\n" * (tokens.page.language == "verilog")
    )
    while at > max(sign - _LONGEST_DECLARATION, 0):
        kind = kinds[at - 1]
        depth += (kind in ")]}") - (kind in "([{")
        is_template = kind == "," and kinds[at + 1 : at + 2] == "o"
        goes_on = is_template or (at > 1 and kinds[at - 2 : at] == unfinished)
        if depth < 0 or (depth == 0 and kind in ";\n,=" and not goes_on):
            break
        at -= 1
    return at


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
    if re.fullmatch(r"[ow]?\(?n\)?", phrase):  # Such a word, inverted or put in a part.
        word = tokens.numerals[tokens.kinds.index("n", start)]
        return word.width if word.width >= 16 and word.value else 0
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

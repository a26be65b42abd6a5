"""Making the very long lines of wide cores fit what Verilog tools can read.

Yosys writes a replication out in full, and any statement on one line. Verilator takes 40,000
tokens on a line, and Icarus 16,384 characters in a token. Icarus's time also grows as the square
of the number of times that one signal is used, so such uses are made few.
"""

import re
import textwrap
from itertools import groupby

_LONG_LINE = re.compile(r"^.{8000,}$", re.MULTILINE)
_LONG_ALIAS = re.compile(r"^  assign (\w+) = (\{ [^{}]{8000,} \});$", re.MULTILINE)
_ONE_BIT_SIGNAL = re.compile(r"^  (?:wire|reg) (\w+);$", re.MULTILINE)
_CONCATENATION = re.compile(r"\{ ([^{}]*) \}")
_LITERAL = re.compile(r"(\d+)'([hb])([0-9a-fxz]+)")
_BITS_PER_DIGIT = {"h": 4, "b": 1}
_MOST_DIGITS = 4096
_LONGEST_LINE = 32_000


def shorten_lines(module: str) -> str:
    names = {concatenation: name for name, concatenation in _LONG_ALIAS.findall(module)}
    bits = set(_ONE_BIT_SIGNAL.findall(module))

    def shorten(line: re.Match[str]) -> str:
        def compact(concatenation: re.Match[str]) -> str:
            name = names.get(concatenation[0])
            if name and not line[0].startswith(f"  assign {name} ="):
                return name
            runs = groupby(concatenation[1].split(", "))
            return _joined([_copies(item, len(list(run)), bits) for item, run in runs])

        return _wrapped(_LITERAL.sub(_split_literal, _CONCATENATION.sub(compact, line[0])))

    return _LONG_LINE.sub(shorten, module)


def _copies(item: str, count: int, bits: set[str]) -> str:
    if count == 1:
        return item
    if item in bits or re.fullmatch(r"\w+\[\d+\]", item):
        return f"({item} ? ~{count}'h0 : {count}'h0)"
    return f"{{{count}{{{item}}}}}"


def _split_literal(literal: re.Match[str]) -> str:
    """Yosys writes every digit, so only the first piece can be short of bits."""
    width, base, digits = literal.groups()
    if len(digits) <= _MOST_DIGITS:
        return literal[0]
    ends = range(len(digits), 0, -_MOST_DIGITS)
    first, *rest = (digits[max(end - _MOST_DIGITS, 0) : end] for end in reversed(ends))
    bits = _MOST_DIGITS * _BITS_PER_DIGIT[base]
    top = f"{int(width) - bits * len(rest)}'{base}{first}"
    return _joined([top, *(f"{bits}'{base}{piece}" for piece in rest)])


def _joined(items: list[str]) -> str:
    return f"{{ {', '.join(items)} }}"


def _wrapped(line: str) -> str:
    if len(line) <= _LONGEST_LINE:
        return line
    return textwrap.fill(
        line, 100, subsequent_indent=" " * 6, break_long_words=False, break_on_hyphens=False
    )

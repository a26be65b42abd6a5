"""A place among the tokens, and the literal that is gathered from there on."""

import re
from dataclasses import dataclass, field

from .addresses import Addresses
from .numerals import Numeral
from .tokens import Tokens

_MOST_WRITTEN_OUT = 1 << 22


class StuckError(Exception):
    """At a token that does not belong. In `why`, {} stands for its text."""

    def __init__(self, token: int, why: str = "") -> None:
        self.token, self.why = token, why


@dataclass(slots=True)
class Literal:
    numerals: list[Numeral] = field(default_factory=list)
    tokens: list[int] = field(default_factory=list)  # Where each one stands.
    row_ends: list[int] = field(default_factory=list)
    opener: str = ""  # Its bracket; ":" for a range, and "" for one number.
    is_matrix: bool = False
    is_joined: bool = False  # Its items are bit strings, end to end.
    is_list: bool = False  # Python's, which + lengthens.
    addresses: Addresses | None = None
    default: int | None = None  # The position of the value for `others`.

    def extend(self, other: "Literal") -> None:
        self.numerals += other.numerals
        self.tokens += other.tokens

    def end_row(self) -> None:
        if len(self.numerals) > (self.row_ends[-1] if self.row_ends else 0):
            self.row_ends.append(len(self.numerals))


class Cursor:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.kinds, self.texts = tokens, tokens.kinds, tokens.texts
        self.at = self._written_out = 0

    def take_run(self, literal: Literal, end: int) -> None:
        """Adds the numbers among the tokens before `end`."""
        kinds = self.kinds
        places = [place for place in range(self.at, end) if kinds[place] == "n"]
        literal.numerals += map(self.tokens.numerals.__getitem__, places)
        literal.tokens += places
        self.at = end

    def stack(self, rows: list[Literal]) -> Literal:
        literal, width = Literal(opener="[", is_matrix=True), len(rows[0].numerals)
        for row in rows:
            if len(row.numerals) != width or not width:
                why = f"this row has {len(row.numerals)} numbers, and the first has {width}"
                raise StuckError((row.tokens or [self.at - 1])[0], why)
            literal.extend(row)
        literal.row_ends = list(range(width, len(literal.numerals) + 1, width))
        return literal

    def _range(self, first: int, start: int, stop: int, step: int = 1) -> Literal:
        count = -((start - stop) // step) if step else 0
        if count <= 0:
            raise StuckError(
                first, f"the range {self.tokens.text(first, self.at).strip()[:40]} is empty"
            )
        self.count_written_out(first, count)
        return Literal(list(map(Numeral, range(start, stop, step))), [first] * count, opener=":")

    def count_written_out(self, token: int, count: int) -> None:
        self._written_out += count
        if self._written_out > _MOST_WRITTEN_OUT:
            self._written_out -= count
            raise StuckError(token, f"ranges and repeats are limited to {_MOST_WRITTEN_OUT} values")

    def _integers(self, first: int) -> list[int]:
        """The numbers from token `first` up to `at`."""
        integers = []
        for token in range(first, self.at):
            if self.kinds[token] == "n":
                value = self.tokens.numerals[token].value
                if not isinstance(value, int) or abs(value) >> 62:
                    raise StuckError(token, "{} is not a whole number that an index can have")
                integers.append(value)
        return integers

    def _accept(self, pattern: str) -> re.Match[str] | None:
        if found := re.compile(pattern).match(self.kinds, self.at):
            self.at = found.end()
        return found

    def _after_newlines(self) -> int:
        return self.at + (self.kinds[self.at] == "\n" and self.at < len(self.kinds) - 1)

    def skip(self, count: int) -> None:
        """So many tokens, and any line end after them."""
        self.at += count
        self.at = self._after_newlines()

    def _next_text(self) -> str:
        return self.texts[min(self.at + 1, len(self.texts) - 1)]

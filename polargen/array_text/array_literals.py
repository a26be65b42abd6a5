"""Parsing one array literal, such as `[1 2 5:7]`, `np.array([1, 2])` or `(3 => '1', …)`.

Ranges and repeats are written out, but nothing is evaluated.
"""

import re
from dataclasses import dataclass, field

from ..errors import InputError
from .addresses import AddressMap
from .arrays import Array, NotANumberError, quoted
from .numerals import Numeral
from .tokens import Tokens

_MOST_WRITTEN_OUT = 1 << 22

# These calls change only a value's type, so the parser looks through them.
CONVERSION = re.compile(
    r"(?:\w+(?:\.|::)){0,3}(?:(?:as|nd)?array|(?:as_|\w{0,6})tensor|constant|list|tuple|c|vec!"
    r"|(?:frozen)?set|u?int\d{0,2}|float\d{0,2}|double|single|logical|bool_?|series|aslist"
    r"|(?:to_|conv_)?(?:unsigned|std_logic_vector|stdlogicvector)|concatenate|hstack|r_"
    r"|bytes|bytearray|print|disp|sort(?:ed)?)",
    re.IGNORECASE,
)
_PYTHON_RANGE = re.compile(r"(?:\w+\.)?[ax]?range")
_KEEPING_METHODS = ("astype", "tolist", "copy", "ravel", "flatten", "T", "to")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_PLAIN = r"n(?=[n,;\n\])}])(?!\n&)"
# This is the fast path for `1, 2, 3`.
_RUN = re.compile(rf"{_PLAIN}(?:(?:\n?,\n*+)?{_PLAIN}){{0,2000}}")
# This is `3 | 5 to 7 =>`, `others =>` or `[3] =`.
_KEY = re.compile(r"(?:n(?:wn)?\|){0,999}n(?:wn)?\n?>|w>|\[n\]=")
_KEY_IN_BRACES = re.compile(r"[nw]:")
# These are a call's further arguments, such as `, dtype=int`.
_OPTIONS = re.compile(r"(?:,\n*+(?:w=)?(?:w(?:\(s\))?|s|(?<==)n|(?<==)\([n,]{0,9}\))){0,9},?\n*+")
_TYPE = re.compile(r"ww?(?:o[w,n]{1,5}o|\[n?\])?(?=\{)")  # This is `vector<int>` or `new int[]`.
_DEEPEST = 12


class ParseError(Exception):
    """A token does not belong where it stands. In `why`, {} stands for the token's text."""

    def __init__(self, token: int, why: str = "") -> None:
        self.token, self.why = token, why


@dataclass(slots=True)
class Literal:
    numerals: list[Numeral] = field(default_factory=list)
    tokens: list[int] = field(default_factory=list)  # This has each numeral's token.
    row_ends: list[int] = field(default_factory=list)
    opener: str = ""  # It is the opening bracket, ":" for a range, or "" for one number.
    is_matrix: bool = False
    is_joined: bool = False  # Its items are concatenated bits, as in `{4'h1, 4'h7}`.
    is_list: bool = False  # It is a Python list, to which + appends.
    addresses: AddressMap | None = None
    default: int | None = None  # This is the position of the value for `others`.

    @property
    def is_scalar(self) -> bool:
        return not self.opener and len(self.numerals) == 1

    def extend(self, other: "Literal") -> None:
        self.numerals += other.numerals
        self.tokens += other.tokens

    def end_row(self) -> None:
        if len(self.numerals) > (self.row_ends[-1] if self.row_ends else 0):
            self.row_ends.append(len(self.numerals))


def damaged(tokens: Tokens, name: str, size: int, failure: ParseError) -> Array:
    """A placeholder for an array that failed to parse, which carries the error."""
    token = min(failure.token, len(tokens.kinds) - 1)
    line, text = tokens.line(token), tokens.texts[token]
    error: InputError = NotANumberError(line, text)
    if failure.why or not text:
        why = failure.why or "the array is cut short"
        error = InputError(f"line {line}: {why.replace('{}', quoted(text))}")
    elif tokens.kinds[token] in "+-*o" or tokens.kinds.startswith("w(", token):
        error = InputError(f"{error}, and nothing is evaluated")
    return Array.damaged(name, size, line, error)


class Parser:
    """Each method reads on from the token `at`, or raises `ParseError`."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.kinds, self.texts = tokens, tokens.kinds, tokens.texts
        self.at = self._written_out = 0

    def value(self, depth: int = 0, ranges: str = "matlab") -> Literal:
        """`ranges` says how to read `a:b`: as "matlab" does, as "numpy" does, or not at all."""
        literal = self._term(depth, ranges)
        while True:
            kind, text = self.kinds[self.at], self.texts[self.at]
            if kind == "&" or self.kinds.startswith("\n&", self.at):
                self.skip(kind == "\n")
                self._join(literal, depth).is_joined = literal.is_joined = True
            elif not literal.opener:
                return literal
            elif kind == "'":
                self.at += 1
            elif kind == "." and self._next_text() in _KEEPING_METHODS:
                self.at += 2
                self._accept(r"\((?:w=)?[ws]?\)")
            elif depth == 0 and text + self._next_text() * (kind in "+-") in ("+1", "-1"):
                # MATLAB scripts write `[…] + 1` to make their indices 1-based.
                step = 1 if text[0] == "+" else -1
                literal.numerals = [Numeral(numeral.value + step) for numeral in literal.numerals]
                self.at += 1 + (kind in "+-")
                return literal
            elif kind == "+" and literal.is_list:
                mark = self.at
                if not self._join(literal, depth).is_list:
                    raise ParseError(mark)
            else:
                return literal

    def _join(self, literal: Literal, depth: int) -> Literal:
        self.skip(1)
        mark, other = self.at, self._term(depth, "")
        if literal.addresses or other.addresses or literal.is_matrix or other.is_matrix:
            raise ParseError(mark)
        literal.extend(other)
        literal.row_ends = []
        return other

    def _term(self, depth: int, ranges: str) -> Literal:
        first, kind = self.at, self.kinds[self.at]
        if depth > _DEEPEST:
            raise ParseError(first, "the brackets are nested too deeply")
        if kind == "n":
            found = self._accept(r"n(?::n){1,2}") if ranges else None
            if found and ranges == "matlab":
                start, *step, last = self._integers(first)
                return self._range(first, start, last + (-1 if min([*step, 1]) < 0 else 1), *step)
            if found:
                return self._range(first, *self._integers(first))
            self.at += 1
            return Literal([self.tokens.numerals[first]], [first])
        if self._accept(r"\[\]w(?=\{)"):  # Go writes `[]int{…}`.
            return self._group(depth + 1, "")
        if kind in _CLOSERS:
            return self._group(depth + 1, ranges if ranges == "numpy" else "matlab")
        if kind == "*" and depth and self.kinds[first + 1] in "w[":
            self.at += 1
            unpacked = self._term(depth + 1, "")
            unpacked.opener = ":"
            return unpacked
        if kind == "w":
            return self._call(depth + 1)
        raise ParseError(first)

    def _call(self, depth: int) -> Literal:
        first, name = self.at, self.texts[self.at]
        if _PYTHON_RANGE.fullmatch(name) and self._accept(r"w\(n(?:,n){0,2}\)"):
            limits = self._integers(first)
            return self._range(first, *[0] * (len(limits) == 1), *limits)
        if found := _TYPE.match(self.kinds, first):
            self.at = found.end()
            return self._group(depth, "")
        is_qualified = self._next_text() == "'("
        if not (CONVERSION.fullmatch(name) or is_qualified) or self.kinds[first + 1] not in "([":
            raise ParseError(first)
        self.at += 1
        if name == "c" or is_qualified or self.kinds[self.at] == "[":
            return self._group(depth, "numpy" if name.endswith("r_") else "matlab")
        self.skip(1)
        if name.endswith("array"):
            self._accept(r"s,")  # Skip the type code in `array('b', …)`.
        is_flattened = name.endswith(("concatenate", "hstack"))
        if is_flattened and self.kinds[self.at] in _CLOSERS:
            literal = self._group(depth, "", is_flattened=True)
        else:
            literal = self.value(depth)
        if not literal.opener and name.lower().endswith(("unsigned", "vector")):
            self._accept(r",[nw]")  # Skip the width in `to_unsigned(3, 8)`.
        self._accept(_OPTIONS.pattern)
        if not self._accept(r"\)"):
            raise ParseError(self.at)
        is_sorted = name.lower().endswith(("sort", "sorted"))
        if is_sorted and not is_a_set([numeral.value for numeral in literal.numerals]):
            raise ParseError(first)
        literal.is_list = name in ("list", "sorted")
        return literal

    def _group(self, depth: int, ranges: str, is_flattened: bool = False) -> Literal:
        first, kinds, opener = self.at, self.kinds, self.kinds[self.at]
        literal = Literal(opener=self.texts[first], is_list=opener == "[")
        if opener == "{" and self._accept(r"\{n(?=\{)"):
            return self._replicate(first, depth)
        self.skip(1)
        rows: list[Literal] = []
        items = gaps = commas = 0
        while kinds[self.at] != _CLOSERS[opener]:
            items += 1
            key = _KEY.match(kinds, self.at) or (
                opener == "{" and _KEY_IN_BRACES.match(kinds, self.at)
            )
            if key:
                self._keyed(literal, key.end(), depth)
            elif literal.addresses or literal.default is not None:
                raise ParseError(self.at, "a value with no address follows values that have one")
            elif run := _RUN.match(kinds, self.at):
                gaps += run[0].count("nn")
                commas += run[0].count(",")
                if (
                    0 < 3 * gaps <= commas
                    and "nn" in run[0]
                    and self.tokens.file.language != "matlab"
                ):
                    raise ParseError(
                        self.at + run[0].index("nn") + 1, "a comma is missing before {}"
                    )
                self.take_run(literal, run.end())
            else:
                mark, item = self.at, self.value(depth, ranges if opener != "{" else "")
                if items == 1 and kinds[self._after_newlines()] == _CLOSERS[opener]:
                    self.skip(0)
                    self.at += 1
                    item.opener = item.opener or literal.opener * (opener != "(")
                    item.is_list |= literal.is_list
                    return item
                if item.addresses or item.default is not None or item.is_matrix:
                    raise ParseError(mark, "this array has too many dimensions")
                literal.extend(item)
                if item.opener not in ("", ":") and not item.is_joined:
                    rows.append(item)
            if self._accept(r"\n?,\n*+") is None and self._accept(r"[;\n]++"):
                literal.end_row()
            if self.at == len(kinds):
                raise ParseError(first, "{} is never closed")
        self.at += 1
        literal.end_row()
        literal.is_joined = literal.opener == "{" and any(
            "'" in self.texts[token][1:-1] for token in literal.tokens[:1]
        )
        if len(rows) == items > 1 and not (literal.is_joined or is_flattened):
            return self.stack(rows)
        if self.kinds[first : self.at] == "(n)":
            literal.opener = ""
        return literal

    def _keyed(self, literal: Literal, end: int, depth: int) -> None:
        """Reads `3 => x`, `3 | 5 to 7 => x`, `[3] = x`, `3: x`, `others => x` or `default: x`."""
        first, position = self.at, len(literal.numerals)
        words = [self.texts[i].lower() for i in range(first, end) if self.kinds[i] == "w"]
        is_default = words in (["others"], ["default"]) and self.kinds[first] == "w"
        is_address = self.kinds[first] != "w" and set(words) <= {"to", "downto"}
        if not is_default and (not is_address or (position and not literal.addresses)):
            raise ParseError(first)
        self.at = end
        choices = [] if is_default else self._integers(first)
        self.skip(0)
        item = self.value(depth, "")
        if len(item.numerals) != 1 or literal.default is not None:
            raise ParseError(end, "an address needs one value")
        literal.extend(item)
        if is_default:
            literal.default = position
            return
        if literal.addresses is None:
            literal.addresses = AddressMap(lambda at: self.tokens.line(literal.tokens[at]))
        for choice in self.kinds[first : end - 1].strip("[]\n").split("|"):
            ends = sorted(choices.pop(0) for _ in range(choice.count("n")))
            if len(ends) == 1:
                literal.addresses.put(ends[0], position)
            else:
                literal.addresses.repeat(ends[0], ends[1], range(position, position + 1))

    def _replicate(self, first: int, depth: int) -> Literal:
        (times,), part = self._integers(first), self._group(depth + 1, "")
        if not self._accept(r"\}") or part.addresses or part.default is not None or times < 0:
            raise ParseError(self.at)
        self.count_written_out(first, times * max(len(part.numerals), 1))
        is_joined = self.texts[first] == "{"
        return Literal(part.numerals * times, part.tokens * times, opener=":", is_joined=is_joined)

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
                raise ParseError((row.tokens or [self.at - 1])[0], why)
            literal.extend(row)
        literal.row_ends = list(range(width, len(literal.numerals) + 1, width))
        return literal

    def _range(self, first: int, start: int, stop: int, step: int = 1) -> Literal:
        count = -((start - stop) // step) if step else 0
        if count <= 0:
            raise ParseError(
                first, f"the range {self.tokens.text(first, self.at).strip()[:40]} is empty"
            )
        self.count_written_out(first, count)
        return Literal(list(map(Numeral, range(start, stop, step))), [first] * count, opener=":")

    def count_written_out(self, token: int, count: int) -> None:
        self._written_out += count
        if self._written_out > _MOST_WRITTEN_OUT:
            self._written_out -= count
            raise ParseError(token, f"ranges and repeats are limited to {_MOST_WRITTEN_OUT} values")

    def _integers(self, first: int) -> list[int]:
        """The numbers from token `first` up to `at`."""
        integers = []
        for token in range(first, self.at):
            if self.kinds[token] == "n":
                value = self.tokens.numerals[token].value
                if not isinstance(value, int) or abs(value) >> 62:
                    raise ParseError(token, "{} is not a whole number that an index can have")
                integers.append(value)
        return integers

    def _accept(self, pattern: str) -> re.Match[str] | None:
        if found := re.compile(pattern).match(self.kinds, self.at):
            self.at = found.end()
        return found

    def _after_newlines(self) -> int:
        return self.at + (self.kinds[self.at] == "\n" and self.at < len(self.kinds) - 1)

    def skip(self, count: int) -> None:
        """Moves past so many tokens, and past a newline after them."""
        self.at += count
        self.at = self._after_newlines()

    def _next_text(self) -> str:
        return self.texts[min(self.at + 1, len(self.texts) - 1)]


def is_a_set(values: list[int | float]) -> bool:
    """Whether they are some distinct indices, not all of them, so that their order says nothing."""
    return len(set(values)) == len(values) < max(values, default=0) and not any(
        v % 1 for v in values
    )

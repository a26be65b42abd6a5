"""ROMs that are written as a `case`, or as VHDL's `with … select`. Every arm is read, or none.

For example, `case (a) 0: y = 0; 1: y = 1; … endcase` gives an array named y, in the order of a.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from ..errors import InputError
from .array_literals import ParseError, Parser, damaged
from .arrays import Array, quoted
from .declarations import Declaration
from .initializers import FEWEST_ELEMENTS, ElementAssignments
from .numerals import Numeral, as_float
from .tokens import Tokens

# This is `case a is` or `case (a)`.
_HEAD = re.compile(r"c[^\n;]{1,20}?w\n?(?=wn[|>w])|c\([^()\n]{1,20}+\)\n?")
_CHOICES = r"n(?:(?:\n?\|\n?|w)n){0,999}"
# This is `1, 2:`, `when 1 | 2 =>`, `default:` or `when others =>`.
_LABELS = re.compile(rf"n[n,\n]*+:|w{_CHOICES}>|(?P<other>w:|ww>|w\n?(?=[w;]))")
_SELECTED = re.compile(rf"w(?:{_CHOICES}|(?P<other>w))(?=[,;])")  # This is `when 1 | 2,`.
_PLAIN_ARM = re.compile(r"n[:>]w?(?:w=|r)n;|[n)]wn,")  # This is `3: y = 1;` or `'1' when 3,`.
_TARGET = re.compile(r"w=(?:on(?=n))?|r")  # This is `x =`, `x <= #1` or `return`.
_SET_BEFORE = re.compile(r"(?:w=n;\n?){1,9}\Z")
_DONT_CARE = re.compile(
    r"""(?i)(?:\( ?others ?=> ?|\{ ?\w+ ?\{ ?)?(?:\d*'[bodh]?[xz]+|'[-xuz]'|"[-xuz]+")[)} ]*;"""
)
_MOST_LABELS = 1 << 16
_WIDEST_ADDRESS = 16
_NEAR = 500  # Statements within so many tokens of a case are checked.
_BLOCK = re.compile(r"(?i)always\w*|initial|process|(?:end)?(?:function|module|task)")
_SLICE = re.compile(r"(?i)\[[^][]*+\]|\([^()]*\b(?:down)?to\b[^()]*+\)")
_OPERATOR = re.compile(r"(?i)[-+*/%&|^~!{<>]|\b(?:not|xor|and|or|mod)\b")
_CONDITION = re.compile(r"(?i)if|elsif|case[zx]?")
_AFTER_A_CONDITION = re.compile(r"(?i)\b(?:then|is|begin)\b|\)\s*+(?!and\b|or\b)(?=\w)")
_IDENTIFIER = re.compile(r"(?<![\w'])[^\W\d]\w*+")
# A condition with only these names is a reset, a clock or an enable.
_CONTROL = re.compile(
    r"(?i)\w*(?:rst|reset|clr|clear|clk|clock|enable|valid|_edge)\w*"
    r"|(?:\w+_)?(?:[rw]?ena?|ce|rd)(?:_\w+)?|and|or|not"
)
_PLAIN_VALUE = re.compile(r"w=(?:on)?(?:'?n|\(w>n\));")


def read_case(parser: Parser, at: int) -> tuple[list[Array], int]:
    """Its ROMs, and the token at which to go on. A `case` that is no ROM gives none."""
    tokens = parser.tokens
    head = _HEAD.match(tokens.kinds, at)
    if head is None:
        return [], at
    reader = _CaseParser(parser, head.end())
    # An assignment just before the case is a default too.
    if before := _SET_BEFORE.search(tokens.kinds, max(at - 45, 0), at):
        for target in re.compile("w=").finditer(tokens.kinds, before.start(), at):
            reader.arms.defaults[tokens.texts[target.start()]] = target.end()
    try:
        while tokens.texts[parser.at].lower() not in ("end", "endcase", ""):
            reader.read_arm()
    except ParseError as failure:
        return _given_up(parser, at, tokens.kinds.find("c", parser.at), failure)
    selector, span = _computed_address(tokens, at + 1, head.end()), range(at, parser.at)
    is_cut_short = not tokens.texts[parser.at] and not reader.arms.defaults
    roms = []
    for rom in reader.arms.roms():
        change = rom.change or selector or _other_assignment(tokens, rom.name, span)
        if is_cut_short and rom.values.max() == 1:  # Half a mask would pass for a whole one.
            change = InputError(f"line {tokens.line(at)}: this 'case' is never closed")
        roms.append(replace(rom, change=change))
    return roms, parser.at


def read_selection(parser: Parser, at: int) -> tuple[list[Array], int]:
    """The same for `with a select y <= …`, where `at` is the token of y."""
    tokens = parser.tokens
    select = at - 1 - (tokens.kinds[at - 1] == "\n")
    if tokens.texts[select].lower() != "select":
        return [], at
    reader = _CaseParser(parser, at + 2)
    try:
        while reader.read_choice(tokens.texts[at]):
            pass
    except ParseError as failure:
        return _given_up(parser, at, tokens.kinds.find(";", parser.at), failure)
    near = range(select, max(select - 24, 0), -1)
    first = next((token for token in near if tokens.texts[token - 1].lower() == "with"), select)
    selector = _computed_address(tokens, first, select)
    return [replace(rom, change=rom.change or selector) for rom in reader.arms.roms()], parser.at


def _given_up(parser: Parser, at: int, end: int, failure: ParseError) -> tuple[list[Array], int]:
    """A case that fails to parse is a damaged ROM if it has many plain arms, or else no ROM."""
    tokens = parser.tokens
    arms = len(_PLAIN_ARM.findall(tokens.kinds, at, len(tokens.kinds) if end < 0 else end))
    if arms < 2 * FEWEST_ELEMENTS:
        return [], at
    return [damaged(tokens, "", arms, failure)], parser.at


class _CaseParser:
    def __init__(self, parser: Parser, at: int) -> None:
        self.parser, self.tokens, self.arms = parser, parser.tokens, _CaseArms(parser.tokens)
        self._go_to(at)

    def read_arm(self) -> None:
        parser, kinds = self.parser, self.tokens.kinds
        labels = self._labels(_LABELS)
        is_block = self._accept("begin")
        while target := _TARGET.match(kinds, parser.at):
            name = self.tokens.texts[parser.at]
            self._go_to(target.end())
            # SystemVerilog's '0 and '1 fill a word of any width.
            if kinds.startswith("'n;", parser.at):
                parser.at += 1
                if self.tokens.numerals[parser.at].value:
                    self.arms.all_ones[name] = parser.at
            if labels or not self._accept_dont_care():
                self.arms.set(name, labels, self._value())
            if not self._accept(";"):
                raise ParseError(parser.at, "{} is in an arm that does more than set a number")
        if not labels:
            self._accept("null")
            self._accept(";")
        if is_block and not self._accept("end"):
            raise ParseError(parser.at, "{} is in an arm that does more than set a number")

    def read_choice(self, name: str) -> bool:
        """Reads a choice such as `'1' when 3 | 5,` and says whether another follows."""
        value = None if self._is_dont_care(self._next_word("when")) else self._value()
        self.parser.at = self._next_word("when")
        labels = self._labels(_SELECTED)
        if value is not None:
            self.arms.set(name, labels, value)
        elif labels:
            raise ParseError(self.parser.at, f"some choices before {{}} give {name} no number")
        return self._accept(",")

    def _labels(self, pattern: re.Pattern[str]) -> list[Numeral]:
        """Reads an arm's addresses. The list is empty for `default` and `others`."""
        tokens, first = self.tokens, self.parser.at
        found = pattern.match(tokens.kinds, first)
        end = found.end() if found else first
        words = {tokens.texts[at].lower() for at in range(first, end) if tokens.kinds[at] == "w"}
        words.discard("when")
        is_other = found and found["other"]
        if not found or not words <= ({"default", "others"} if is_other else {"to", "downto"}):
            raise ParseError(first, "the arm that starts with {} has no plain number as its label")
        labels: list[Numeral] = []
        for at in range(first, end):
            if tokens.kinds[at] == "n":
                label = tokens.numerals[at]
                label = label.binary if label.is_string and label.binary else label
                is_range = labels and tokens.kinds[at - 1] == "w"
                labels += self._range(labels.pop(), label, at) if is_range else [label]
        self.arms.count(labels)
        self._go_to(end)
        return labels

    def _range(self, first: Numeral, last: Numeral, at: int) -> list[Numeral]:
        low, high = first.value, last.value
        if self.tokens.texts[at - 1].lower() == "downto":
            low, high = high, low
        if not (isinstance(low, int) and isinstance(high, int) and 0 <= high - low < _MOST_LABELS):
            raise ParseError(at, "the range that ends with {} is not one of addresses")
        self.parser.count_written_out(at, 16 * (high - low))
        return list(map(Numeral, range(low, high + 1)))

    def _value(self) -> int:
        """Reads one number, and returns its token."""
        first = self.parser.at
        literal = self.parser.value(1, "")
        if len(literal.numerals) != 1 or literal.addresses or literal.opener == ":":
            raise ParseError(first, "{} starts a value that is not one number")
        if literal.default is not None and literal.numerals[0].value:  # As in `others => '1'`.
            raise ParseError(
                literal.tokens[0], "a word of {} bits is not read; write its digits out"
            )
        return literal.tokens[0]

    def _accept_dont_care(self) -> bool:
        end = self._next_word(";")
        if is_there := self._is_dont_care(end):
            self.parser.at = end
        return is_there

    def _is_dont_care(self, end: int) -> bool:
        return _DONT_CARE.fullmatch(self.tokens.text(self.parser.at, end).strip() + ";") is not None

    def _next_word(self, word: str) -> int:
        """The word's token if it is among the next 16, or else the current token."""
        at, texts = self.parser.at, self.tokens.texts
        near = range(at, min(at + 16, len(texts)))
        return next((token for token in near if texts[token].lower() == word), at)

    def _accept(self, word: str) -> bool:
        if is_there := self.tokens.texts[self.parser.at].lower() == word:
            self._go_to(self.parser.at + 1)
        return is_there

    def _go_to(self, at: int) -> None:
        last = len(self.tokens.kinds) - 1
        self.parser.at = min(at + self.tokens.kinds.startswith("\n", at), last)


class _CaseArms:
    """Gathers what the arms assign, into a ROM for each signal."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.defaults: dict[str, int] = {}  # This has the token of each signal's default value.
        self.all_ones: dict[str, int] = {}  # This has the token at which a signal is set to `'1`.
        self._signals: dict[str, ElementAssignments] = {}
        self._label_count = 0
        self._widths: set[int] = set()

    def count(self, labels: list[Numeral]) -> None:
        self._label_count += len(labels)
        self._widths |= {label.width for label in labels}

    def set(self, name: str, labels: list[Numeral], value: int) -> None:
        """`value` is a token. If there are no labels, it is the signal's default."""
        if (rom := self._signals.get(name)) is None:
            self.tokens.room.count_signal()
            rom = self._signals[name] = ElementAssignments(self.tokens, Declaration(name))
        for label in labels:
            rom.add(label.value, value)
        if not labels:
            self.defaults[name] = value

    def roms(self) -> list[Array]:
        return [rom for name in self._signals if (rom := self._rom(name))]

    def _rom(self, name: str) -> Array | None:
        rom, default, numerals = self._signals[name], self.defaults.get(name), self.tokens.numerals
        if len(rom.places) < FEWEST_ELEMENTS:
            return None
        line = self.tokens.line(rom.places[0])
        if len(rom.places) < self._label_count:
            return rom.damaged(f"line {line}: some arms of this case do not set {name}")
        if name in self.all_ones and any(numerals[place].value > 1 for place in rom.places):
            line = self.tokens.line(self.all_ones[name])
            return rom.damaged(f"line {line}: a word of '1 bits is not read; write its digits out")
        if default is None:
            return rom.array()
        values, other = {numerals[place].value for place in rom.places}, numerals[default].value
        if values == {other}:
            return None
        if {other, *values} <= {0, 1}:
            return self._mask(rom, default, len(values) > 1)
        change = InputError(
            f"line {self.tokens.line(default)}: the default could be one more value of {name}"
        )
        array = rom.array()
        return array and replace(array, change=None if other in (0, *values) else change)

    def _mask(self, rom: ElementAssignments, default: int, has_both_bits: bool) -> Array | None:
        name, first, last = rom.declared.name, min(rom.addresses), max(rom.addresses)
        width = max(self._widths) if len(self._widths) == 1 else 0
        if not 0 < width <= _WIDEST_ADDRESS:
            if has_both_bits:
                return rom.array()
            # With labels of no fixed width, `3, 5: y = 1; default: y = 0;` is the list 3, 5.
            indices = np.array(list(map(as_float, rom.addresses)))
            return Array(indices, lambda position: self.tokens.line(rom.places[position]), name)
        # An address bus may be wider than the code. A whole mask ends at the code's last index,
        # and so does a list of information indices.
        length = 1 << width
        end, guess = int(min(last + 1, length)), None
        is_whole = has_both_bits and len(rom.addresses) == last + 1
        if end.bit_count() == 1 and (is_whole or first > 0):
            # But if the default repeats the last index's bit, the code may be a longer one.
            numerals, place = self.tokens.numerals, rom.places[rom.addresses.index(last)]
            if end < length and numerals[place].value == numerals[default].value:
                guess = end
            else:
                length = end
        elif 2 * end <= length:
            guess = length
        array = replace(rom, declared=Declaration(name, range(length))).array(default)
        return array and replace(array, filled_from=end, guessed_length=guess)


def _computed_address(tokens: Tokens, first: int, end: int) -> InputError | None:
    """An error if the selector is like `31 - a` or `{mode, a}`, since a label is then no index."""
    text = tokens.text(first, end)[:400]
    if not _OPERATOR.search(_SLICE.sub("", text)):
        return None
    return InputError(
        f"line {tokens.line(first)}: the selector {quoted(text)} is an expression, and nothing is "
        "evaluated"
    )


def _other_assignment(tokens: Tokens, name: str, case: range) -> InputError | None:
    """An error if the case's block sets the signal elsewhere, except as a default or on reset."""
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
            return _IDENTIFIER.findall(_AFTER_A_CONDITION.split(text[:400])[0])
    return []

"""A ROM that is written as a `case`, or as VHDL's `with … select`. Every arm is read, or none."""

import re
from dataclasses import replace

from ..errors import InputError
from .arms import Arms
from .arrays import Array
from .cursor import StuckError
from .elements import FEWEST_ELEMENTS
from .leftovers import damaged
from .literals import Parser
from .numerals import Numeral
from .surroundings import computed_address, other_assignment

_HEAD = re.compile(r"c[^\n;]{1,20}?w\n?(?=wn[|>w])|c\([^()\n]{1,20}+\)\n?")
_CHOICES = r"n(?:(?:\n?\|\n?|w)n){0,999}"
_LABELS = re.compile(rf"n[n,\n]*+:|w{_CHOICES}>|(?P<other>w:|ww>|w\n?(?=[w;]))")
_SELECTED = re.compile(rf"w(?:{_CHOICES}|(?P<other>w))(?=[,;])")
_PLAIN_ARM = re.compile(r"n[:>]w?(?:w=|r)n;|[n)]wn,")
_TARGET = re.compile(r"w=(?:on(?=n))?|r")  # With a delay such as #1.
_SET_BEFORE = re.compile(r"(?:w=n;\n?){1,9}\Z")
_DONT_CARE = re.compile(
    r"""(?i)(?:\( ?others ?=> ?|\{ ?\w+ ?\{ ?)?(?:\d*'[bodh]?[xz]+|'[-xuz]'|"[-xuz]+")[)} ]*;"""
)
_MOST_LABELS = 1 << 16


def read_case(parser: Parser, at: int) -> tuple[list[Array], int]:
    """Its ROMs, and where to go on. Any other `case` is left to be read as statements."""
    tokens = parser.tokens
    head = _HEAD.match(tokens.kinds, at)
    if head is None:
        return [], at
    reader = _Reader(parser, head.end())
    # Values that are set just before it are defaults too.
    if before := _SET_BEFORE.search(tokens.kinds, max(at - 45, 0), at):
        for target in re.compile("w=").finditer(tokens.kinds, before.start(), at):
            reader.arms.defaults[tokens.texts[target.start()]] = target.end()
    try:
        while tokens.texts[parser.at].lower() not in ("end", "endcase", ""):
            reader.read_arm()
    except StuckError as stuck:
        return _given_up(parser, at, tokens.kinds.find("c", parser.at), stuck)
    selector, span = computed_address(tokens, at + 1, head.end()), range(at, parser.at)
    is_cut_short = not tokens.texts[parser.at] and not reader.arms.defaults
    roms = []
    for rom in reader.arms.roms():
        change = rom.change or selector or other_assignment(tokens, rom.name, span)
        if is_cut_short and rom.values.max() == 1:  # Half of a mask is a sound mask.
            change = InputError(f"line {tokens.line(at)}: this 'case' is never closed")
        roms.append(replace(rom, change=change))
    return roms, parser.at


def read_selection(parser: Parser, at: int) -> tuple[list[Array], int]:
    """From the target's token on. Anything else is left to be read as a statement."""
    tokens = parser.tokens
    select = at - 1 - (tokens.kinds[at - 1] == "\n")
    if tokens.texts[select].lower() != "select":
        return [], at
    reader = _Reader(parser, at + 2)
    try:
        while reader.read_choice(tokens.texts[at]):
            pass
    except StuckError as stuck:
        return _given_up(parser, at, tokens.kinds.find(";", parser.at), stuck)
    near = range(select, max(select - 24, 0), -1)
    first = next((token for token in near if tokens.texts[token - 1].lower() == "with"), select)
    selector = computed_address(tokens, first, select)
    return [replace(rom, change=rom.change or selector) for rom in reader.arms.roms()], parser.at


def _given_up(parser: Parser, at: int, end: int, stuck: StuckError) -> tuple[list[Array], int]:
    tokens = parser.tokens
    arms = len(_PLAIN_ARM.findall(tokens.kinds, at, len(tokens.kinds) if end < 0 else end))
    if arms < 2 * FEWEST_ELEMENTS:
        return [], at
    return [damaged(tokens, "", arms, stuck)], parser.at


class _Reader:
    def __init__(self, parser: Parser, at: int) -> None:
        self.parser, self.tokens, self.arms = parser, parser.tokens, Arms(parser.tokens)
        self._go_to(at)

    def read_arm(self) -> None:
        parser, kinds = self.parser, self.tokens.kinds
        labels = self._labels(_LABELS)
        is_block = self._accept("begin")
        while target := _TARGET.match(kinds, parser.at):
            name = self.tokens.texts[parser.at]
            self._go_to(target.end())
            # SystemVerilog's '0 and '1.
            if kinds.startswith("'n;", parser.at):
                parser.at += 1
                if self.tokens.numerals[parser.at].value:
                    self.arms.all_ones[name] = parser.at
            if labels or not self._accept_dont_care():
                self.arms.set(name, labels, self._value())
            if not self._accept(";"):
                raise StuckError(parser.at, "{} is in an arm that does more than set a number")
        if not labels:
            self._accept("null")
            self._accept(";")
        if is_block and not self._accept("end"):
            raise StuckError(parser.at, "{} is in an arm that does more than set a number")

    def read_choice(self, name: str) -> bool:
        """`'1' when 3 | 5,` and whether another follows."""
        value = None if self._is_dont_care(self._next_word("when")) else self._value()
        self.parser.at = self._next_word("when")
        labels = self._labels(_SELECTED)
        if value is not None:
            self.arms.set(name, labels, value)
        elif labels:
            raise StuckError(self.parser.at, f"some choices before {{}} give {name} no number")
        return self._accept(",")

    def _labels(self, pattern: re.Pattern[str]) -> list[Numeral]:
        """None for the default."""
        tokens, first = self.tokens, self.parser.at
        found = pattern.match(tokens.kinds, first)
        end = found.end() if found else first
        words = {tokens.texts[at].lower() for at in range(first, end) if tokens.kinds[at] == "w"}
        words.discard("when")
        is_other = found and found["other"]
        if not found or not words <= ({"default", "others"} if is_other else {"to", "downto"}):
            raise StuckError(first, "the arm that starts with {} has no plain number as its label")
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
            raise StuckError(at, "the range that ends with {} is not one of addresses")
        self.parser.count_written_out(at, 16 * (high - low))
        return list(map(Numeral, range(low, high + 1)))

    def _value(self) -> int:
        """Its token."""
        first = self.parser.at
        literal = self.parser.value(1, "")
        if len(literal.numerals) != 1 or literal.addresses or literal.opener == ":":
            raise StuckError(first, "{} starts a value that is not one number")
        if literal.default is not None and literal.numerals[0].value:  # Only zeros need no width.
            raise StuckError(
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
        """Its token, if it is near; or else this one."""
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

"""A ROM that is written as a `case` of Verilog or VHDL. Every arm is read, or none is."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .arrays import Array
from .cursor import StuckError
from .declarations import Declaration
from .elements import FEWEST_ELEMENTS, Elements
from .leftovers import damaged
from .numerals import as_float
from .tokens import Tokens

_HEAD = re.compile(r"c[^\n;]{1,20}?w\n?(?=wn[|>])|c\([^()\n]{1,20}+\)\n?")
_LABELS = re.compile(r"n[n,\n]*+:|wn[n|\n]*+>|(?P<other>w:|ww>)")
_PLAIN_ARM = re.compile(r"n[:>]w?w=n;")
_ASSIGNMENT = re.compile(r"w=(?:(n)|\(w>(n)\));")
_WIDEST_ADDRESS = 16


def read_case(tokens: Tokens, at: int) -> tuple[list[Array], int]:
    """Its ROMs, and where to go on. Any other `case` is left to be read as statements."""
    head = _HEAD.match(tokens.kinds, at)
    if head is None:
        return [], at
    case = _Case(tokens, head.end())
    # A value that is set just before it is a default too.
    if at >= 5 and (before := re.search(r"w=n;\n?\Z", tokens.kinds[at - 5 : at])):
        case.defaults[tokens.texts[at - 5 + before.start()]] = at - 3 + before.start()
    try:
        while tokens.texts[case.at].lower() not in ("end", "endcase", ""):
            case.read_arm()
    except StuckError as stuck:
        end = tokens.kinds.find("c", case.at)
        arms = len(_PLAIN_ARM.findall(tokens.kinds, at, len(tokens.kinds) if end < 0 else end))
        if arms < 2 * FEWEST_ELEMENTS:
            return [], at
        return [damaged(tokens, "", arms, stuck)], case.at
    return [rom for name in case.roms if (rom := case.rom(name))], case.at


class _Case:
    def __init__(self, tokens: Tokens, at: int) -> None:
        self.tokens, self.at = tokens, min(at, len(tokens.kinds) - 1)
        self.roms: dict[str, Elements] = {}
        self.defaults: dict[str, int] = {}  # Their tokens.
        self.label_count = 0
        self.widths: set[int] = set()

    def read_arm(self) -> None:
        tokens = self.tokens
        found = _LABELS.match(tokens.kinds, self.at)
        if found is None or (found["other"] and not self._is_default(found.end() - 2)):
            raise StuckError(
                self.at, "the arm that starts with {} has no plain number as its label"
            )
        labels = [tokens.numerals[at] for at in range(*found.span()) if tokens.kinds[at] == "n"]
        labels = [label.binary if label.is_string and label.binary else label for label in labels]
        self.label_count += len(labels)
        self.widths |= {label.width for label in labels}
        self._go_to(found.end())
        is_block = self._accept("begin")
        while assignment := _ASSIGNMENT.match(tokens.kinds, self.at):
            name, value = tokens.texts[self.at], max(map(assignment.start, (1, 2)))
            if assignment[2] and tokens.numerals[value].value:  # Only zeros need no width.
                raise StuckError(value, "a word of {} bits is not read; write its digits out")
            rom = self.roms.setdefault(name, Elements(tokens, Declaration(name)))
            for label in labels:
                rom.add(label.value, value)
            if found["other"]:
                self.defaults[name] = value
            self._go_to(assignment.end())
        if found["other"] and (self._accept("null") or tokens.kinds[self.at] == ";"):
            self._go_to(self.at + 1)
        if is_block and not self._accept("end"):
            raise StuckError(self.at, "{} is in an arm that does more than set a number")

    def rom(self, name: str) -> Array | None:
        rom, default, numerals = self.roms[name], self.defaults.get(name), self.tokens.numerals
        if len(rom.places) < FEWEST_ELEMENTS:
            return None
        line = self.tokens.line(rom.places[0])
        if len(rom.places) < self.label_count:
            return rom.damaged(f"line {line}: some arms of this case do not set {name}")
        values = {numerals[place].value for place in rom.places}
        if default is None:
            return rom.array()
        other = numerals[default].value
        if values == {other}:
            return None
        if not {other, *values} <= {0, 1}:
            change = InputError(
                f"line {self.tokens.line(default)}: the default could be one more value of {name}"
            )
            array = rom.array()
            return array and replace(array, change=None if other in (0, *values) else change)
        if len(self.widths) == 1 and 0 < (width := max(self.widths)) <= _WIDEST_ADDRESS:
            return replace(rom, declared=Declaration(name, range(1 << width))).array(default)
        if len(values) > 1:
            return rom.array()
        # The labels do not show the mask's length, but they list some of its indices.
        indices = np.array(list(map(as_float, rom.addresses)))
        return Array(indices, lambda position: self.tokens.line(rom.places[position]), name)

    def _is_default(self, at: int) -> bool:
        return self.tokens.texts[at].lower() in ("default", "others")

    def _accept(self, word: str) -> bool:
        if is_there := self.tokens.texts[self.at].lower() == word:
            self._go_to(self.at + 1)
        return is_there

    def _go_to(self, at: int) -> None:
        last = len(self.tokens.kinds) - 1
        self.at = min(at + self.tokens.kinds.startswith("\n", at), last)

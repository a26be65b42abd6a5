"""Finding the arrays in source code, and whatever else in it could bear on them."""

import math
import re
from dataclasses import replace

from ..errors import InputError
from .addresses import Addresses
from .arrays import Array, Document, Line, quoted
from .assembly import assemble
from .cursor import Literal, StuckError
from .declarations import Declaration, Declarations
from .leftovers import changed_by, damaged, end_of_value, is_harmless, size_as_a_list
from .literals import CONVERSION, Parser
from .numerals import as_float
from .page import Page
from .tokens import Tokens

_EVENT = re.compile(
    r"(?P<label>(?<![^\n])(?:[ws]|\?w)[ws?-]{0,20}+(?:\([^\n()]{0,12}\))?,?"
    r"(?=n,{0,2}[n?],{0,2}[n?]|[\[{][n?],?[n?]))"
    r"|(?P<start>(?<![^\n;])(?=[\[({]|,?[n?]|w[(\[]))"
    r"|(?P<sign>[=mr]|dw|(?<=[ws)]):(?=\n*+[\[({n?])|(?<=w)(?=\{\{?\n?n))"
    r"|(?P<method>(?<![^\n;:])w(?=\())"
    r"|(?P<run>n(?:[,\n]*+n){3}[n,\n]*+)"
)
_END = re.compile(r"[;\n]|,\n*+(?![n?])|[)}]++(?![,\]\n]*+[n?])")
_BARE_ROW = re.compile(r"(?=,?[n?])[n,;?]++\n")
_LONGEST_DECLARATION = 40
_MOST_STATEMENTS = 1 << 18


def read_source(page: Page) -> Document:
    return _Scanner(Tokens.of(page)).document()


class _Scanner:
    """Each kind of event has a method, which returns where to go on."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.kinds, self.parser = tokens, tokens.kinds, Parser(tokens)
        self.arrays: list[Array] = []
        self.titles: list[Line] = []
        self.constants: dict[str, float] = {}
        self.declarations = Declarations(tokens.page, self.constants)
        self.previous = Declaration()
        self.latest: dict[str, int] = {}  # Each name's place in `arrays`.
        self.elements: dict[str, tuple[Declaration, Literal, list[int]]] = {}
        self.bare: int | None = None  # Where numbers last stood in no statement.

    def document(self) -> Document:
        at = 0
        for _ in range(_MOST_STATEMENTS):
            if (event := _EVENT.search(self.kinds, at)) is None:
                break
            at = max(getattr(self, f"_on_{event.lastgroup}")(event), event.start() + 1)
        else:
            raise InputError(f"it has over {_MOST_STATEMENTS} statements, which is the limit")
        for declared, literal, addresses in self.elements.values():
            self._add_elements(declared, literal, addresses)
        if self.bare is not None and len(self.arrays) > 1:
            raise InputError(
                f"line {self.tokens.line(self.bare)}: {quoted(self.tokens.texts[self.bare])} "
                "belongs to no array or declaration; put # before it if it is a remark"
            )
        return Document(self.arrays, tuple(self.titles), self.constants)

    def _on_label(self, event: re.Match[str]) -> int:
        label = self.tokens.text(*event.span()).strip(" \t,\"'")
        if len(self.titles) < 100:
            self.titles.append(Line(self.tokens.line(event.start()), label))
        return self._read(event.end(), Declaration(label))

    def _on_start(self, event: re.Match[str]) -> int:
        at = event.start()
        if self.kinds[at] == "w":
            if CONVERSION.fullmatch(self.tokens.texts[at]):
                return self._read(at, Declaration())
            return self._on_method(event)
        before = self.kinds[max(at - 9, 0) : at].rstrip("\n")[-1:]
        if before in [*"([{+-*&|o=>"] or (before == "," and not self.arrays):
            return at  # Another statement goes on here.
        if self.kinds[at] in "[({":
            return self._read(at, Declaration())
        if re.compile(r",?[n?][n,;?:\])}]*+\n").match(self.kinds, at) and before != ",":
            at += self.kinds[at] == ","
            self.bare = at
            return self._read(at, Declaration())
        return at

    def _on_method(self, event: re.Match[str]) -> int:
        self._note_change(changed_by(self.tokens.texts[event.start()]), event.start())
        return event.start()

    def _on_run(self, event: re.Match[str]) -> int:
        first = event.start()
        why = "{} starts a list in a statement that is no array literal, and nothing is evaluated"
        self._append(damaged(self.tokens, "", event[0].count("n"), StuckError(first, why)))
        return event.end()

    def _on_sign(self, event: re.Match[str]) -> int:
        sign, end = event.span()
        if event[0] == "dw":
            return self._read(end, Declaration(self.tokens.texts[sign + 1]))
        first = self._statement_start(sign)
        text = self.tokens.text(first, sign)
        if event[0] == "r":
            declared = Declaration()
        elif event[0] == ":":
            declared = Declaration(text.strip(" \t\n\"'")[:60])
        else:
            declared = self._declaration(text, first, sign)
        is_argument = self.kinds[first - 1] in "(," and first > 0
        known = len(self.arrays)
        after = end if event[0] == "m" else self._read(end, declared, first)
        is_replaced = any(array.damage is None for array in self.arrays[known:])
        if event[0] in ("=", "m") and not (is_replaced or is_argument):
            self._note_change(declared.name, sign)
        return after

    def _declaration(self, text: str, first: int, sign: int) -> Declaration:
        """In `[7:0] A = 1, B = 2`, B has A's range."""
        declared = self.declarations.read(text)
        goes_on = self.kinds[max(first - 2, 0) : sign].replace("\n", "").endswith(",w")
        if goes_on and self.previous.descending is not None:
            return replace(self.previous, name=declared.name)
        self.previous = declared
        return declared

    def _statement_start(self, sign: int) -> int:
        """After the nearest `;`, line end, or comma or bracket that this statement is inside."""
        at, depth = sign - (self.kinds[sign - 1] == "\n" and sign > 0), 0
        while at > max(sign - _LONGEST_DECLARATION, 0):
            kind = self.kinds[at - 1]
            depth += (kind in ")]}") - (kind in "([{")
            is_template = kind == "," and self.kinds[at + 1 : at + 2] == "o"
            if depth < 0 or (depth == 0 and kind in ";\n,=" and not is_template):
                break
            at -= 1
        return at

    def _read(self, start: int, declared: Declaration, first: int | None = None) -> int:
        """The value that starts at `start`, in a statement that starts at `first`."""
        parser = self.parser
        parser.at = start
        try:
            literal = self._value(is_alone=first is None and not declared.name)
            if literal.opener != "bare" and not _END.match(self.kinds, parser.at):
                raise StuckError(parser.at, "{} follows the array, and nothing is evaluated")
            self._add(literal, declared, start if first is None else first)
            return parser.at
        except StuckError as stuck:
            end = end_of_value(self.kinds, start, stuck.token)
            if size := size_as_a_list(self.tokens, start, end) or int(start == self.bare):
                self._append(damaged(self.tokens, declared.name, size, stuck))
            return end
        except InputError as error:
            size = self.kinds.count("n", start, parser.at) + len(self.tokens.texts[start])
            self._append(Array.damaged(declared.name, size, self.tokens.line(start), error))
            return parser.at

    def _value(self, is_alone: bool) -> Literal:
        parser, kinds = self.parser, self.kinds
        is_below = kinds[parser.at] == "\n" or is_alone
        parser.skip(0)
        row = _BARE_ROW.match(kinds, parser.at)
        if row and (is_below or re.match(r"n,*[n?]|n,\n", row[0])):
            return self._bare_list(row, is_below)
        rows = [parser.value()]
        while is_alone and (gap := re.compile(r",?\n(?=[\[({]n)").match(kinds, parser.at)):
            parser.at = gap.end()
            rows.append(parser.value())
        return parser.stack(rows) if len(rows) > 1 else rows[0]

    def _bare_list(self, row: re.Match[str], is_below: bool) -> Literal:
        """Numbers with no brackets. They run on over lines, unless they could be a title's."""
        literal = Literal(opener="bare")
        runs_on = is_below or row[0].count("n") > 2 or row[0].endswith(",\n")
        following: re.Match[str] | None = row
        while following:
            if "?" in following[0]:
                raise StuckError(following.start() + following[0].index("?"))
            if ",," in following[0].rstrip(",\n"):
                raise StuckError(
                    following.start() + following[0].index(",,"), "a number is missing"
                )
            self.parser.take_run(literal, following.end())
            literal.end_row()
            following = _BARE_ROW.match(self.kinds, self.parser.at) if runs_on else None
        self.parser.at -= 1
        if len(literal.numerals) == 1:
            literal.opener = "bare" * (
                literal.numerals[0].width == 0 and self.bare == literal.tokens[0]
            )
        return literal

    def _add(self, literal: Literal, declared: Declaration, first: int) -> None:
        tokens, name = self.tokens, declared.name
        is_scalar = not literal.opener and len(literal.numerals) == 1
        address = re.compile(r"w{1,2}[\[(](n)[\])]=|w?(n)[:>]w=").match(self.kinds, first)
        if is_scalar and address and (declared.is_part or address[2]):
            if name not in self.latest:
                _, elements, addresses = self.elements.setdefault(name, (declared, Literal(), []))
                elements.extend(literal)
                addresses.append(max(address.start(1), address.start(2)))
        elif declared.is_part:
            if not is_scalar:
                raise StuckError(first, "this sets only a part of {}, and nothing is evaluated")
        else:
            if is_scalar:
                value = as_float(literal.numerals[0].value)
                self.constants[name] = (
                    value if self.constants.get(name, value) == value else math.nan
                )
            self.parser.count_written_out(
                first, len(declared.span or ()) * (literal.default is not None)
            )
            if array := assemble(literal, declared, tokens):
                self._append(array)

    def _add_elements(self, declared: Declaration, literal: Literal, addresses: list[int]) -> None:
        """An array that is set an element at a time, or a ROM that is written as a `case`."""
        if len(addresses) < 4 or len({numeral.value for numeral in literal.numerals}) < 2:
            return
        tokens = self.tokens
        literal.opener = "["
        literal.addresses = Addresses(lambda position: tokens.line(literal.tokens[position]))
        declared = declared if declared.is_part else Declaration(declared.name)
        try:
            for position, token in enumerate(addresses):
                address = tokens.numerals[token].value
                literal.addresses.put(address if isinstance(address, int) else -1, position)
            array = assemble(literal, replace(declared, descending=False), tokens)
            assert array is not None
            self._append(array)
        except InputError as error:
            self._append(Array.damaged(declared.name, len(addresses), 1, error))

    def _append(self, array: Array) -> None:
        if array.damage is None and array.name:
            self.latest[array.name] = len(self.arrays)
        self.arrays.append(array)

    def _note_change(self, name: str, at: int) -> None:
        place = self.latest.get(name)
        if place is None or self.arrays[place].change or is_harmless(self.tokens, name, at):
            return
        change = InputError(f"line {self.tokens.line(at)} changes {name}, and nothing is evaluated")
        self.arrays[place] = replace(self.arrays[place], change=change)

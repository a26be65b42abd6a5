"""Finding the arrays in C, Python, MATLAB, Verilog, VHDL or JSON, without a grammar for each.

The scanner searches `tokens` for places where a value may start. `array_literals` parses the value,
`declarations` reads what stands before it, and `initializers` makes an array of the two. A `case`
goes to `case_roms`. At the end, `changes` marks the arrays that later statements alter.
"""

import math
import re
from dataclasses import replace

from ..errors import InputError
from .array_literals import CONVERSION, Literal, ParseError, Parser, damaged
from .arrays import Array, Document, Title, quoted
from .case_roms import read_case, read_selection
from .changes import with_changes
from .declarations import Declaration, Declarations
from .initializers import ElementAssignments, assemble
from .numerals import as_float
from .preprocess import TextFile
from .tokens import Tokens

_EVENT = re.compile(
    # A line starts with words and then has a list: `info bits 7 9 10`.
    r"(?P<label>(?<![^\n])(?:[ws]|\?w)[ws?-]{0,20}+(?:\([^\n()]{0,12}\))?,?"
    r"(?=n,{0,2}[n?],{0,2}[n?]|[\[{][n?],?[n?]))"
    # A statement starts with a value that has no name: `[7, 9]` or `np.array(…)`.
    r"|(?P<start>(?<![^\n;])(?=[\[({]|,?[n?]|w[(\[]))"
    # A value follows `=`, `return`, `#define M` or `"info":`, or a name, as in C++'s `m{0, 1}`.
    r"|(?P<sign>[=r]|dw|(?<=[ws)]):(?=\n*+[\[({n?])"
    r"|(?<=w)(?=\{\{?\n?n)|(?<=ow)(?=\(\{n|\(n\)))"
    r"|(?P<case>c)"
    r"|(?P<argument>(?<=[(,\n])(?:\.w\((?=n\))|w>(?=n\n?[,)])))"
    # Four or more numbers stand anywhere else, as in `fliplr([1, 2, 3, 4])`.
    r"|(?P<run>n(?:[,\n]*+n){3}[n,\n]*+)"
)
_END = re.compile(r"[;\n]|,\n*+(?![n?])|[)}]++(?![,\]\n]*+[n?])")
_ADDRESS = re.compile(r"w{1,2}[\[(](n)[\])]=|w?(n)[:>]w=")  # This is `m[3] =` or `3: m =`.
_NEXT_ROW = re.compile(r",\n?(?=[\[({]n)")
_NEXT_LINE = re.compile(r",?\n?(?<=[,\n])(?=[\[({]n)")
_BARE_ROW = re.compile(r"(?=,?[n?])[n,;?]++\n")  # This is a line of numbers with no brackets.
_MOST_STATEMENTS = 1 << 18

_MARKS = re.compile(r"[][(){};\n=]|[ws]:")
_STARTS_A_LITERAL = re.compile(r"(?:w\()?[\[{]|w\(n,n|\(?[n?],*[n?]|\?|\(n[>w|]|n[&:]")
_LONGEST_DECLARATION = 40


def read_source(file: TextFile) -> Document:
    return _StatementScanner(Tokens.of(file)).document()


class _StatementScanner:
    """Each group of `_EVENT` has an `_on_…` method, which returns the token at which to go on."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens, self.kinds, self.parser = tokens, tokens.kinds, Parser(tokens)
        self.arrays: list[Array] = []
        self.titles: list[Title] = []
        self.constants: dict[str, float] = {}
        self.declarations = Declarations(tokens.file, self.constants)
        self.previous = Declaration()
        self.named: set[str] = set()
        # These map a value's first token to its variable's name, and to its place in `arrays`.
        self.definitions: dict[int, str] = {}
        self.places: dict[int, int] = {}
        self.elements: dict[str, ElementAssignments] = {}
        self.last_starts: dict[str, int] = {}
        self.bare: int | None = None  # This token starts the last numbers outside any statement.

    def document(self) -> Document:
        at = 0
        for _ in range(_MOST_STATEMENTS):
            if (event := _EVENT.search(self.kinds, at)) is None:
                break
            at = max(getattr(self, f"_on_{event.lastgroup}")(event), event.start() + 1)
        else:
            raise InputError(f"it has over {_MOST_STATEMENTS} statements, which is the limit")
        for name, elements in self.elements.items():
            if array := elements.array():
                self._append(array, self.last_starts[name])
        self._mark_changes()
        if self.bare is not None and len(self.arrays) > 1:
            raise InputError(
                f"line {self.tokens.line(self.bare)}: {quoted(self.tokens.texts[self.bare])} "
                "belongs to no array or declaration; put # before it if it is a remark"
            )
        return Document(self.arrays, tuple(self.titles), self.constants)

    def _on_label(self, event: re.Match[str]) -> int:
        label = self.tokens.text(*event.span()).strip(" \t,\"'")
        if len(self.titles) < 100:
            self.titles.append(Title(self.tokens.line(event.start()), label))
        return self._read(event.end(), Declaration(label))

    def _on_start(self, event: re.Match[str]) -> int:
        at = event.start()
        if self.kinds[at] == "w":
            is_literal = CONVERSION.fullmatch(self.tokens.texts[at])
            return self._read(at, Declaration()) if is_literal else at
        before = self.kinds[max(at - 9, 0) : at].rstrip("\n")[-1:]
        if before in [*"([{+-*&|o=>"] or (before == "," and not self.arrays):
            return at  # This line continues the statement above.
        above = self.tokens.texts[max(at - 2, 0)].lower()
        if self.kinds.endswith("?n:\n", 0, at) or (
            above == "else" and self.kinds[at : at + 2] == "n;"
        ):
            return at  # This is the last value of a `? :` or `when … else` chain.
        if self.kinds[at] in "[({":
            return self._read(at, Declaration())
        if re.compile(r",?[n?][n,;?:\])}]*+\n").match(self.kinds, at) and before != ",":
            at += self.kinds[at] == ","
            self.bare = at
            return self._read(at, Declaration())
        return at

    def _on_case(self, event: re.Match[str]) -> int:
        roms, end = read_case(self.parser, event.start())
        self.arrays += roms
        return end

    def _on_argument(self, event: re.Match[str]) -> int:
        """Reads an instance's argument: Verilog's `.MASK(…)`, or VHDL's `MASK => …`."""
        name = event.end() - 2
        declared = self.declarations.of_argument(self.tokens.texts[name], self.tokens.starts[name])
        return self._read(event.end(), declared, event.start())

    def _on_run(self, event: re.Match[str]) -> int:
        first = event.start()
        why = "{} starts a list in a statement that is no array literal, and nothing is evaluated"
        self.arrays.append(damaged(self.tokens, "", event[0].count("n"), ParseError(first, why)))
        return event.end()

    def _on_sign(self, event: re.Match[str]) -> int:
        sign, end = event.span()
        if event[0] == "dw":
            return self._read(end, Declaration(self.tokens.texts[sign + 1]))
        if event[0] == "=" and (selection := read_selection(self.parser, sign - 1))[0]:
            self.arrays += selection[0]
            return selection[1]
        first = _statement_start(self.tokens, sign)
        text = self.tokens.text(first, sign)
        if event[0] == "r":
            declared = Declaration()
        elif event[0] == ":":
            declared = Declaration(text.strip(" \t\n\"'")[:60])
        else:
            declared = self._declaration(text, first, sign)
        return self._read(end, declared, first)

    def _declaration(self, text: str, first: int, sign: int) -> Declaration:
        """In `[7:0] A = 1, B = 2`, B has A's range. In C's `int a, b[2] =`, b is declared too."""
        is_listed = self.tokens.file.language == "c" and self.kinds[first - 1] == ","
        declared = self.declarations.read("auto " * is_listed + text, self.tokens.starts[first])
        goes_on = self.kinds[max(first - 2, 0) : sign].replace("\n", "").endswith(",w")
        if goes_on and self.previous.descending is not None:
            return replace(self.previous, name=declared.name)
        self.previous = declared
        return declared

    def _read(self, start: int, declared: Declaration, first: int | None = None) -> int:
        """Reads the value at the token `start`, in a statement that begins at `first`."""
        parser = self.parser
        parser.at = start
        try:
            literal = self._value(is_alone=first is None and not declared.name)
            if literal.opener != "bare" and not _END.match(self.kinds, parser.at):
                raise ParseError(parser.at, "{} follows the array, and nothing is evaluated")
            self._add(literal, declared, start if first is None else first, start)
            return parser.at
        except ParseError as failure:
            end = _end_of_value(self.kinds, start, failure.token)
            if size := _size_as_a_list(self.tokens, start, end) or int(start == self.bare):
                self.arrays.append(damaged(self.tokens, declared.name, size, failure))
            return end
        except InputError as error:
            size = self.kinds.count("n", start, parser.at) + len(self.tokens.texts[start])
            self.arrays.append(Array.damaged(declared.name, size, self.tokens.line(start), error))
            return parser.at

    def _value(self, is_alone: bool) -> Literal:
        parser, kinds = self.parser, self.kinds
        is_below = kinds[parser.at] == "\n" or is_alone
        parser.skip(0)
        row = _BARE_ROW.match(kinds, parser.at)
        if row and (is_below or re.match(r"n,*[n?]|n,\n", row[0])):
            return self._bare_list(row, is_below)
        rows = [parser.value()]
        while gap := (_NEXT_LINE if is_alone else _NEXT_ROW).match(kinds, parser.at):
            parser.at = gap.end()
            rows.append(parser.value())
        return parser.stack(rows) if len(rows) > 1 else rows[0]

    def _bare_list(self, row: re.Match[str], is_below: bool) -> Literal:
        """Reads numbers with no brackets, over several lines unless they could be a title's."""
        literal = Literal(opener="bare")
        runs_on = is_below or row[0].count("n") > 2 or row[0].endswith(",\n")
        following: re.Match[str] | None = row
        while following:
            if "?" in following[0]:
                raise ParseError(following.start() + following[0].index("?"))
            if ",," in following[0].rstrip(",\n"):
                raise ParseError(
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

    def _add(self, literal: Literal, declared: Declaration, first: int, start: int) -> None:
        tokens, name = self.tokens, declared.name
        address = _ADDRESS.match(self.kinds, first) if literal.is_scalar else None
        if address and (declared.is_part or address[2]):
            if name not in self.named:
                whole = declared if declared.is_part else Declaration(name)
                elements = self.elements.setdefault(name, ElementAssignments(tokens, whole))
                index = tokens.numerals[max(map(address.start, (1, 2)))]
                elements.add(index.value, literal.tokens[0])
                self.definitions[start], self.last_starts[name] = name, start
        elif declared.is_part:
            raise ParseError(first, f"this sets only a part of {name}, and nothing is evaluated")
        else:
            if literal.is_scalar:
                value = as_float(literal.numerals[0].value)
                self.constants[name] = (
                    value if self.constants.get(name, value) == value else math.nan
                )
            self.parser.count_written_out(
                first, len(declared.span or ()) * (literal.default is not None)
            )
            if array := assemble(literal, declared, tokens):
                marked = self.declarations.with_direction(array, declared)
                self._append(array if literal.addresses else marked, start)

    def _append(self, array: Array, start: int) -> None:
        if array.damage is None and array.name:
            self.named.add(array.name)
            self.definitions[start], self.places[start] = array.name, len(self.arrays)
        self.arrays.append(array)

    def _mark_changes(self) -> None:
        arrays = {start: self.arrays[place] for start, place in self.places.items()}
        for start, array in with_changes(self.tokens, self.definitions, arrays, self.constants):
            self.arrays[self.places[start]] = array


def _statement_start(tokens: Tokens, sign: int) -> int:
    """Searches back from the `=` for a `;`, a newline, a comma or an enclosing bracket."""
    kinds, depth = tokens.kinds, 0
    at = sign - (kinds[sign - 1] == "\n" and sign > 0)
    # An HDL declaration may go on in the next line, after its colon or its range.
    unfinished = (
        ":\n" if tokens.texts[sign] == ":=" else "]\n" * (tokens.file.language == "verilog")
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


def _end_of_value(kinds: str, start: int, failed_at: int) -> int:
    """Where a value that failed to parse ends: with its statement, or at the next `=`."""
    depth = 0
    for mark in _MARKS.finditer(kinds, start):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        is_end = mark[0][-1] in "=:" or depth < 0 or (depth == 0 and mark[0] in ";\n")
        if is_end and mark.start() >= failed_at:
            return mark.start()
    return len(kinds)


def _size_as_a_list(tokens: Tokens, start: int, end: int) -> int:
    """About how many values a damaged list has, or 0 if it is some other kind of expression."""
    phrase = tokens.kinds[start:end].lstrip("\n")
    if "?" in phrase and not phrase.strip("n?&\n"):  # It is a long bit string with a typing error.
        return len(tokens.text(start, end))
    if re.fullmatch(r"[ow]?\(?n\)?", phrase):  # It is one word, inverted or put in a slice.
        word = tokens.numerals[tokens.kinds.index("n", start)]
        return word.width if word.width >= 16 and word.value else 0
    size = 1 + len(re.findall(r"[n?](?=[,;]{0,2}\n?[n?>]|\)?,\n?(?:w\(|\[)[n?])", phrase))
    is_literal = _STARTS_A_LITERAL.match(phrase) and re.search(r"[n?]", phrase)
    return size if size >= 4 or is_literal else 0

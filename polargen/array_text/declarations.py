"""C and HDL declarations, which give an array's name, size, direction and word width.

For example, `logic [7:0] rom [3:0]` declares 4 words of 8 bits, with the last written first.
"""

import math
import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from .arrays import Array
from .preprocess import TextFile

_BOUND = r"((?:[^()]|\((?>(?:[^()]|\([^()]{0,40}+\)){0,40})\)){1,40}?)"
_VHDL_RANGE = re.compile(rf"(?i)\(\s*+(?:\w++ range )?{_BOUND}\s(downto|to)\s{_BOUND}\)")
_WORD_TYPE = re.compile(r"\bu(?:int)?(8|16|32|64)(?:_t)?\b|\bap_uint<(\d{1,4})>|(unsigned char)")
_NOT_TYPES = {"assign", "initial", "else", "begin", "then", "global"}
_NO_RANGE = re.compile(r"(?i)\b(?:parameter|localparam)\s++\w++\s*+$|:\s*+\w+_vector\s*+$")
_VERILOG_TYPE = re.compile(r"(?:short|long)?int(?:eger)?|(?:un)?signed|reg|wire|logic|bit|byte")

_BRACKETS = re.compile(r"\[([^][]*+)\]")
# This matches brackets with all that is in them. A regex cannot count, so it spells out 12 levels.
GROUP = r"(?:[(\[](?>(?:[^][()]|" * 12 + "(?!)" + r")*)[)\]])" * 12
_NAME = re.compile(r"(?<![\w'])[^\W\d][\w.]*+")
_PORT = r"(?:input|output|inout|parameter)\b"
_VHDL = re.compile(
    r"(?i)\b(?:(?P<end>end\s++)?(?P<component>component)\b"
    r"|(?:(?:sub)?type\s++(?P<type>\w++)\s++is\b"
    r"|(?P<names>[^\W\d]\w*+(?:\s?,\s*+\w++){0,16})\s*+:)"
    r"(?:\s*+(?:in|out|inout|buffer)\b)?(?P<after>[^;:=]{0,200}+))"
)
_VERILOG = re.compile(
    rf"\b(?:{_PORT}|(?:reg|wire|logic|bit)\b)(?:\[[^][]{{0,80}}+\]|(?!{_PORT})[^;=)]){{0,200}}"
)
_MOST_DECLARATIONS = 1 << 14


@dataclass(frozen=True)
class Declaration:
    name: str = ""
    span: range | None = None  # This is the range of its indices.
    size: int | None = None  # This is the product of all its dimensions.
    descending: bool | None = None
    word_bits: int = 0
    is_part: bool = False  # It assigns to some elements, as in `m[3] =`, and declares nothing.
    has_no_range: bool = False  # As with `parameter M =`, the language settles its direction.
    is_borrowed: bool = False  # Its range comes from a type, a port or a module's parameter.


class _HdlNames:
    """The types, signals, ports and parameters of a file, which may get their values further on."""

    def __init__(self, file: TextFile) -> None:
        # Each declaration of a name is kept as its offset, and the text before and after the name.
        self._verilog: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        self._vhdl: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        if file.language in ("", "verilog"):
            self._find_verilog(file.text)
        if file.language in ("", "vhdl"):
            self._find_vhdl(file.text)

    def sides(self, name: str, offset: int) -> tuple[str, str]:
        """The text before and after the name in its nearest declaration above `offset`."""
        found = self._verilog.get(name) or self._vhdl.get(name.lower(), [])
        count = bisect(found, (offset,))
        return found[count - 1][1:] if count else ("", "")

    def _find_verilog(self, text: str) -> None:
        for found in islice(_VERILOG.finditer(text), _MOST_DECLARATIONS):
            for name in list(_NAME.finditer(_BRACKETS.sub(_blank, found[0])))[1:]:
                after = found[0][name.end() :].partition(",")[0]
                self._verilog[name[0]].append((found.start(), found[0][: name.start()], after))

    def _find_vhdl(self, text: str) -> None:
        is_in_component = False
        for found in islice(_VHDL.finditer(text), _MOST_DECLARATIONS):
            if found["component"]:
                is_in_component = not found["end"]
                continue
            for name in (found["type"] or found["names"]).split(","):
                known = self._vhdl[name.strip().lower()]
                if not (is_in_component and known):  # A component's port hides no signal.
                    known.append((found.start(), "", found["after"]))


class Declarations:
    def __init__(self, file: TextFile, constants: Mapping[str, float]) -> None:
        self._page, self._constants = file, constants

    def read(self, text: str, offset: int) -> Declaration:
        """`text` runs from the start of the statement, at `offset`, up to its `=`."""
        subject, colon, kind = re.sub(rf"(?=\[){GROUP}|::", _blank, text).partition(":")
        if "=>" in text or not _NAME.search(subject) or subject.strip() == "default":
            subject, colon, kind = re.split(r":(?![^[]*\])|=>", text)[-1], "", ""
            text = subject
        bare = re.sub(f"{GROUP}|<[^<>]*+>", _blank, subject)
        words = [word for word in _NAME.finditer(bare) if word[0] not in _NOT_TYPES]
        if not words:
            return Declaration()
        name, after = words[-1][0], text[words[-1].end() :]
        if len(words) == 1 and not colon and after.lstrip().startswith(("[", "(")):
            return replace(self._from_earlier(offset, name), name=name, is_part=True)
        found = self._ranges(text[: words[-1].start()], after)
        if _NO_RANGE.search(text):
            found = Declaration(has_no_range=True)
        elif found.descending is None and found.size is None:
            types = kind.split()[:1] or [word[0] for word in words[-2:-1]]
            found = self._from_earlier(offset, *types, *[name] * (not colon))
            found = replace(found, is_borrowed=self._is_borrowed(types, after))
        stated = _WORD_TYPE.search(text)
        bits = int(stated[1] or stated[2] or 8) if stated else 0
        return replace(found, name=name, word_bits=found.word_bits or bits)

    def of_argument(self, name: str, offset: int) -> Declaration:
        """The declaration of an instance's parameter, generic or port."""
        found = self.read(name, offset)
        return replace(found, is_borrowed=self._page.language in ("verilog", "vhdl"))

    def with_direction(self, array: Array, declared: Declaration) -> Array:
        """Marks the direction unknown if the range is in another file, or was not understood."""
        if declared.descending is not None or declared.size or declared.has_no_range:
            return array
        is_a_word = bool(array.words and array.words.is_string)
        is_unknown = declared.is_borrowed or (is_a_word and self._has_range[not array.descending])
        return replace(array, is_direction_unknown=is_unknown)

    def _is_borrowed(self, types: list[str], after: str) -> bool:
        if self._page.language == "verilog":
            return "[" not in after and not all(map(_VERILOG_TYPE.fullmatch, types))
        return self._page.language == "vhdl"

    @cached_property
    def _has_range(self) -> list[bool]:
        """Whether the file has any Verilog `[0:…]`, and whether it has any VHDL `downto`."""
        marks = (r"\[ *+0 *+:[^][]{1,40}+\]\s*+\w", r"(?i)\bdownto\b")
        return [re.search(mark, self._page.text) is not None for mark in marks]

    @cached_property
    def _hdl_names(self) -> _HdlNames:
        return _HdlNames(self._page)

    def _from_earlier(self, offset: int, *names: str) -> Declaration:
        for name in names:
            sides = self._hdl_names.sides(name, offset)
            kind = self._hdl_names.sides(sides[1].partition(")")[0].strip(), offset)
            for found in (self._ranges(*sides), self._ranges(*kind)):
                if found != Declaration():
                    return found
        return Declaration()

    def _ranges(self, before: str, after: str) -> Declaration:
        """Reads the ranges on each side of a name. Verilog has a word's bits on the left."""
        if found := _VHDL_RANGE.search(after):
            return self._between(found[1], found[3], found[2].lower() == "downto")
        if found := re.search(r"\b(?:array\s*+<[^,<>]*+,|(bitset)\s*+<)([^<>]*+)>", before):
            return replace(self._dimension(found[2]), descending=True if found[1] else None)
        packed, unpacked = (
            list(map(self._dimension, _BRACKETS.findall(t))) for t in (before, after)
        )
        if unpacked:
            sizes = [dimension.size or 0 for dimension in unpacked]
            bits = (packed[-1].size or 0) if packed else 0
            return replace(unpacked[0], size=math.prod(sizes) or None, word_bits=bits)
        if len(packed) > 1:
            return replace(packed[0], word_bits=packed[-1].size or 0)
        return packed[0] if packed else Declaration()

    def _dimension(self, text: str) -> Declaration:
        left, colon, right = text.partition(":")
        if not colon:
            size = self._value(text)
            return Declaration(span=range(size), size=size) if size and size > 0 else Declaration()
        first, last = self._value(left), self._value(right)
        if first is not None and last is not None:
            return self._between(left, right, first > last)
        return Declaration(
            descending=True if last in (0, 1) else False if first in (0, 1) else None
        )

    def _between(self, left: str, right: str, descending: bool) -> Declaration:
        ends = sorted(end for end in map(self._value, (left, right)) if end is not None)
        if len(ends) < 2 or ends[0] < 0:
            return Declaration(descending=descending)
        return Declaration("", range(ends[0], ends[1] + 1), ends[1] + 1 - ends[0], descending)

    def _value(self, text: str) -> int | None:
        """The value of a bound such as `31`, `N` or `N - 1`, if it is known."""
        text = text.replace("(", " ").replace(")", " ")
        found = re.fullmatch(r"\s*+(?:(\d{1,9})[uU]?|`?([^\W\d]\w*+))\s*+(-\s*+1\s*+)?", text, re.A)
        if found is None:
            return None
        value = float(found[1]) if found[1] else self._constants.get(found[2], math.nan)
        return int(value) - bool(found[3]) if value.is_integer() and abs(value) < 1e9 else None


def _blank(found: re.Match[str]) -> str:
    return " " * len(found[0])

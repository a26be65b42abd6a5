"""What the words before an `=` say of an array: its name, size, direction and word width."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from .arrays import Array
from .page import Page

_BOUND = r"((?:[^()]|\((?:[^()]|\([^()]{0,40}+\)){0,40}+\)){1,40}?)"
_VHDL_RANGE = re.compile(rf"(?i)\(\s*+(?:\w++ range )?{_BOUND}\s(downto|to)\s{_BOUND}\)")
_BRACKETS = re.compile(r"\[([^][]*+)\]")
_PORT = r"(?:input|output|inout)\b"
_EARLIER_VHDL = re.compile(
    r"(?i)\b(?:(?:sub)?type\s++(\w++)\s++is\b|([^\W\d]\w*+(?:\s?,\s*+\w++){0,16}+)\s*+:)"
    r"(?:\s*+(?:in|out|inout|buffer)\b)?([^;:=]{0,200}+)"
)
_EARLIER_VERILOG = re.compile(
    rf"\b(?:{_PORT}|(?:reg|wire|logic|bit)\b)(?:\[[^][]{{0,80}}+\]|(?!{_PORT})[^;=)]){{0,200}}+"
)
_WORD_TYPE = re.compile(r"\bu(?:int)?(8|16|32|64)(?:_t)?\b|\bap_uint<(\d{1,4})>|(unsigned char)")
_NAME = re.compile(r"(?<![\w'])[^\W\d][\w.]*+")
_NOT_TYPES = {"assign", "initial", "else", "begin", "then", "global"}
_MOST_DECLARATIONS = 1 << 14


@dataclass(frozen=True)
class Declaration:
    name: str = ""
    span: range | None = None  # Its indices.
    size: int | None = None  # Of all its dimensions.
    descending: bool | None = None
    word_bits: int = 0
    is_part: bool = False  # It is an assignment to some elements, and declares nothing.


class Declarations:
    def __init__(self, page: Page, constants: Mapping[str, float]) -> None:
        self._page, self._constants = page, constants

    def read(self, text: str) -> Declaration:
        """`text` runs from the start of the statement to its sign."""
        subject, colon, kind = re.sub(r"\[[^][]*+\]|::", _blank, text).partition(":")
        if "=>" in text or not _NAME.search(subject) or subject.strip() == "default":
            subject, colon, kind = re.split(r":(?![^[]*\])|=>", text)[-1], "", ""
            text = subject
        bare = re.sub(r"\[[^][]*+\]|\([^()]*+\)|<[^<>]*+>", _blank, subject)
        words = [word for word in _NAME.finditer(bare) if word[0] not in _NOT_TYPES]
        if not words:
            return Declaration()
        name, after = words[-1][0], text[words[-1].end() :]
        if len(words) == 1 and not colon and after.lstrip().startswith(("[", "(")):
            return replace(self._from_earlier(name), name=name, is_part=True)
        found = self._ranges(text[: words[-1].start()], after)
        if found.descending is None and found.size is None:
            types = kind.split()[:1] or [word[0] for word in words[-2:-1]]
            found = self._from_earlier(name, *types)
        stated = _WORD_TYPE.search(text)
        bits = int(stated[1] or stated[2] or 8) if stated else 0
        return replace(found, name=name, word_bits=found.word_bits or bits)

    def doubted(self, array: Array, declared: Declaration) -> Array:
        """A word of bits that no declaration was found for may have one that was not understood."""
        if declared.descending is not None or not (array.words and array.words.is_string):
            return array
        found = self._ranges_by_direction[not array.descending]
        return replace(array, other_direction=found and self._page.line_at(found.start()))

    @cached_property
    def _ranges_by_direction(self) -> list[re.Match[str] | None]:
        """The first ascending one of Verilog and descending one of VHDL; neither is a default."""
        return [re.search(mark, self._page.text) for mark in (r"\[ *+0 *+:", r"(?i)\bdownto\b")]

    def _from_earlier(self, *names: str) -> Declaration:
        for name in names:
            sides = self._earlier.get(name.lower(), ("", ""))
            kind = self._earlier.get(sides[1].partition(")")[0].strip().lower(), ("", ""))
            for found in (self._ranges(*sides), self._ranges(*kind)):
                if found != Declaration():
                    return found
        return Declaration()

    @cached_property
    def _earlier(self) -> dict[str, tuple[str, str]]:
        """Types, signals and ports, which get values elsewhere: the text on each side of a name."""
        sides: dict[str, tuple[str, str]] = {}
        text, language = self._page.text, self._page.language
        for found in islice(_EARLIER_VERILOG.finditer(text), _MOST_DECLARATIONS):
            for name in list(_NAME.finditer(_BRACKETS.sub(_blank, found[0])))[1:]:
                after = found[0][name.end() :].partition(",")[0]
                sides.setdefault(name[0].lower(), (found[0][: name.start()], after))
        is_vhdl = language in ("", "vhdl")
        for found in islice(_EARLIER_VHDL.finditer(text), _MOST_DECLARATIONS * is_vhdl):
            for listed in (found[1] or found[2]).split(","):
                sides.setdefault(listed.strip().lower(), ("", found[3]))
        return sides

    def _ranges(self, before: str, after: str) -> Declaration:
        """From the text on each side of the name. Verilog has a word's bits on its left."""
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
        """A number, or a constant of the file, perhaps less one."""
        text = text.replace("(", " ").replace(")", " ")
        found = re.fullmatch(r"\s*+(?:(\d{1,9})[uU]?|`?([^\W\d]\w*+))\s*+(-\s*+1\s*+)?", text, re.A)
        if found is None:
            return None
        value = float(found[1]) if found[1] else self._constants.get(found[2], math.nan)
        return int(value) - bool(found[3]) if value.is_integer() and abs(value) < 1e9 else None


def _blank(found: re.Match[str]) -> str:
    return " " * len(found[0])

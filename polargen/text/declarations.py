"""What the words before an `=` say of an array: its name, size, direction and word width."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from .page import Page

_VHDL_RANGE = re.compile(r"(?i)\(\s*+(?:\w++ range )?([^()]{1,40}?)\s(downto|to)\s([^()]{1,40})\)")
_BRACKETS = re.compile(r"\[([^][]*+)\]")
_EARLIER = re.compile(
    r"(?i)\b(?:(?:sub)?type|signal|variable)\s++(\w++)\s*+(?:is\b|:)[^;=]{0,200}+"
    r"|\b(?:reg|wire|logic|bit)\b[^;=\n)]{0,200}+"
)
_WORD_TYPE = re.compile(r"\bu(?:int)?(8|16|32|64)(?:_t)?\b|\bap_uint<(\d{1,4})>|(unsigned char)")
_NAME = re.compile(r"(?<![\w'])[^\W\d][\w.]*+")
_NOT_TYPES = {"assign", "initial", "else", "begin", "then", "global"}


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
            found = self._from_earlier(name, *kind.split()[:1]) or found
        stated = _WORD_TYPE.search(text)
        bits = int(stated[1] or stated[2] or 8) if stated else 0
        return replace(found, name=name, word_bits=found.word_bits or bits)

    def _from_earlier(self, *names: str) -> Declaration:
        for name in names:
            if text := self._earlier.get(name.lower()):
                before, _, after = re.split(rf"(?i)\b({re.escape(name)})\b", text, maxsplit=1)
                found = self._ranges(before, after.partition(",")[0])
                kind = self._earlier.get(after.strip(" :\n").lower(), "")
                return found if found != Declaration() else self._ranges("", kind)
        return Declaration()

    @cached_property
    def _earlier(self) -> dict[str, str]:
        """The declarations of types and signals, which get their values elsewhere."""
        texts: dict[str, str] = {}
        for found in _EARLIER.finditer(self._page.text):
            for name in [found[1]] if found[1] else _NAME.findall(_BRACKETS.sub(" ", found[0]))[1:]:
                if name.isidentifier():
                    texts.setdefault(name.lower(), found[0])
        return texts

    def _ranges(self, before: str, after: str) -> Declaration:
        """From the text on each side of the name. Verilog has a word's bits on its left."""
        if found := _VHDL_RANGE.search(after):
            return self._between(found[1], found[3], found[2].lower() == "downto")
        if found := re.search(r"\b(?:array\s*+<[^,<>]*+,|bitset\s*+<)([^<>]*+)>", before):
            return self._dimension(found[1])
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
        found = re.fullmatch(r"\s*+(?:(\d{1,9})[uU]?|`?([^\W\d]\w*+))\s*+(-\s*+1\s*+)?", text, re.A)
        if found is None:
            return None
        value = float(found[1]) if found[1] else self._constants.get(found[2], math.nan)
        return int(value) - bool(found[3]) if value.is_integer() and abs(value) < 1e9 else None


def _blank(found: re.Match[str]) -> str:
    return " " * len(found[0])

"""Finding the numbers in text that people typed, pasted or exported."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
# What programs write in place of a number. Such a row is neither a comment nor a heading.
_MISSING = r"#N/A|#[A-Z/0]+[!?]|(?i:[-+]?(?:nan|inf|infinity)|n/?a|null|none)"
_COMMENT = re.compile(
    rf"(?!{_MISSING})(?:#|//|```|(?:^|(?<=[\s,;\]]))(?:%|--)).*"
    r"|\.\.\.\s*$|^\s*sep=.\s*$|dtype=[\w.]+"
)
_SEPARATORS = re.compile(r"[][(){}\s;|\"'\ufeff\u200b\x1a]+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# A title may end in two numbers, as in "Polar code (64, 32)". More are a list behind its label.
_MOST_NUMBERS_ENDING_A_TITLE = 2


class Line(NamedTuple):
    number: int
    text: str

    @property
    def words(self) -> list[str]:
        """Split at everything but commas, which may be decimal marks."""
        return [word for part in _SEPARATORS.split(self.text) if (word := part.strip(","))]

    @property
    def fields(self) -> list[str]:
        return [field for word in self.words for field in word.split(",") if field]


def headings_and_data(text: str) -> tuple[list[Line], list[Line]]:
    """The lines of words at the top, and the rest. Comments and empty lines are in neither."""
    lines = list(_lines_of(text))
    for count, line in enumerate(lines):
        if not _has_words(line):
            return lines[:count], lines[count:]
        if listed := _list_behind_label(line, is_last=count == len(lines) - 1):
            return lines[:count], [listed, *lines[count + 1 :]]
    return lines, []


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def _lines_of(text: str) -> Iterator[Line]:
    text = re.sub(r"\r\n?", "\n", text).translate(_FULL_WIDTH)
    text = _BLOCK_COMMENT.sub(lambda found: " " + "\n" * found[0].count("\n"), text)
    for number, content in enumerate(text.split("\n"), start=1):
        if (line := Line(number, _COMMENT.sub("", content))).words:
            yield line


def _has_words(line: Line) -> bool:
    """A mistyped first row has none: it must be reported, not dropped."""
    fields = line.fields
    if not any(map(str.isdigit, "".join(fields))) and not re.fullmatch(_MISSING, fields[0]):
        return True
    words = [field for field in fields if field[0].isalpha() and not re.fullmatch(_MISSING, field)]
    return bool(words) and (
        not is_number(fields[0]) or sum(map(is_number, fields)) <= 2 * len(words)
    )


def _list_behind_label(line: Line, is_last: bool) -> Line | None:
    """The numbers in `q = [1, 2,` or `frozen: 0 1 2 4`."""
    rest = Line(line.number, re.split(r"[=:]|\]\s*(?=\{)", line.text)[-1])
    words = rest.words
    numeric = list(takewhile(lambda word: all(map(is_number, word.split(","))), reversed(words)))
    opened, closed = (sum(map(line.text.count, marks)) for marks in ("[({", "])}"))
    listed = Line(line.number, ("[" if opened else "") + " ".join(reversed(numeric)))
    goes_on = opened > closed
    is_list = len(listed.fields) > _MOST_NUMBERS_ENDING_A_TITLE or goes_on or (is_last and opened)
    return listed if numeric and is_list else None

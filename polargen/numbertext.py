"""Finding the numbers in text that people typed, pasted or exported."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
# What programs write in place of a number. Such a row is neither a comment nor a heading.
_MISSING = r"#N/A|#[A-Z/0]+[!?]|(?i:[-+]?(?:nan|inf|infinity)|n/?a|null|none)"
_COMMENT = re.compile(
    rf"(?!{_MISSING})(?:#|//|```|(?:^|(?<=[\s,;\]]))(?:%|--)).*|\.\.\.\s*$|^\s*sep=.\s*$"
)
# `q = [`, `const int mask[8] = {`, `np.array([` and `frozen: 0 1 2 4` name a list that follows.
_ASSIGNMENT = re.compile(
    r"^\s*[A-Za-z_][^=]{0,80}=[\s\w.']*(?=[\[{(])"
    r"|^\s*[\w.]*array(?=\()"
    r"|^\s*[A-Za-z_][\w ]{0,80}[:=](?=[\s\[]*(?:\d+[,;\s]+){3}\d)"
)
_SEPARATORS = re.compile(r"[][(){}\s;|\"'\ufeff\u200b\x1a]+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_MOST_NUMBERS_IN_A_HEADING = 8


class Line(NamedTuple):
    number: int
    words: list[str]  # Split at everything but commas, which may be decimal marks.

    @property
    def fields(self) -> list[str]:
        return [field for word in self.words for field in word.split(",") if field]

    @property
    def is_heading(self) -> bool:
        """Whether it is words. A mistyped first row is not: it must be reported, not dropped."""
        fields = self.fields
        numbers = sum(map(is_number, fields))
        if any(re.fullmatch(_MISSING, field) for field in fields):
            return False
        if not any(field[0].isalpha() for field in fields):
            return not any(character.isdigit() for field in fields for character in field)
        if is_number(fields[0]):
            return len(fields) > 2 * numbers
        return numbers <= _MOST_NUMBERS_IN_A_HEADING


def lines_of(text: str) -> Iterator[Line]:
    """The lines that hold anything besides comments and punctuation."""
    text = re.sub(r"\r\n?", "\n", text).translate(_FULL_WIDTH)
    text = _BLOCK_COMMENT.sub(lambda found: " " + "\n" * found[0].count("\n"), text)
    for number, line in enumerate(text.split("\n"), start=1):
        content = _ASSIGNMENT.sub("", _COMMENT.sub("", line))
        if words := [word for part in _SEPARATORS.split(content) if (word := part.strip(","))]:
            yield Line(number, words)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None

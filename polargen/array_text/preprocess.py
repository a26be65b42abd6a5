"""Stripping comments and decoration from a file's text, while every line keeps its number."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate, islice, takewhile
from operator import itemgetter

from ..errors import InputError
from .arrays import Title
from .numerals import MISSING

MOST_TITLES = 200
BATCH = 1 << 16
_LONG_STRING = "|".join(f"{quote * 3}(?s:.*?){quote * 3}" for quote in "\"'")
# An apostrophe is also MATLAB's transpose, Verilog's radix mark and VHDL's attribute mark.
STRING = _LONG_STRING + r"""|"[^"\n]*+"|(?<![\w)\]}'.])'(?![{(])[^'\n]*+'"""
_LANGUAGES = {
    suffix: language
    for language, suffixes in {
        "c": ".c .h .cc .hh .cpp .hpp .cxx .cu .java",
        "matlab": ".m",
        "python": ".py",
        "verilog": ".v .vh .sv .svh",
        "vhdl": ".vhd .vhdl",
    }.items()
    for suffix in suffixes.split()
}
_AFTER_A_GAP = r"(?<![^\s,;\])\[])"
_HASH = rf"(?!{MISSING}|#\(\s*+(?:parameter|\.|//))#"
_BLOCK = r"(?<![A-Za-z])/\*(?s:.*?)(?:\*/|(?P<unclosed>\Z))"
# These start a comment after code. Only the file's own language counts there, since `--` or `%` may
# be an operator. At the start of a line, any language's mark does.
_TRAILING = {
    "c": rf"//.*|{_BLOCK}",
    "matlab": rf"(?:%|{_HASH}).*",
    "python": rf"{_HASH}.*",
    "verilog": rf"//.*|{_BLOCK}",
    "vhdl": rf"--.*|{_BLOCK}",
    "mif": r"--.*|%[^%]*+%",
    "": rf"(?:{_HASH}|//|{_AFTER_A_GAP}(?:%|--)).*|{_BLOCK}",
}
# Spreadsheets, Markdown, MATLAB and pandas print such lines round their numbers.
_DECORATION = re.compile(
    r"^[ \t]*+(?:sep=.|Columns? \d++(?: (?:through|and|to) \d++)?:?|\[\d++ rows x \d++ columns\]"
    r"|(?:(?:Name|Length): [^,\n]*+, ){0,2}dtype: \w++"
    r"|(?=[+|: ]*+(?:---|===|___))[-=_+|: ]++)[ \t]*+$",
    re.MULTILINE,
)
_PROMPT = re.compile(r"^(?:In |Out)\[\d++\]:", re.MULTILINE)
_BULLET = re.compile(r"^ *+[-*\u2022] ++(?=\d)", re.MULTILINE)
_QUOTED_LIST = re.compile(r"[\s\[]*+\d++[\s,]++\d++[\s,]++\d[\d\s,\]]*+")
# This turns full-width forms and typographic spaces, quotes and minus signs into ASCII.
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys([0x0B, 0x0C, 0x1A, 0xA0, *range(0x2000, 0x200C), 0x202F, 0x3000, 0xFEFF], 32),
    **str.maketrans("\r\x85\u2028\u2212\u3001\u2018\u2019\u201c\u201d", "\n\n\n-,''\"\""),
}
_MOST_COMMENTS_AND_STRINGS = 1 << 23
_BLOCK_SIZE = 4096


@dataclass(frozen=True)
class TextFile:
    text: str
    suffix: str
    language: str  # It is empty if the suffix does not tell it.
    first_line: int = 1

    @classmethod
    def of(cls, text: str, suffix: str) -> "TextFile":
        text = text.replace("\r\n", "\n").translate(_PLAIN)
        language = _LANGUAGES.get(suffix, "")
        if re.search(r"\bDEPTH\s*+=", text[: 1 << 16], re.I) and re.search(
            r"\bCONTENT\s++BEGIN\b|^\s?CONTENT\b", text[: 1 << 16], re.I | re.M
        ):
            language = "mif"
        if re.fullmatch(r"[\d\s,;]*+", text):  # Bare numbers need no stripping, which is slow.
            return cls(text, suffix, language)
        text = _PROMPT.sub("", _DECORATION.sub("", "".join(_uncommented(text, language))))
        return cls(text if language else _BULLET.sub("", text), suffix, language)

    def line_at(self, offset: int) -> int:
        block = offset // _BLOCK_SIZE
        return self._block_lines[block] + self.text.count("\n", block * _BLOCK_SIZE, offset)

    @cached_property
    def _block_lines(self) -> list[int]:
        starts = range(0, len(self.text) + 1, _BLOCK_SIZE)
        counts = (self.text.count("\n", start, start + _BLOCK_SIZE) for start in starts)
        return list(accumulate(counts, initial=self.first_line))

    def titles_before(self, offset: int) -> tuple[Title, ...]:
        lines = takewhile(lambda line: line.start() < offset, islice(self.lines(), MOST_TITLES))
        return tuple(Title(self.line_at(line.start()), line[0]) for line in lines)

    def lines(self) -> Iterator[re.Match[str]]:
        """The lines that are not blank. A row of empty cells, such as `,,,`, is blank too."""
        return re.compile(r"^[^\S\n]*+(?![\t ,;|\"]*+$).++", re.M).finditer(self.text)


@cache
def _pattern(language: str) -> re.Pattern[str]:
    marks = rf"{_HASH}|//|--|```" + "|%" * (language != "mif")
    conditionals = r"#[ \t]*+(?:if|else|elif|endif).*" if language == "c" else "(?!)"
    definition = "(?!)" if language in ("python", "matlab") else r"#define(?=[ \t]++\w)"
    return re.compile(
        rf"^[ \t]*+(?:(?P<conditional>{conditionals})|(?P<kept>{definition})"
        r"|%\{[ \t]*+\n(?s:.*?)(?:^[ \t]*+%\}|(?P<unended>\Z))"
        rf"|r?(?:{_LONG_STRING})"
        rf"|(?:{marks}).*|(?P<gap>\.\.\.))"
        r"|(?=[-\"'#%/.])(?:"
        rf"(?P<string>{STRING}|(?<=\d)#[\da-fA-F_]++#)"
        r"|(?P<continuation>\.\.\.[ \t]*+(?:%.*)?$)"
        rf"|{_TRAILING[language]})",
        re.MULTILINE,
    )


def _uncommented(text: str, language: str) -> Iterator[str]:
    done = 0
    for count, found in enumerate(_pattern(language).finditer(text)):
        kind = found.lastgroup
        if count == _MOST_COMMENTS_AND_STRINGS:
            raise InputError(f"it has over {count} comments and quoted words, which is the limit")
        if kind in ("unclosed", "unended"):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"line {line}: the comment {found[0].strip()[:2]!r} is never closed")
        if kind == "string":
            content = found[0].strip("\"'")
            if not _QUOTED_LIST.fullmatch(content):
                continue
            replacement = f"[{content}]"
        elif kind in ("kept", "gap"):
            continue
        elif kind:
            # An `#if` leaves a `#` behind, so that an array which holds one fails to parse.
            replacement = "\\" if kind == "continuation" else "#"
        else:
            replacement = " " + "\n" * found[0].count("\n")
        yield text[done : found.start()] + replacement
        done = found.end()
    yield text[done:]


def in_batches(pattern: re.Pattern[str], text: str) -> Iterator[list[str]]:
    """The pattern's matches, a batch at a time, so that a long file's are never all in memory."""
    spans = map(itemgetter(0), pattern.finditer(text))
    while batch := list(islice(spans, BATCH)):
        yield batch

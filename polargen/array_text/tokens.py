"""Source code as tokens. Each kind of token is one character, so a regex can match a statement.

    n  number     w  word         s  string    ?  garbled number    r  return    d  define
    c  case       =  assignment   m  `+=`      >  `=>`              o  other operator

Punctuation stands for itself, so `int q[2] = {0, 1};` has the kinds `ww[n]={n,n};`. Most patterns
in the modules that read source code match these kinds, not the text.
"""

import re
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .addresses import AddressLimit
from .numerals import TYPED, Numeral, is_missing, read_numeral
from .preprocess import STRING, TextFile, in_batches

_MOST_TOKENS = 1 << 23

_TOKEN = re.compile(
    r"[^\S\n]*+(?:[,;()\[\]{}]|\n\s*+|\d++(?=[,;)\n])"  # The commonest come first, for speed.
    rf"|{TYPED}|#N/A|#[A-Z/0]{{1,9}}+[!?]"
    r"|(?:\d++ ?)?'[sS]?[bodhBODH] ?\w++(?!')"
    r'|\d*+[uU]?[boxdBOXD]"\w*+"'
    r"|(?:(?<![\w)\]}'])[-+])?\.?\d[\w#]*+(?:\.(?!\.)\w*+)?(?:(?<=[eE])[-+]\d\w*+)?(?:\.\d[\w.]*+)?"
    r"|(?:(?<![\w)\]}'])-)?(?i:inf)\b"
    r"|[#`$]?[^\W\d]\w*+(?:(?:\.|::|->)[^\W\d]\w*+){0,16}(?:!(?=\[))?"
    rf"|{STRING}|'[{{(]|\.'|[:<]=|<-|=>|[-+*/|&^=!>~]=|.)"
    r"[^\S\n]*+(?:\\[^\S\n]*+\n[^\S\n]*+){0,9}"
)
_KINDS = {
    **{mark: mark for mark in "()[]{},;:=+-*&|'.?"},
    **dict.fromkeys((":=", "<=", "<-"), "="),
    **dict.fromkeys(("+=", "-=", "*=", "/=", "|=", "&=", "^="), "m"),
    **dict.fromkeys(("#define", "`define"), "d"),
    **dict.fromkeys(("case", "casez", "casex", "Case", "CASE"), "c"),
    "return": "r",
    "'{": "{",
    "'(": "(",
    ".'": "'",
    "=>": ">",
    "": "\n",
}


@dataclass(frozen=True)
class Tokens:
    file: TextFile
    kinds: str  # It ends with a newline.
    texts: list[str]
    numerals: list[Numeral]  # An entry means something only where the kind is n.
    starts: NDArray[np.int32]  # These are offsets in the file's text.
    room: AddressLimit = field(default_factory=AddressLimit)

    @classmethod
    def of(cls, file: TextFile) -> "Tokens":
        kinds: list[str] = []
        texts: list[str] = []
        numerals: list[Numeral] = []
        lengths = [np.zeros(1, np.int32)]
        for spans in in_batches(_TOKEN, file.text.rstrip()):
            if len(texts) + len(spans) > _MOST_TOKENS:
                raise InputError(
                    f"as source code it has over {_MOST_TOKENS} tokens, which is the limit; "
                    "save the bare numbers"
                )
            known = {span: _classify(span, file.language == "c") for span in set(spans)}
            facts = list(map(known.__getitem__, spans))
            kinds.append("".join(map(itemgetter(0), facts)))
            texts += map(itemgetter(1), facts)
            numerals += map(itemgetter(2), facts)
            lengths.append(np.fromiter(map(len, spans), np.int32, len(spans)))
        starts = np.cumsum(np.concatenate(lengths), dtype=np.int32)
        return cls(file, "".join(kinds) + "\n", [*texts, ""], numerals, starts)

    def line(self, token: int) -> int:
        return self.file.line_at(self.starts[min(token, len(self.starts) - 1)])

    def text(self, first: int, end: int) -> str:
        return self.file.text[self.starts[first] : self.starts[min(end, len(self.starts) - 1)]]

    def starts_a_statement(self, token: int) -> bool:
        before = self.texts[token - 1].lower()
        return self.kinds[token - 1] in ";\n):>{" or before in ("else", "then", "begin")


_NOTHING = Numeral(0)
_NEARLY_BITS = re.compile(r"""(["'])(?=.{8})[01_]*+[^01][01_]*+\1|[boxBOX]".*""")


def _classify(span: str, has_octal: bool) -> tuple[str, str, Numeral]:
    text = span.rstrip(" \t\n\\").lstrip() or span.strip()
    if text in _KINDS:
        return _KINDS[text], text, _NOTHING
    if numeral := read_numeral(text, has_octal):
        return "n", text, numeral
    if _NEARLY_BITS.fullmatch(text) or is_missing(text) or re.match(r"[-+.]{0,2}\d", text):
        return "?", text, _NOTHING
    if text[0] in "\"'":
        return "s" if text[-1] == text[0] else "?", text, _NOTHING
    return "w" if text.lstrip("`$_")[:1].isalpha() else "o", text, _NOTHING

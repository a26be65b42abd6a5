"""The types, signals, ports and parameters of HDL, which may get their values elsewhere."""

import re
from bisect import bisect
from collections import defaultdict
from itertools import islice

from .page import Page

BRACKETS = re.compile(r"\[([^][]*+)\]")
# Brackets with all that is in them. A pattern cannot count, so each level of nesting is spelt out.
GROUP = r"(?:[(\[](?>(?:[^][()]|" * 12 + "(?!)" + r")*)[)\]])" * 12
NAME = re.compile(r"(?<![\w'])[^\W\d][\w.]*+")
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


class Signals:
    def __init__(self, page: Page) -> None:
        # For each name: where it is declared, and the text on each side of it.
        self._verilog: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        self._vhdl: dict[str, list[tuple[int, str, str]]] = defaultdict(list)
        if page.language in ("", "verilog"):
            self._find_verilog(page.text)
        if page.language in ("", "vhdl"):
            self._find_vhdl(page.text)

    def sides(self, name: str, offset: int) -> tuple[str, str]:
        """Of the name in its nearest declaration above `offset`. Only VHDL ignores case."""
        found = self._verilog.get(name) or self._vhdl.get(name.lower(), [])
        count = bisect(found, (offset,))
        return found[count - 1][1:] if count else ("", "")

    def _find_verilog(self, text: str) -> None:
        for found in islice(_VERILOG.finditer(text), _MOST_DECLARATIONS):
            for name in list(NAME.finditer(BRACKETS.sub(blank, found[0])))[1:]:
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
                if not (is_in_component and known):  # Its port does not hide a signal.
                    known.append((found.start(), "", found["after"]))


def blank(found: re.Match[str]) -> str:
    return " " * len(found[0])

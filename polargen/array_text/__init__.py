"""Reading the numbers in text that people typed, pasted or exported.

One rule holds throughout: every number is in an array that is returned, or in a comment, title or
declaration that was recognised as such. Anything else is an error that names the line and the
token. Time and memory are linear in the text's length, and nothing is evaluated.
"""

import re

from .arrays import Array, Document
from .memories import is_coe, read_coe, read_mif
from .numerals import read_numeral
from .octave import is_octave, read_octave
from .page import Page
from .statements import read_source
from .tables import read_table
from .titles import TableStart, find_table, numbers_columns
from .words import find_words, read_words

_STATED_SIZE = re.compile(r"\b([NK]) ?[=:] *+(\d{1,9})(?![\w.^*])")
# `with … select`, `when … else` and `? :`, whose last value may stand alone on its line.
_SELECTION = re.compile(
    r"(?i)\bselect\s++\w++\s*+<=|\bwhen\b[^\n]{1,200}\belse\s*+\Z|\?[^\n?:]{0,40}\d'?\s*+:\s*+\Z"
)


def read_document(text: str, suffix: str) -> Document:
    """`suffix` is the file's, in lower case. It tells comment marks and a radix, if it is known."""
    return read_octave(text) if is_octave(text) else read_page(Page.of(text, suffix))


def read_page(page: Page) -> Document:
    if page.language == "mif":
        return Document([read_mif(page)])
    if is_coe(page):
        return Document([read_coe(page)])
    if (start := find_words(page)) is not None and (words := read_words(page, start)):
        return Document([words], page.titles_before(start))
    table = find_table(page)
    if table is None or _is_source(page, table):
        source = read_source(page)
        return source if source.arrays else Document([], page.titles_before(len(page.text)))
    if words := read_words(page, table.offset):
        return Document([words], table.titles)
    heading = table.titles[-1] if table.titles else None
    arrays, titles = read_table(page, table.offset, heading), table.titles
    first_row = page.text[table.offset : table.offset + 2000].partition("\n")[0]
    # Under pandas' column numbers, a row 0 shows that they are no damaged first row.
    if heading and re.match(r"\W*0\W", first_row) and numbers_columns(heading.text, first_row):
        arrays, titles = [_without_row_number(array) for array in arrays], titles[:-1]
    sizes = (size for line in titles for size in _STATED_SIZE.findall(line.text[:2000]))
    return Document(arrays, titles, {name: float(value) for name, value in sizes})


def _without_row_number(array: Array) -> Array:
    """Of a table that is one row."""
    line_of = array.line_of
    if array.row_lengths is None or len(array.row_lengths) > 1 or line_of is None:
        return array
    return Array(
        array.values[1:], lambda position: line_of(position + 1), unlike_a_list=array.unlike_a_list
    )


def _is_source(page: Page, table: TableStart) -> bool:
    """Whether the rows are words as code spells them, or go on from a statement above them."""
    if _SELECTION.search(page.text, 0, table.offset):
        return True
    row = page.text[table.offset : table.offset + 1000].partition("\n")[0]
    first = re.findall(r"[^\s,;]+", row)[:1]
    if any(numeral and numeral.width for numeral in map(read_numeral, first)):
        return True
    ends = [line.text.rstrip()[-1:] for line in table.titles]
    if (ends[-1:] == ["="] and re.search(r"[\"';&]", row)) or (page.language and ";" in ends):
        return True
    if not re.search(r'[^\d\s,;"]', page.text[: table.offset]):
        return False
    above = read_source(Page(page.text[: table.offset], page.suffix, page.language))
    listed = [array for array in above.arrays if array.name or not array.damage]
    return any(array.size > (4 if array.damage else 2) for array in listed)

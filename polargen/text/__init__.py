"""Reading the numbers in text that people typed, pasted or exported.

One rule holds throughout: every number is in an array that is returned, or in a comment, title or
declaration that was recognised as such. Anything else is an error that names the line and the
token. Time and memory are linear in the text's length, and nothing is evaluated.
"""

import re

from .arrays import Document
from .memories import is_coe, read_coe, read_mif
from .numerals import read_numeral
from .octave import is_octave, read_octave
from .page import Page
from .statements import read_source
from .tables import read_table
from .titles import TableStart, find_table
from .words import find_words, read_words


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
    return Document(read_table(page, table.offset, heading), table.titles)


def _is_source(page: Page, table: TableStart) -> bool:
    """Whether the rows are words as code spells them, or go on from a list above them."""
    first = page.text[table.offset : table.offset + 1000].replace(",", " ").split()[:1]
    if any(numeral and numeral.width for numeral in map(read_numeral, first)):
        return True
    if not re.search(r'[^\d\s,;"]', page.text[: table.offset]):
        return False
    above = read_source(Page(page.text[: table.offset], page.suffix, page.language))
    listed = [array for array in above.arrays if array.name or not array.damage]
    return any(array.size > (4 if array.damage else 2) for array in listed)

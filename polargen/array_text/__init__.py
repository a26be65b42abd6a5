"""Reading the numbers in text that people typed, pasted or exported.

One rule holds throughout: every number is in an array that is returned, or in a comment, title or
declaration that was recognised as such. Anything else is an error that names the line and the
token. Time and memory are linear in the text's length, and nothing is evaluated.
"""

import re

from .arrays import Array, Document
from .csv_tables import TableStart, find_table, numbers_columns, read_table
from .memory_images import find_words, is_coe, read_coe, read_mif, read_words
from .numerals import read_numeral
from .octave import is_octave, read_octave
from .preprocess import TextFile
from .source_code import read_source

_STATED_SIZE = re.compile(r"\b([NK]) ?[=:] *+(\d{1,9})(?![\w.^*])")
# `with … select`, `when … else` and `? :`, whose last value may stand alone on its line.
_SELECTION = re.compile(
    r"(?i)\bselect\s++\w++\s*+<=|\bwhen\b[^\n]{1,200}\belse\s*+\Z|\?[^\n?:]{0,40}\d'?\s*+:\s*+\Z"
)


def read_document(text: str, suffix: str) -> Document:
    """`suffix` is the file's, in lower case. It tells comment marks and a radix, if it is known."""
    return read_octave(text) if is_octave(text) else find_arrays(TextFile.of(text, suffix))


def find_arrays(file: TextFile) -> Document:
    if file.language == "mif":
        return Document([read_mif(file)])
    if is_coe(file):
        return Document([read_coe(file)])
    if (start := find_words(file)) is not None and (words := read_words(file, start)):
        return Document([words], file.titles_before(start))
    table = find_table(file)
    if table is None or _is_source(file, table):
        source = read_source(file)
        return source if source.arrays else Document([], file.titles_before(len(file.text)))
    if words := read_words(file, table.offset):
        return Document([words], table.titles)
    heading = table.titles[-1] if table.titles else None
    arrays, titles = read_table(file, table.offset, heading), table.titles
    first_row = file.text[table.offset : table.offset + 2000].partition("\n")[0]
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
        array.values[1:], lambda position: line_of(position + 1), list_error=array.list_error
    )


def _is_source(file: TextFile, table: TableStart) -> bool:
    """Whether the rows are words as code spells them, or go on from a statement above them."""
    if _SELECTION.search(file.text, 0, table.offset):
        return True
    row = file.text[table.offset : table.offset + 1000].partition("\n")[0]
    first = re.findall(r"[^\s,;]+", row)[:1]
    if any(numeral and numeral.width for numeral in map(read_numeral, first)):
        return True
    ends = [line.text.rstrip()[-1:] for line in table.titles]
    if (ends[-1:] == ["="] and re.search(r"[\"';&]", row)) or (file.language and ";" in ends):
        return True
    if not re.search(r'[^\d\s,;"]', file.text[: table.offset]):
        return False
    above = read_source(TextFile(file.text[: table.offset], file.suffix, file.language))
    listed = [array for array in above.arrays if array.name or not array.damage]
    return any(array.size > (4 if array.damage else 2) for array in listed)

"""Reading the numbers in text that people typed, pasted or exported.

One rule holds throughout: every number is in an array that is returned, or in a comment, title or
declaration that was recognised as such. Anything else is an error that names the line and the
token. Time and memory are linear in the text's length, and nothing is evaluated.

`preprocess` strips a file's comments. `find_arrays` then hands it to `memory_images` (.coe, .mif,
.mem), `csv_tables` (rows of numbers) or `source_code` (C, Python, MATLAB, Verilog, VHDL). Only
`octave` takes the raw text. All of them return the types in `arrays`.
"""

import re

from .arrays import Array, Document, Title
from .csv_tables import find_table, is_pandas_heading, read_table
from .memory_images import find_words, is_coe, read_coe, read_mif, read_words
from .numerals import read_numeral
from .octave import is_octave, read_octave
from .preprocess import TextFile
from .source_code import read_source

_STATED_SIZE = re.compile(r"\b([NK]) ?[=:] *+(\d{1,9})(?![\w.^*])")
# This finds `with … select`, `when … else` and `? :`, whose last value may stand alone on a line.
_SELECTION = re.compile(
    r"(?i)\bselect\s++\w++\s*+<=|\bwhen\b[^\n]{1,200}\belse\s*+\Z|\?[^\n?:]{0,40}\d'?\s*+:\s*+\Z"
)


def read_document(text: str, suffix: str) -> Document:
    """`suffix`, such as ".vhd", is in lower case. It settles the comment marks and the radix."""
    return read_octave(text) if is_octave(text) else find_arrays(TextFile.of(text, suffix))


def find_arrays(file: TextFile) -> Document:
    if file.language == "mif":
        return Document([read_mif(file)])
    if is_coe(file):
        return Document([read_coe(file)])
    if (start := find_words(file)) is not None and (words := read_words(file, start)):
        return Document([words], file.titles_before(start))
    start = find_table(file)
    titles = () if start is None else file.titles_before(start)
    if start is None or _is_source(file, start, titles):
        source = read_source(file)
        return source if source.arrays else Document([], file.titles_before(len(file.text)))
    if words := read_words(file, start):
        return Document([words], titles)
    heading = titles[-1] if titles else None
    arrays = read_table(file, start, heading)
    first_row = file.text[start : start + 2000].partition("\n")[0]
    # pandas heads columns `,0,1,2`. A row numbered 0 below shows that this line is not data.
    if heading and re.match(r"\W*0\W", first_row) and is_pandas_heading(heading.text, first_row):
        arrays, titles = [_without_row_number(array) for array in arrays], titles[:-1]
    sizes = (size for line in titles for size in _STATED_SIZE.findall(line.text[:2000]))
    return Document(arrays, titles, {name: float(value) for name, value in sizes})


def _without_row_number(array: Array) -> Array:
    """If the table has just one row, this drops the row number that pandas put before it."""
    line_of = array.line_of
    if array.row_lengths is None or len(array.row_lengths) > 1 or line_of is None:
        return array
    return Array(
        array.values[1:], lambda position: line_of(position + 1), list_error=array.list_error
    )


def _is_source(file: TextFile, start: int, titles: tuple[Title, ...]) -> bool:
    """Whether what looks like a table at `start` is really a part of a program.

    It is if it starts with a literal such as `8'hff`, or if statements stand above it.
    """
    if _SELECTION.search(file.text, 0, start):
        return True
    row = file.text[start : start + 1000].partition("\n")[0]
    first = re.findall(r"[^\s,;]+", row)[:1]
    if any(numeral and numeral.width for numeral in map(read_numeral, first)):
        return True
    ends = [line.text.rstrip()[-1:] for line in titles]
    if (ends[-1:] == ["="] and re.search(r"[\"';&]", row)) or (file.language and ";" in ends):
        return True
    if not re.search(r'[^\d\s,;"]', file.text[:start]):
        return False
    above = read_source(TextFile(file.text[:start], file.suffix, file.language))
    listed = [array for array in above.arrays if array.name or not array.damage]
    return any(array.size > (4 if array.damage else 2) for array in listed)

"""Frozen sets in other tools' files: `reader` reads them, and `export` writes them.

1. `formats` turns the bytes into arrays of numbers, with the help of `array_text`.
2. `choose_array` tries each array or column (`table_columns`) as numbers and as packed bits
   (`packed_masks`). Each try is a vector of `entries`.
3. `readings` finds what a vector means: an order, a mask, a list, or a value for each index.
4. `fitting` checks that against the N and K that were asked for.
5. `warnings` looks for signs that the code was misread all the same.
"""

""".mem, .mif and .coe files."""

import numpy as np
import pytest

from polargen import InputError
from tests.frozen_files.reading import INFO, MASK, erasure_z, info_of, joined, read, saved
from tests.frozen_files.test_tables import SHUFFLED


def mif(content, width=1, depth=32, radices="ADDRESS_RADIX = UNS; DATA_RADIX = BIN;"):
    head = f"% 2\n lines %\nDEPTH = {depth}; -- words\nWIDTH = {width};\n{radices}\n"
    return f"{head}CONTENT\nBEGIN\n{content}\nEND;\n"


def coe(radix, words):
    head = f"; 32 bits\nmemory_initialization_radix = {radix}; the radix\n"
    return f"{head}memory_initialization_vector =\n{words};\n"


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("mif", mif("[0..31] : 0;\n[14..15] : 1;\n21 : 1 1 1;\n[25..31] : 1;")),
        ("mif", mif(joined((f"{i:X} : {MASK[i]};" for i in SHUFFLED), "\n"), radices="")),
        ("mif", mif("1 : 011F; 0 : 3FFF;", 16, 2, "")),
        ("mif", mif("0 : " + joined(INFO, " ") + ";", 5, 12, "DATA_RADIX=DEC;")),
        ("mif", joined(INFO, "\n", "{:05b}")),
        ("coe", coe(16, joined(INFO, ",\n", "{:02x}"))),
        ("coe", coe(16, "011f3fff")),
        ("coe", coe(2, "11111111 00111111 00011111 00000001")),
        ("coe", coe(10, joined(INFO))),
        ("mem", joined(INFO, "\n", "{:x}")),
        ("mem", joined(INFO, "\n")),
        ("mem", f"@10 {joined(MASK[16:], ' ')} // top\n@0\n{joined(MASK[:16], ' ')}"),
        ("txt", joined((f"@{i:x} {INFO[i]:05b}" for i in reversed(range(12))), "\n")),
        ("hex", "ff 3f 1f 01"),
        ("txt", "00000000 00000011\n00000111 01111111"),
        ("txt", joined(INFO, "\n", "{:#04x}")),
    ],
)
def test_memory_images(tmp_path, suffix, text):
    assert info_of(saved(tmp_path, text, f"rom.{suffix}")) == INFO


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("mif", mif("[0..30] : 0;"), "address 31 has no value"),
        ("mif", mif("[0..31] : 0;\n32 : 1;"), "line 9: address 32 is out of range"),
        ("mif", mif("[0..31] : 0;\n31 : 2;"), "line 9: '2' is not a number in radix 2"),
        ("mif", mif("[0..31] : 0;\n31 : 11;"), "line 9: '11' does not fit the width"),
        ("mif", mif("[0..31] : 0;\n31 1;"), "line 9: cannot read '31 1;'"),
        ("mif", mif("[0..31] : 0;").replace("END;", ""), "cut short"),
        ("coe", coe(3, "0, 1"), "line 2: memory_initialization_radix must be"),
        ("coe", coe(10, "0e, 0f"), "line 4: '0e' is not a number"),
        ("coe", coe(10, "29;\n30, 31"), "line 5: cannot read '30, 31;'"),
        ("mem", "@0 0 0\n@3 1", "line 2: address 2 has no value"),
        ("mem", "@0 0 0 0 1\n@3 1", "line 2: address 3 is a duplicate"),
    ],
)
def test_bad_memory_images(tmp_path, suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, f"rom.{suffix}"))


def test_a_radix_that_the_content_leaves_open(tmp_path):
    path = saved(tmp_path, "0 1 2 3 4 5 6 8 9 10", "frozen.mem")
    with pytest.raises(InputError, match="as decimal numbers and another as hexadecimal"):
        read(path, n=5)


def best(n, k):
    return np.isin(np.arange(1 << n), np.argsort(erasure_z(n, 0.3))[:k])


@pytest.mark.parametrize("suffix", ["mem", "hex", "coe", "txt"])
@pytest.mark.parametrize("width", [8, 16, 24, 64])
@pytest.mark.parametrize("k", [1, 7, 32, 63])
@pytest.mark.parametrize("one_is_frozen", [False, True])
def test_a_mask_in_lines_of_bits_starts_at_index_0(tmp_path, suffix, width, k, one_is_frozen):
    mask = best(6, k)
    bits = joined((mask != one_is_frozen).astype(int), "")
    lines = joined((bits[at : at + width] for at in range(0, 64, width)), "\n")
    path = saved(tmp_path, coe(2, lines) if suffix == "coe" else lines, f"rom.{suffix}")
    assert info_of(path) == info_of(path, n=6, k=k) == np.flatnonzero(mask).tolist()


@pytest.mark.parametrize(
    ("suffix", "text", "flag"),
    [
        ("mem", joined(MASK, ""), "--frozen-descending"),
        ("coe", coe(2, joined(MASK, "")), "--frozen-descending"),
        ("mem", "011f3fff", "--no-frozen-descending"),
        ("mif", mif("0 : 011F3FFF;", 32, 1, ""), "--no-frozen-descending"),
    ],
)
def test_one_word_leaves_the_direction_open(tmp_path, suffix, text, flag):
    path = saved(tmp_path, text, f"rom.{suffix}")
    assert info_of(path) == INFO
    assert read(path).warnings[0].endswith(f"give {flag}")
    with pytest.raises(InputError, match=f"not 20.* give {flag}"):
        read(path, k=20)


@pytest.mark.parametrize("index", [7, 15, 255])
def test_a_list_of_one_index_is_no_word_of_bits(tmp_path, index):
    assert info_of(saved(tmp_path, [index], "rom.mem")) == [index]


def test_a_mask_is_not_stretched_to_fit_another_length(tmp_path):
    with pytest.raises(InputError, match="32 entries, and a mask needs 128"):
        read(saved(tmp_path, MASK, "rom.mem"), n=7)


@pytest.mark.parametrize("end", ["big", "little"])
@pytest.mark.parametrize("one_is_frozen", [False, True])
@pytest.mark.parametrize("suffix", ["coe", "py"])
def test_bytes_in_decimal_are_not_counts_of_errors(tmp_path, end, one_is_frozen, suffix):
    mask = best(8, 100)
    words = np.packbits(mask != one_is_frozen, bitorder=end).tolist()
    path = saved(tmp_path, coe(10, joined(words)) if suffix == "coe" else str(words), f"a.{suffix}")
    assert info_of(path) == np.flatnonzero(mask).tolist()
    with pytest.raises(InputError, match="K = 100, not 16"):
        read(path, k=16)


@pytest.mark.parametrize("k", range(8, 128, 8))
def test_hex_words_are_not_the_head_of_a_pc_file(tmp_path, k):
    mask = best(7, k)
    for bits in (mask, ~mask):
        path = saved(tmp_path, joined(np.packbits(bits), "\n", "{:02x}"), "a.mem")
        assert info_of(path) == np.flatnonzero(mask).tolist()


def test_decimal_words_need_not_reach_their_top_bit(tmp_path):
    words = [402653183, 1513343, 67455, 1, 65855, 1, 0, 0]
    frozen = joined(words[::-1], "", "{:032b}")[::-1]
    path = saved(tmp_path, f"m = {words}", "a.py")
    assert info_of(path) == [index for index, bit in enumerate(frozen) if bit == "0"]


def test_a_lone_number_is_an_index(tmp_path):
    assert info_of(saved(tmp_path, "uint16_t info[] = {1023};", "a.h")) == [1023]
    assert info_of(saved(tmp_path, coe(16, "7"), "a.coe")) == [7]
    assert info_of(saved(tmp_path, coe(16, "0"), "a.coe"), n=5) == list(range(1, 32))


def test_an_address_does_not_turn_one_word_round(tmp_path):
    assert info_of(saved(tmp_path, f"@0\n{joined(MASK, '')}", "a.mem")) == INFO


def test_a_word_of_four_bits_starts_at_index_0(tmp_path):
    assert info_of(saved(tmp_path, "1110", "a.mem")) == [3]

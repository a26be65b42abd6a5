""".mem, .mif and .coe files."""

import pytest

from polargen import InputError
from tests.exchange.reading import (
    INFO,
    MASK,
    info_of,
    joined,
    read,
    saved,
)
from tests.exchange.test_tables import SHUFFLED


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

"""Small files of the kinds that other projects publish."""

import pytest

from polargen import InputError
from tests.frozen_files.reading import (
    INFO,
    INPUTS,
    construct_json,
    info_of,
    read,
    run_construct,
    saved,
)
from tests.helpers import cli


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c_hex_mask.h", {"n": 5}),
        ("c_hex_mask.h", {}),
        ("folded_table.csv", {"n": 5, "k": 12}),
        ("function_file.m", {"k": 12}),
        ("index_type.csv", {}),
        ("mask.mif", {}),
        ("matlab_ranges.m", {}),
        ("np_int.py", {}),
        ("order_bin.coe", {"k": 12}),
        ("pandas_default_header2.csv", {"k": 12}),
        ("pandas_rank_index.csv", {"k": 12}),
        ("remarks_column.csv", {"k": 12}),
        ("two_statements.m", {}),
        ("two_tables.h", {"n": 5, "k": 12}),
        ("two_tables.h", {"k": 12}),
        ("verilog_bin.vh", {"descending": True}),
        ("verilog_bin.vh", {}),
        ("vhdl_downto.vhd", {}),
        ("vhdl_named.vhd", {"n": 5}),
        ("vhdl_pkg.vhd", {}),
        ("z_values.polar", {"k": 12}),
    ],
)
def test_each_gives_the_code(name, options):
    assert info_of(INPUTS / name, **options) == INFO
    assert read(INPUTS / name, **options).warnings == []


def test_a_radix_is_obeyed():
    frozen = {0, 1, 2, 4, 8, 16}
    assert info_of(INPUTS / "frozen_hex.coe", n=5) == sorted(set(range(32)) - frozen)


@pytest.mark.parametrize(
    ("name", "k", "message"),
    [
        ("typo_in_list.py", None, "line 1: '2e' is not a number"),
        ("empty_index_column.csv", 12, "the column 'index' is empty"),
        (
            "folded_one_per_line.txt",
            12,
            r"line 2 \(entry 2\): duplicate index 0; .* line 1 \S+ 1\)$",
        ),
    ],
)
def test_each_is_refused(name, k, message):
    with pytest.raises(InputError, match=message):
        read(INPUTS / name, k=k)


@pytest.mark.parametrize("digit", "01")
def test_many_digits_and_then_a_letter(tmp_path, digit):
    with pytest.raises(InputError, match=r"line 1: '\d{40}\.\.\.' is not a number"):
        read(saved(tmp_path, digit * (1 << 20) + "x\n"))


def test_at_the_command_line():
    table = ["--frozen-file", INPUTS / "folded_table.csv", "--n", 5]
    assert "give a rate" in cli("construct", *table, status=2).stderr
    assert construct_json(*table, "--k", 12)["info"] == INFO

    mask = ["--frozen-file", INPUTS / "bit_reversed_mask.txt"]
    assert "give --frozen-bit-reversed" in run_construct(*mask).stderr
    turned = run_construct(*mask, "--frozen-bit-reversed")
    assert "13 15 21 22 23 25 26 27 28 29 30 31" in turned.stdout
    assert "warning" not in turned.stderr

    literal = ["--frozen-file", INPUTS / "vhdl_downto.vhd"]
    assert construct_json(*literal)["info"] == INFO
    assert construct_json(*literal, "--no-frozen-descending")["k"] == 20

    channel = f"bms:{INPUTS / 'channel_remarks.csv'}"
    assert construct_json("--n", 4, "--k", 3, "--channel", channel)["info"] == [13, 14, 15]

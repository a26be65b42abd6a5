"""ROMs that are written as a `case` or a `with … select`."""

import pytest

from polargen import InputError
from tests.exchange.reading import FROZEN, INFO, MASK, ORDER, info_of, joined, read, saved


def verilog(arms, default="", before=""):
    return f"always @* begin\n{before}\ncase (a)\n{arms}\n{default}\nendcase\nend"


def vhdl(arms, others):
    return f"case a is\n{arms}\nwhen others => {others};\nend case;"


def each(values, form):
    return joined((form.format(*pair) for pair in enumerate(values)), "\n")


SETS = [
    ("v", verilog(each(MASK, "5'd{}: f = 1'b{};"), "default: f = 1'bx;")),
    ("sv", verilog(each(MASK, "{}: f = {};"), "default: begin f = 'x; end")),
    ("v", verilog(each(MASK, "8'd{}: f = 1'b{};"), "default: f = 1'b1;")),
    ("v", verilog(joined(INFO, "\n", "6'd{}: f = 0;"), "default: f = 1;")),
    ("v", verilog(joined(INFO, "\n", "5'd{}: f = 0;"), "default f = 1;")),
    ("v", verilog(joined(INFO, "\n", "5'd{}: f <= #1 1'b0;"), "default: f <= #1 1'b1;")),
    ("v", verilog(joined(FROZEN, "\n", "5'd{}: f = 1;"), before="f = 0;\nvalid = 1;")),
    ("vhd", vhdl(each(MASK, """when x"{:02x}" => f <= '{}';"""), "f <= '1'")),
    ("vhd", vhdl(each(MASK, "when {} => f <= '{}';"), "f <= '-'")),
    ("vhd", vhdl("when 14 | 15 | 21 to 23 | 31 downto 25 => f <= '0';", "f <= '1'")),
    ("vhd", vhdl(joined(INFO, "\n", """when "{:05b}" => f <= '0';"""), "f <= '1'").title()),
    ("vhd", "with a select f <=\n" + joined(INFO, "\n", """'0' when "{:05b}",""")
     + "\n'1' when others;"),
    ("vhd", "with a select\nf <= '1' when 14 | 15 | 21 to 23 | 25 to 31, '0' when others;"),
    ("vhd", "with a select f <= " + each(MASK, "'{1}' when {0},") + " 'X' when others;"),
]  # fmt: skip


@pytest.mark.parametrize(("suffix", "text"), SETS)
def test_sets(tmp_path, suffix, text):
    file = read(saved(tmp_path, text, f"rom.{suffix}"))
    assert (file.n, file.order.tolist(), file.warnings) == (5, INFO, [])


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("v", verilog(each(ORDER, "5'd{}: q = 5'd{};"), "default: q = 5'bxxxxx;")),
        ("v", verilog(each(ORDER, "5'd{}: q = 5'd{};"), "default: q = {5{1'bx}};")),
        ("vhd", vhdl(each(ORDER, "when {} => q <= to_unsigned({}, 5);"), "q <= (others => '0')")),
        ("vhd", vhdl(each(ORDER, """when {} => q <= "{:05b}";"""), "q <= (others => 'X')")),
    ],
)
def test_orders(tmp_path, suffix, text):
    assert info_of(saved(tmp_path, text, f"rom.{suffix}"), k=12) == INFO


def test_a_wide_address_is_cut_down_to_n(tmp_path):
    text = verilog(joined(FROZEN, "\n", "8'd{}: f = 1;"), "default: f = 0;")
    path = saved(tmp_path, text, "rom.v")
    assert info_of(path, n=5) == INFO
    with pytest.raises(InputError, match="wrong length"):
        read(path, n=4)


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("v", verilog(each(MASK, "5'd{}: f = 1'b{};").replace("d20: f = 1'b0", "d20: f = 1'bx"))),
        ("v", verilog(joined(INFO, "\n", "5'd{}: f = 1;"), "default: f = 1'bx;")),
        ("v", verilog(joined(INFO, "\n", "5'd{}: f = 1;"), "5'd13: f = 1 & g;\ndefault: f = 0;")),
        ("v", verilog(joined(INFO, "\n", "5'd{}: f = 1;"), "LAST: f = 1;\ndefault: f = 0;")),
        ("v", verilog(joined(INFO, "\n", "5'd{}: f = 1;"), "LAST f = 1;\ndefault: f = 0;")),
        ("vhd", vhdl("when 14 | 15 | 21 to 23 | 25 to N-1 => f <= '0';", "f <= '1'")),
        ("vhd", vhdl("when 14 | 15 | 21 or 23 | 25 to 31 => f <= '0';", "f <= '1'")),
        ("vhd", vhdl("when 14 | 15 | 25 to 99999999 => f <= '0';", "f <= '1'")),
        ("vhd", "with a select f <= '1' when 27 to 31, g when 23, '0' when others;"),
        ("vhd", "with a select f <= '1' when 27 to 31, 'X' when 23, '0' when others;"),
    ],
)
def test_an_arm_that_is_not_understood_gives_no_code(tmp_path, suffix, text):
    with pytest.raises(InputError):
        read(saved(tmp_path, text, f"rom.{suffix}"))

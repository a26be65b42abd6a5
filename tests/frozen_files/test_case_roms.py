"""ROMs that are written as a `case` or a `with … select`."""

import pytest

from polargen import InputError
from tests.frozen_files.reading import FROZEN, INFO, MASK, ORDER, info_of, joined, read, saved


def verilog(arms, default="", before=""):
    return f"always @* begin\n{before}\ncase (a)\n{arms}\n{default}\nendcase\nend"


def vhdl(arms, others):
    return f"case a is\n{arms}\nwhen others => {others};\nend case;"


def each(values, form):
    return joined((form.format(*pair) for pair in enumerate(values)), "\n")


SETS = [
    ("v", verilog(each(MASK, "5'd{}: f = 1'b{};"), "default: f = 1'bx;")),
    ("sv", verilog(each(MASK, "{}: f = {};"), "default: begin f = 'x; end")),
    ("v", verilog(each(MASK, "8'd{}: f = 1'b{};"), "default: f = 1'b0;")),
    ("v", verilog(joined(INFO, "\n", "6'd{}: f = 0;"), "default: f = 1;")),
    ("v", verilog(joined(INFO, "\n", "5'd{}: f = 0;"), "default f = 1;")),
    ("v", verilog(joined(INFO, "\n", "5'd{}: f <= #1 1'b0;"), "default: f <= #1 1'b1;")),
    ("v", verilog(joined(FROZEN, "\n", "5'd{}: f = 1;"), before="f = 0;\nvalid = 1;")),
    ("vhd", vhdl(each(MASK, """when x"{:02x}" => f <= '{}';"""), "f <= '0'")),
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


ARMS = joined(INFO, "\n", "5'd{}: f = 0;")
ROM = f"case (a)\n{ARMS}\ndefault: f = 1;\nendcase"
VHDL_ROM = vhdl("when 14 | 15 | 21 to 23 | 25 to 31 => f <= '0';", "f <= '1'")


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("v", f"always @(posedge clk) if (!rst_n) f <= 1'b0; else if (rd_en) {ROM}"),
        ("v", f"always @(posedge clk)\nif (en) begin\n{ROM}\nend else begin\nf <= 0;\nend"),
        ("v", f"always @* begin f = 0; g = h; {ROM}\nif (f <= g) h = 1; end"),
        ("v", f"always @* {ROM}\nendmodule\nmodule other;\nalways @* begin f = g; end"),
        ("v", ROM.replace("(a)", "(a[W-1:0])")),
        ("sv", ROM.replace("= 0", "= '0").replace("= 1", "= '1")),
        ("sv", f"function logic frozen(int a);\n{ROM.replace('f =', 'return')}\nendfunction"),
        ("vhd", f"if rising_edge(clk) then\nif rst = '1' then\nf <= '0';\nelse\n{VHDL_ROM}"),
        ("vhd", f"if ce = '1' then\n{VHDL_ROM}\nelse\nf <= '0';\nend if;"),
        ("vhd", VHDL_ROM.replace(" a ", " to_integer(unsigned(a(W-1 downto 0))) ")),
    ],
)
def test_what_leaves_a_rom_as_it_is(tmp_path, suffix, text):
    file = read(saved(tmp_path, text, f"rom.{suffix}"))
    assert (file.n, file.order.tolist(), file.warnings) == (5, INFO, [])


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("v", f"{ROM}\nif (a == 5'd19) f = 0;", "line 16 also sets f"),
        ("v", f"{ROM}\nf = ~f;", "line 16 also sets f"),
        ("v", f"if (en && a == 19) f = 0; else {ROM}", "line 1 also sets f"),
        ("v", f"if (a[5]) {ROM}\nelse f = 1;", "line 16 also sets f"),
        ("v", f"{ROM}\ncase (a)\n5'd19: f = 0;\nendcase", "line 17 also sets f"),
        ("vhd", f"{VHDL_ROM}\nif a = 19 then f <= '0'; end if;", "line 5 also sets f"),
        ("v", ROM.replace("(a)", "(31 - a)"), "line 1: the selector"),
        ("v", ROM.replace("(a)", "({mode, a})"), "line 1: the selector"),
        ("vhd", VHDL_ROM.replace(" a ", " not a "), "line 1: the selector"),
        ("vhd", "with m & a select f <= '1' when 27 to 31, '0' when others;", "the selector"),
        ("v", "case (a)\n" + each(MASK[:16], "5'd{}: f = {};"), "line 1: this 'case' is never"),
        ("vhd", VHDL_ROM.replace("25 to 31", "25 to 31 | 3 downto 9"), None),
        ("sv", verilog(each(ORDER, "{}: q = {};").replace("= 31", "= '1")), "word of '1 bits"),
        ("vhd", "with a select f <=\n'0' when FIRST,\n" + joined(INFO, "\n", "'0' when {},")
         + "'1' when others;", "line 2: the arm"),
    ],
)  # fmt: skip
def test_what_could_make_it_another_rom_is_named(tmp_path, suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, f"rom.{suffix}"))


@pytest.mark.parametrize(
    ("arms", "guess"),
    [
        (each(MASK, "6'd{}: f = 1'b{};") + "\ndefault: f = 1;", 5),
        (each(MASK, "8'd{}: f = 1'b{};") + "\ndefault: f = 1'b1;", 5),
        (joined(FROZEN, "\n", "6'd{}: f = 0;") + "\ndefault: f = 1;", 6),
    ],
)
def test_a_rom_that_is_sound_at_two_lengths_gets_a_warning(tmp_path, arms, guess):
    path = saved(tmp_path, verilog(arms), "rom.v")
    assert read(path).n == guess
    assert f"N was taken to be {1 << guess}, so give --n" in read(path).warnings[0]
    for n in (5, 6):
        file = read(path, n=n)
        assert (file.order.tolist(), file.warnings) == ([*INFO, *range(32, 1 << n)], [])


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("vhd", "f <= " + joined(INFO, "\n", "'0' when a = {} else") + "\n'1';"),
        ("v", "assign f =\n" + joined(INFO, "\n", "a == {} ? 0 :") + "\n1;"),
    ],
)
def test_the_last_value_of_a_chain_of_conditions_is_no_list(tmp_path, suffix, text):
    with pytest.raises(InputError):
        read(saved(tmp_path, text, f"rom.{suffix}"), n=5)


def test_the_signals_of_cases_are_limited(tmp_path):
    text = verilog("0, 1, 2, 4: " + joined(range(40_000), "\n", "q{} = 1;"))
    with pytest.raises(InputError, match="over 32768 signals"):
        read(saved(tmp_path, text, "rom.v"))

"""Source code that is refused or gets a warning, and choosing among its arrays."""

import re
import tracemalloc

import pytest

from polargen import InputError
from polargen.frozen_files.reader import MAX_FILE_BYTES
from tests.frozen_files.reading import FROZEN, INFO, MASK, ORDER, info_of, joined, read, saved
from tests.frozen_files.test_source_code import ARMS, DOWN, LIST, ONE_BASED, UP, Q, case


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("py", "info = [14, 15,\n 21, x, 23, 31]", "line 2: 'x' is not a number"),
        ("py", "info = [14, 15, 2*11, 31]", r"'\*' is not a number, and nothing is evaluated"),
        ("py", "info = [14, 15,, 21, 31]", "',' is not a number"),
        ("py", "info = [14, 15, 21, 2 2, 23, 31]", "a comma is missing before '2'"),
        ("py", "info = [14, 15, 21, ..., 29, 30, 31]", "is not a number"),
        ("py", f"info = [{LIST}", "never closed"),
        ("py", "info = [14, 15, 21], 22, 31]", "follows the array"),
        ("py", "info = [28, 29, 30, 31]\n27, 23", "line 2: '27' belongs to no array"),
        ("py", "info = [28, 29, 30, 31]; 27", "line 1: '27' belongs to no array"),
        ("py", f"q = [{Q}][::-1]", "follows the array"),
        ("py", f"info = [{LIST}]\ninfo.append(13)", "line 2 changes info"),
        ("py", f"info = [{LIST}]\ninfo += [13]", "line 2 changes info"),
        ("py", f"info = [{LIST}]\ninfo[0] = 13", "line 2 changes info"),
        ("py", f"info = [{LIST}]\ndel info[0]", "line 2 changes info"),
        ("py", f"info = [{LIST}]\nx = info.pop(0)", "line 2 changes info"),
        ("py", f"info = [{LIST}]\nif crc: info = info[2:]", "line 2 changes info"),
        ("py", f"info = [{LIST}]\ninfo, x = info[1:], 3", "line 2 changes info"),
        ("py", f"m = {MASK}\nfor i in crc: m[i] = 0", "line 2 changes m"),
        ("m", f"info = [{ONE_BASED}];\nif crc, info(1) = []; end", "line 2 changes info"),
        (
            "m",
            joined((f"f({i + 1}) = {i};" for i in range(5)), "\n") + "\nf(end+1) = 8; N = 16;",
            "line 6",
        ),
        ("cpp", f"int m[] = {{{joined(MASK)}}};\nstd::reverse(m, m + 32);", "line 2 changes m"),
        ("py", f"a = {INFO[:2]}\nb = {INFO[2:]}\ninfo = a + b", "a could hold more indices of b"),
        ("py", f"info = {INFO[2:]}, {INFO[:2]}", "this row has 2 numbers"),
        ("py", f"q = sorted([{Q}])", "'sorted' is not a number, and nothing is evaluated"),
        ("py", f"frozen = {FROZEN}\nmessage = [0, 0, 0, 1, 0, 1, 1, 1]", "give --n"),
        ("h", f"int f[] = {{{joined(FROZEN)}}};\n#define SIGN 0x8000", "give --n"),
        ("v", f"localparam FROZEN = ~32'b{DOWN};\nlocalparam CRC = 16'hFF00;", "line 1: '~'"),
        ("v", "assign m[31:16] = 16'h011f;\nassign m[15:0] = 16'h3fff;", "only a part of m"),
        (
            "v",
            joined(range(5), "\n", "{0}: q = {0};") + "\ndefault: q = 8; N = 16;",
            "line 6 changes q",
        ),
        (
            "v",
            case(joined(range(5), "\n", "{0}: q = {0};"), "default: q = 8;"),
            "line 7: the default",
        ),
        ("v", case("5'b0111?: f = 1;", ARMS, "default: f = 0;"), "line 2: the arm that starts"),
        (
            "v",
            case("5'd13: g = 1;", ARMS, "default: f = 0;"),
            "some arms of this case do not set f",
        ),
        ("v", joined(INFO, "\n", "assign u[{}] = 1'b1;"), "only some elements of u are set"),
        ("v", f"parameter [31:0] F = 32'h0117177f;\nenc #(.F(32'b{DOWN})) u();", "different codes"),
        ("v", "initial $readmemb(f, m);\nlocalparam MAX = 16'h7fff;", "no code but MAX"),
        ("v", "localparam HI = 16'hfee0, LO = 16'hc000;", "different codes"),
        ("m", "N = 32; passes = 1:4; snr = [0.5 1];", "passes, which looks like a counter"),
        ("vhd", "constant I : t := (0 => 29, 1 => 30, to => 31);", "'to' is not a number"),
        ("m", "BLER = [0.9 0.7 0.4 0.15 0.03 0.004 3e-4 1e-5];", "its values are sorted"),
        ("py", f"class C:\n info = [{LIST}]\n def f(self): self.info.pop()", "line 3 changes"),
        ("py", f"q = np.array([{Q}])\nq = q[q < 24]", "line 2 changes q"),
        ("py", f"q = [{Q}]\nq.sort()", "line 2 changes q"),
        ("py", "info = np.array([14, 15]) + np.array([1, 16])", "follows the array"),
        ("py", f"a = [{joined(ORDER[:-1])}, 3l1]\nb = [3, 5, 6, 7, 4]", "'3l1' is not a number"),
        ("py", f"m = [{MASK}, {MASK}]", "one mask or several"),
        ("py", f"sets = [{FROZEN}, {INFO}]", "this row has 12 numbers, and the first has 20"),
        ("py", "info = range(1, 1000000000000)", "limited to"),
        ("py", "info = " + "[" * 100 + "1, 2, 3, 4", "nested too deeply"),
        ("m", f"info = [{ONE_BASED}];\ninfo(end+1) = 14;", "line 2 changes info"),
        ("m", f"q = fliplr([{Q}]);", "'fliplr' is not a number, and nothing is evaluated"),
        ("m", f"mask([{ONE_BASED}]) = 1;", "'15' starts a list in a statement"),
        ("m", "info = [15 16 24:22 26:32];", "the range 24:22 is empty"),
        ("m", "info = [15 16 22:0.5:24 32];", "'0.5' is not a whole number"),
        ("h", f"int info[13] = {{{LIST}}};", "declared with 13, but has 12"),
        ("h", "int info[] = {27,\n#if 0\n28,\n#endif\n29, 30, 31};", "line 2: '#' is not"),
        ("h", "int info[] = {27, /* 28,\n29, 30, 31};", "line 1: the comment '/.' is never closed"),
        ("v", "localparam [63:0] F = 32'h011f3fff;", "declared with 64, but has 32 bits"),
        (
            "v",
            "localparam F = 32'h011f3xff;\nlocalparam G = 8'h17;",
            "32'h011f3xff. is not a number",
        ),
        ("v", "localparam F = 16'h011f3fff;", "is not a number"),
        ("vhd", f'constant F : bit_vector(0 to 31) := "{UP[1:]}";', "32, but has 31 bits"),
        ("vhd", f'constant F : bit_vector(0 to 31) := "X{UP[1:]}";', "is not a number"),
        ("vhd", "constant I : ints := (0 => 29, 1 => 30, 3 => 31);", "address 2 has no value"),
        ("vhd", "constant I : ints := (0 => 29, 1 => 30, 1 => 31);", "address 1 is a duplicate"),
        ("vhd", "constant I : t := (30 | 31 => '1', others => '0');", "need a declared range"),
    ],
)
def test_what_is_not_understood_is_named(tmp_path, suffix, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, f"code.{suffix}"))


def test_several_arrays(tmp_path):
    path = saved(tmp_path, f"a = [{LIST}]\nb = [7, 11, 13, 14, 15]\nb = [15, 23, 27, 29, 30, 31]")
    with pytest.raises(InputError, match=r"a, b \(line 2\), b \(line 3\).*--frozen-variable"):
        read(path)
    assert info_of(path, k=12) == info_of(path, variable="a") == INFO
    assert read(path, k=12).reading.endswith("from a")
    assert info_of(path, variable="2") == info_of(path, k=5, variable="b") == [7, 11, 13, 14, 15]
    with pytest.raises(InputError, match="none fits"):
        read(path, k=3)
    with pytest.raises(InputError, match="name one of them"):
        read(path, variable="c")


def test_few_numbers_cannot_ask_for_endless_work(tmp_path):
    """Each array would be tried as a code of 2^22 bits, and fail."""
    arrays = "".join(f"a{i} = [1, 5, {7 + i}, 99, {2**22 - 2 - i}]\n" for i in range(200))
    with pytest.raises(InputError, match="192 more; name one of them"):
        read(saved(tmp_path, arrays))


@pytest.mark.parametrize(
    ("suffix", "statement"),
    [
        ("vhd", "constant a{0} : t := (0 to 33000000 => 1, 33000001 => 0);"),
        ("vhd", "constant a{0} : t := (0 => 1, 1 => 5, 2 => 7, 33000000 => 3);"),
        ("h", "int a{0}[8] = {{[0] = 1, [1] = 5, [2] = 7, [33000000] = 3}};"),
        ("v", "case (a)\n0: q{0} = 1; 1: q{0} = 5; 2: q{0} = 7; 33000000: q{0} = 3;\nendcase"),
    ],
)
def test_few_addresses_cannot_ask_for_much_memory(tmp_path, suffix, statement):
    path = saved(tmp_path, joined(range(3), "\n", statement), f"code.{suffix}")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"addresses are limited|out of range"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 1.25 * MAX_FILE_BYTES  # The read buffer.
    finally:
        tracemalloc.stop()


def test_a_changed_array_can_be_asked_for_by_name(tmp_path):
    file = read(saved(tmp_path, f"q = [{Q}];\nq = q(5:end);"), k=12, variable="q")
    assert sorted(file.order[:12]) == INFO
    assert "line 2 changes q" in file.warnings[0]


def test_the_options_can_overrule_a_declared_size(tmp_path):
    file = read(saved(tmp_path, f"int info[32] = {{{LIST}}};"), k=12)
    assert file.order.tolist() == INFO
    assert "declared with 32, but has 12" in file.notes[0]


@pytest.mark.parametrize(
    ("suffix", "text", "warning"),
    [
        ("py", f"K = 13\ninfo = [{LIST}]", "says K = 13, but .* gives K = 12"),
        ("txt", "N = 32, K = 13\n" + joined(FROZEN, "\n"), "says K = 13"),
        ("py", f"N = 64\nmask = {MASK}", "says N = 64, but gives a code of length 32"),
        ("vhd", f'constant M : mask_t := "{UP}";', "no range was found for M"),
        ("vhd", f'alias m is x(31 downto 0);\nm <= "{UP}";', "no range was found for m"),
        ("vhd", f'u : entity work.e generic map (N => 32, M => "{UP}");', "no range .* for M"),
        ("vhd", f'entity e is port (m : out mask_t); end;\nm <= "{UP}";', "no range .* for m"),
        ("vhd", f"constant M : mask_t := ({joined(map(repr, UP))});", "give --frozen-descending"),
        ("v", f"enc #(.N(32), .F(32'b{DOWN})) u (.d(d));", "no range .* --no-frozen-descending"),
        ("sv", f"localparam mask_t M = 32'b{DOWN};", "no range was found for M"),
        ("sv", f"localparam mask_t M = '{{{joined(UP)}}};", "no range was found for M"),
    ],
)
def test_a_declaration_that_disagrees_gets_a_warning(tmp_path, suffix, text, warning):
    file = read(saved(tmp_path, text, f"code.{suffix}"))
    assert file.order.tolist() == INFO
    assert re.search(warning, *file.warnings)


def test_k_settles_a_direction_unless_it_is_half_of_n(tmp_path):
    assert not read(saved(tmp_path, f'constant M : t := "{UP}";', "a.vhd"), k=12).warnings
    half = saved(tmp_path, 'constant M : t := "00010111";', "b.vhd")
    assert "no range was found" in read(half, k=4).warnings[0]


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        ("m", f"Q = [{joined(ORDER, ' ')}] + 1;\nN = 8;\nQ = Q(Q <= N);"),
        ("py", f"Q = np.array([{Q}])\nQ = Q[Q < 8]"),
        ("py", f"Q = np.array([{Q}])\nQ = Q[Q <= 7]"),
        ("py", f"Q = np.array([{Q}])\nQ = Q[Q < 8]\nQ = Q[Q < 16]"),
        ("py", f"N = 8\nQ = [{Q}]\nQ = [q for q in Q if q < N]"),
    ],
)
def test_an_order_is_cut_down_as_its_file_does_it(tmp_path, suffix, text):
    file = read(saved(tmp_path, text, f"code.{suffix}"), k=4)
    assert (file.n, sorted(file.order[:4]), file.warnings) == (3, [3, 5, 6, 7], [])


@pytest.mark.parametrize(
    ("ending", "warning"),
    [
        ("N = 2^3;\nQ = Q(Q < N);", "line 3 cuts Q down .* give --n"),
        ("if short\nQ = Q(Q < 8);\nend", "line 3 cuts Q down .* give --n"),
        ("L = 16;\nL = L / 2;\nQ = Q(Q < L);", "line 4 cuts Q down .* give --n"),
        ("L = 16;\nL /= 2;\nQ = Q(Q < L);", "line 4 cuts Q down .* give --n"),
        ("N = 8;\nQ1 = Q(Q < N);", "says N = 8, .* give --n 3"),
    ],
)
def test_an_order_that_may_be_meant_shorter_gets_a_warning(tmp_path, ending, warning):
    path = saved(tmp_path, f"Q = [{Q}];\n{ending}", "code.m")
    assert re.search(warning, *read(path, k=4).warnings)
    assert not read(path, n=3, k=4).warnings


def test_nothing_is_run(tmp_path):
    path = saved(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w')\ninfo = [{LIST}]", "code.py")
    assert info_of(path) == INFO
    assert not (tmp_path / "ran").exists()

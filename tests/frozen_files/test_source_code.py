"""Array literals, with other statements round them."""

import numpy as np
import pytest

from tests.frozen_files.reading import FROZEN, INFO, MASK, ORDER, info_of, joined, read, saved

LIST, ONE_BASED, Q = joined(INFO), joined(np.add(INFO, 1), " "), joined(ORDER)
UP, DOWN = (joined((1 - bit for bit in bits), "") for bits in (MASK, MASK[::-1]))
ARMS = joined(INFO, "\n", "5'd{}: f = 1'b1;")
REVERSAL = joined(int(f"{index:05b}"[::-1], 2) for index in range(32))


def case(*arms):
    return joined(["case (a)", *arms, "endcase", "N = 32;"], "\n")


SETS = [
    ("py", f"import numpy as np\nN = 2 ** 5  # length\ninfo = np.array([{LIST}], dtype=np.int32)"),
    ("py", f'"""A code.\n\n1 2 3 4 5\n"""\nK = N // 2 % 7\ninfo: list[int] = [{LIST},\n]\nf(info)'),
    ("py", f"def code(n=5, k=12):\n    return ({LIST})\n"),
    ("py", f"info = {LIST}"),
    ("py", f"info = frozenset({{{LIST}}})"),
    ("py", "info = [14, 15, *range(21, 24)] + list(range(25, 32))"),
    ("py", "info = np.r_[14, 15, 21:24, 25:32]"),
    ("py", "info = np.concatenate(([14, 15], np.arange(21, 24), np.arange(25, 32)))"),
    ("py", f"x = torch.tensor([{LIST}], device='cuda:0')\nx = x + 1"),
    ("py", f"Encoder(n=32, info=[{LIST}], crc=None)"),
    ("py", f"N = 32\nfrozen = [{joined(FROZEN)}]"),
    ("py", f"frozen = [{joined(FROZEN)}]\ninfo = [{LIST}]\nsnrs = [1, 2, 3, 4]"),
    ("py", f"mask = {[bool(bit) for bit in MASK]}"),
    ("py", f"mask = [{joined(map(bool, MASK), form='np.{}_')}]"),
    ("py", f"mask = np.array([{joined(MASK, ' ', '{}.')}]).astype(bool)"),
    ("py", f"mask = '{UP}'"),
    ("py", "FROZEN = 0x011F_3FFF"),
    ("py", f"info = {dict(enumerate(INFO))}"),
    ("py", f"info = sorted([{joined(INFO[::-1])}])"),
    ("py", f"mask = bytes({MASK})"),
    ("py", f'info = array("H", [{LIST}])'),
    ("py", f"info = [{LIST}]\nencode(\n info=info,\n)\nif info[0] <= 3: x = info[1]"),
    ("go", f"var info = []int{{{LIST}}}"),
    ("txt", f"Out[3]: array([{LIST}])"),
    ("txt", f">>> info\narray([{LIST}])"),
    ("txt", f"[{joined(INFO, ' ')}]"),
    ("txt", joined(INFO, "\n", "[{}]")),
    ("txt", str(np.array(INFO)[:, None])),
    ("txt", f'"{LIST}"'),
    ("txt", f"Frozen: {joined(FROZEN, ' ')}\nInformation: {joined(INFO, ' ')}"),
    ("txt", f"Frozen:\n{joined(FROZEN, ' ')}\n\nInformation:\n{joined(INFO, ' ')}"),
    ("txt", f"Information bits [{LIST}]"),
    ("txt", "q =\n\n  Columns 1 through 7\n\n 15 16 22 23 24 26 27\n\n Columns 8 through 12\n"
     " 28 29 30 31 32"),
    ("json", f'{{"N": 32, "name": "a: 1 2", "information": [{LIST}]}}'),
    ("json", f"[{joined(INFO, form='{!r:}')}]".replace("14", '"14"')),
    ("yaml", "length: 32\ninfo:\n" + joined(INFO, "\n", "  - {}")),
    ("toml", f"n = 5\n[code]\ninfo = [\n{LIST}\n]"),
    ("m", f"clc;\nN = 32; % length\nsnr = 0:0.5:3;\ninfo = [{ONE_BASED}]';\nplot(snr, 'o');"),
    ("m", "info = [15, 16, 22:24 ... more\n 26:1:32].';".replace("more", "% more")),
    ("m", "info = uint16([32:-1:26 (22:24) 16 15]);"),
    ("m", f"%{{\nq = [1 2 3 4 5 6];\n%}}\ncode.info = [{joined(INFO, '; ')}] + 1;"),
    ("h", f"#include <stdint.h>\n#define K 12\nint info[K] = {{{joined(INFO, form='{}u')}}};"),
    ("h", f"#define INFO {{ {LIST} }}"),
    ("h", f"#define INFO {{ \\\n {LIST} \\\n}}"),
    ("h", f"int info[] = {{{joined(INFO, form='{:#x}')}}};"),
    ("h", f"int info[] = {{{joined(INFO, form='0{:o}')}}};"),
    ("h", f"bool f[32] = {{{joined((f'[{i}] = {b}' for i, b in reversed([*enumerate(MASK)])))}}};"),
    ("h", "const uint8_t frozen[4] = {0xff, 0x3f, 0x1f, 0x01};"),
    ("h", "const uint8_t frozen[4] = {255, 63, 31, 1};"),
    ("h", f"unsigned char m[] = {{{joined(np.packbits(MASK), form='0b{:08b}')}}};"),
    ("h", "#define FROZEN 0x011f3fffUL"),
    ("h", "const uint32_t m =\n 0x011f3fff;"),
    ("h", f"int a[] = {{{LIST}}}, info[] = {{{LIST}}};\n#define CRC 0x04C11DB7"),
    ("cpp", f"std::vector<int> info({{{LIST}}});"),
    ("cpp", f'std::bitset<32> m("{DOWN}");'),
    ("c", f"int f(int i) {{\n if (i % 2) {{ --i; }}\n int a[12] =\n {{{LIST}}};\n return a[i]; }}"),
    ("cpp", f"constexpr std::array<int, 12> info{{{{{LIST}}}}};"),
    ("cpp", f"auto info = std::vector<int>{{{LIST}}};"),
    ("java", f"static final int[] INFO = new int[] {{{LIST}}};"),
    ("rs", f"const INFO: [usize; 12] = [{LIST}];"),
    ("v", f"localparam [0:31] FROZEN = 32'b{UP};"),
    ("v", "module m #(parameter N = 32, parameter [N-1:0] FROZEN = 32'h011f_3fff) (input clk);"),
    ("v", f"module a;\nlocalparam [0:31] M =\n 32'b{UP};\nendmodule"),
    ("v", f"localparam [0:31]\n M = 32'b{UP};"),
    ("v", f"module a(input wire [7:0] d, output [0:31] m);\nassign m = 32'b{UP};"),
    ("v", f"localparam [31:0] M = 32'b{DOWN};\nalways @(posedge c) if (r) x <= 32'h0;"),
    ("v", "case (a)\n" + joined(INFO, "\n", "5'd{}: f = 1'b1;") + "\ndefault: f = 1'b0;"),
    ("v", case(joined(INFO, ",\n", "5'd{}") + ": f <= 0;", "default: f <= 1;") + "else f <= 1;"),
    ("v", case(joined(INFO, "\n", "{}: begin f = 1; g = 0; end"), "default: f = 0; g = 0;")),
    ("v", "f = 0;\n" + case(ARMS)),
    ("vhd", "case a is\n" + joined(INFO, "\n", """when "{:05b}" => f <= '1';""")
     + "\nwhen others => f <= '0';\nend case;"),
    ("v", f"module enc #(parameter [0:31] F = 0);\nenc #(.N(32), .F(32'b{UP})) u (.d(d));"),
    ("sv", f"localparam int unsigned M = 32'b{DOWN};"),
    ("sv", f"localparam flag_t M [N] = '{{{joined(UP)}}};"),
    ("v", f"module a(input [31:0] m, M);\nendmodule\nwire [0:31] m;\nassign m = 32'b{UP};"),
    ("v", f"parameter M = 32'b{DOWN};\nwire [0:5] a;\nlocalparam MAX = 16'h7fff;"),
    ("sv", f"localparam [31:0] M = 32'b{DOWN};\nlocalparam int R [32] = '{{{REVERSAL}}};"),
    ("vhd", "signal m : bit_vector(31 downto 0);\ncomponent c is port (m : in bit_vector(0 to 31));"
     f'\nend component;\nm <= "{DOWN}";'),
    ("vhd", f'generic (M : bit_vector(31 downto 0));\nu : c generic map (M => "{DOWN}");'),
    ("m", f"info = [{ONE_BASED}];\nBLER = [0.9 0.7 0.4 0.15 0.03 0.004 3e-4 1e-5];"),
    ("py", f"info = [{LIST}]\ninfo.sort()\ninfo = info.astype(int)\nmsg = {MASK[10:22]}"),
    ("json", f'{{"info_set": [{LIST}], "reliability": [{Q}]}}'),
    ("sv", f"typedef logic [0:31] mask_t;\nlocalparam mask_t M = 32'b{UP};"),
    ("vhd", f'constant M : std_logic_vector((2**clog2(N))-1 downto 0) :=\n "{DOWN}";'),
    ("vhd", f'constant M :\n bit_vector(31 downto 0) := "{DOWN}";\nif M(i) = \'1\' then'),
    ("vhd", f'entity a is port (m : out bit_vector(31 downto 0)); end;\nm <= "{DOWN}";'),
    ("vhd", f'signal a, m : bit_vector(31 downto 0);\nbegin\nm <= "{DOWN}";'),
    ("vhd", "constant M : bit_vector(31 downto 0) :=\n"
     + joined((f'"{DOWN[at : at + 2]}"' for at in range(0, 32, 2)), " &\n") + ";"),
    ("v", "localparam FROZEN = 32'd18825215;"),
    ("v", "localparam [31:0] FROZEN = 'h11f3fff;"),
    ("v", "`define FROZEN 32'h011F3FFF"),
    ("v", f"reg [0:31] frozen;\ninitial frozen = 32'b{UP};\nalways @(posedge c) x <= 8'h0f;"),
    ("v", f"localparam [0:31] A = 0, FROZEN = 32'b{UP};"),
    ("v", "wire [31:0] frozen = {8'h01, 8'h1f, 8'h3f, 8'hff};"),
    ("v", "assign frozen = {8'd1, 3'b000, {5{1'b1}}, 2'b0, {14{1'b1}}};"),
    ("v", f"wire [31:0] frozen = {{{joined(DOWN, form='''1'b{}''')}}};"),
    ("v", joined((f"assign info[{i}] = 1'b{bit};" for i, bit in enumerate(MASK)), "\n")),
    ("v", "case (a)\n" + joined((f"4'd{i}: q <= 5'd{x};" for i, x in enumerate(INFO)), "\n")),
    ("sv", f"localparam logic [4:0] INFO [0:11] = '{{{joined(INFO, form='''5'd{}''')}}};"),
    ("sv", f"localparam bit FROZEN [31:0] = '{{{joined(DOWN)}}};"),
    ("sv", f"localparam bit INFO [32] = '{{{joined(INFO, form='{}: 1')}, default: 0}};"),
    ("vhd", f'constant FROZEN : std_logic_vector(N-1 downto 0)\n  := "{DOWN}"; -- 1 = frozen'),
    ("vhd", 'constant FROZEN : std_logic_vector(31 downto 0) := x"011F" &\n x"3FFF";'),
    ("vhd", f'constant FROZEN : bit_vector(0 to 31) := "{UP[:3]}"\n & "{UP[3:]}";'),
    ("vhd", f'subtype mask is bit_vector(31 downto 0);\nconstant FROZEN : mask := B"{DOWN}";'),
    ("vhd", f'signal f : bit_vector(31 downto 0);\nbegin\nf <= "{DOWN}";'),
    ("vhd", f"constant FROZEN : bit_vector(31 downto 0) := ({joined(DOWN, form='''({})''')});"),
    ("vhd", f"constant FROZEN : bit_vector(0 to 31) := ({joined(map(repr, UP))});"),
    ("vhd", "constant INFO : bit_vector(31 downto 0) := (14 | 15 | 21 to 23 => '1',\n"
     "31 downto 25 => '1', others => '0');"),
    ("vhd", f"constant INFO : ints := ({joined(INFO, form='16#{:X}#')});"),
    ("vhd", f"constant INFO : words := ({joined(INFO, form='to_unsigned({}, 5)')});"),
    ("vhd", f"""constant INFO : words := ({joined(INFO, form='"{:05b}"')});"""),
]  # fmt: skip


@pytest.mark.parametrize(("suffix", "text"), SETS)
def test_sets(tmp_path, suffix, text):
    file = read(saved(tmp_path, text, f"code.{suffix}"))
    assert (file.n, file.order.tolist(), file.warnings) == (5, INFO, [])


@pytest.mark.parametrize(
    "text",
    [
        f"Q = [{joined(ORDER, ' ')}] + 1;\nQ1 = Q(Q <= N);\nF = Q1(1:N-K);",
        f"Q = [{Q}]\nQ = np.array(Q)\npattern = [0, 2, 4, 7, 9, 14, 19]\npoly = [1, 0, 0, 1, 1]",
        f"Q = [{joined(ORDER, ' ')}] + 1;\nQ = Q(Q <= N);",
        f"Q = [{Q}]\nQ = [q for q in Q if q < N]\nreversal = [{REVERSAL}]",
        joined((f"bit {i}: rank = {rank}" for i, rank in enumerate(np.argsort(ORDER))), "\n"),
        "output [4:0] q;\nreg [4:0] Q [0:31];\n"
        + joined((f"Q[{i}] = {x};" for i, x in enumerate(ORDER)), "\n"),
        f"table = {list(enumerate(ORDER))}",
        f"table = {np.array([*enumerate(ORDER)]).T.tolist()}",
        f"T = [{joined((f'{i} {x}' for i, x in enumerate(ORDER)), '; ')}];",
        f"int q[4][8] = {np.reshape(ORDER, (4, 8)).tolist()};".replace(" [", " {")
        .replace("{[", "{{")
        .replace("],", "},")
        .replace("]];", "}};"),
        f'{{"rank": {list(range(32))}, "index": [{Q}]}}',
        joined(enumerate(ORDER), "\n"),
        f"#define N 32\nconst uint16_t crc[256] = {{{joined(range(7, 65536, 256), form='{:#x}')}}};"
        f"\nconst int q[N] = {{{Q}}};",
    ],
)
def test_orders(tmp_path, text):
    assert info_of(saved(tmp_path, text), k=12) == INFO

"""Every register and RAM of the Verilog, dumped in Icarus whenever `zeroised` rises."""

import re

import numpy as np
import pytest

from polargen import HelperDataModel, PolarCode
from polargen.gateware import HelperDataDecoder, HelperDataEncoder
from polargen.verilog.printing import to_verilog
from tests.helper_data.harness import random_model
from tests.helpers import by_weight, needs, run
from tests.verilog.test_initial_values import REGISTER

pytestmark = needs("iverilog")
# Long enough that RAMs are shared and packed.
ORDER = by_weight(8)
CODE = PolarCode(
    8, ORDER[ORDER >= 50][:70], systematic=True, crc="crc6", length=206, rate_matching="puncture"
)
LONG = HelperDataModel.for_code(CODE, llr_bits=1, internal_bits=5, lanes=1)
ROUNDS = 16
# The inputs never rest. A round ends by itself, or by zeroise or a reset, ever later.
BENCH = """
module bench;
  reg clk = 0, rst = 1, zeroise = 0, ready = 0;
  reg [7:0] noise = 0;
  wire zeroised;
  event dump;
  integer round;
  always #5 clk = !clk;
  always @(negedge clk) {{ready, noise}} = $random;
  x_core core (.clk(clk), .rst(rst), .zeroise(zeroise), .zeroised(zeroised), .m_axis_ready(ready),
      {inputs});
  initial begin
    @(negedge clk) rst = 0;
    for (round = 0; round <= {rounds}; round = round + 1) begin
      wait (zeroised) @(negedge clk) $display("CLEAN");
      -> dump;
      wait (!zeroised) repeat ({latency} * round / {rounds}) @(negedge clk);
      @(negedge clk) $display("DIRTY");
      -> dump;
      #1 {{rst, zeroise}} = round % 3;
      @(negedge clk) {{rst, zeroise}} = 0;
    end
    $finish;
  end
endmodule
"""


def with_dump(module):
    lines = []
    for _, name, last in REGISTER.findall(module):
        if not last:
            lines.append(f'$display("register %m.{name} %h", {name});')
        elif not re.search(rf"{name}\[ *0\] =", module):  # A table holds no secret.
            lines.append(f"for (dump_at = 0; dump_at <= {last}; dump_at = dump_at + 1)")
            lines.append(f'$display("ram %m.{name}[%0d] %h", dump_at, {name}[dump_at]);')
    return "\n".join(
        [module, "integer dump_at; always @(bench.dump) begin", *lines, "end endmodule"]
    )


def dumps(core, folder, edit=lambda text: text):
    """Those when it says that it is clean, and those in mid-frame."""
    text = edit(to_verilog(core, "x").text)
    assert len(REGISTER.findall(text)) == len(re.findall(r"^[^/\n]*\breg\b", text, re.MULTILINE))
    inputs = ", ".join(
        f".{name}_valid(1'b1), .{name}_last(1'b0), .{name}_data({{64{{noise}}}})"
        for name in (each.name for each in core.interface.streams if each.is_input)
    )
    bench = BENCH.format(inputs=inputs, rounds=ROUNDS, latency=core.latency_cycles)
    (folder / "x.v").write_text("".join(map(with_dump, text.split("\nendmodule")[:-1])) + bench)
    run("iverilog", "-o", "x.vvp", "x.v", cwd=folder)
    _, *parts = re.split(r"^(CLEAN|DIRTY)$", run("vvp", "x.vvp", cwd=folder).stdout, flags=re.M)
    states = [set(re.findall(r"^(register|ram) (\S+) (\S+)$", each, re.M)) for each in parts[1::2]]
    assert parts[::2] == ["CLEAN", "DIRTY"] * (ROUNDS + 1)
    return states[::2], states[1::2]


def leftovers(clean):
    """What differs from the state before any reading came, or is a word of RAM that is not 0."""
    differing = {name for state in clean for _, name, _ in state ^ clean[0]}
    return differing | {
        name for kind, name, value in clean[0] if kind == "ram" and value.strip("0")
    }


@pytest.mark.parametrize("core", [HelperDataEncoder, HelperDataDecoder])
@pytest.mark.parametrize(
    "seed", [None, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 60))]
)
def test_nothing_is_left_after_a_frame_a_reset_or_zeroise(core, seed, tmp_path):
    rng = np.random.default_rng(seed)
    model = LONG if seed is None else random_model(rng.integers(3, 8), rng)
    clean, dirty = dumps(core(model), tmp_path)
    assert leftovers(clean) == set()
    assert any(kind == "ram" for state in dirty for kind, _, _ in state - clean[0])


@pytest.mark.parametrize(
    ("pattern", "fault", "left"),
    [
        (r"(if \(.*) \| wiping(\)\s+(begin\s+)?nodes\[)", r"\1\2", "nodes"),
        (r"\n +node1_sign <= 1'b0;", "", "node1_sign"),
    ],
    ids=["RAM", "register"],
)
def test_the_dump_shows_what_is_not_wiped(pattern, fault, left, tmp_path):
    def planted(text):
        text, count = re.subn(pattern, fault, text)
        assert count == 1
        return text

    clean, _ = dumps(HelperDataDecoder(LONG), tmp_path, planted)
    assert any(left in name for name in leftovers(clean))

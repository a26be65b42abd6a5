"""Proving with Yosys and ABC that the printed Verilog is the circuit of Amaranth's own RTLIL.

The two run side by side on the same inputs, resets included, and no output may ever differ.
Memories are too large to model, so each pair is cut out: the two must have the same shape, get the
same accesses in every clock and, if they are tables, hold the same rows. Both then read any word.
"""

import json

from amaranth import Value
from amaranth.back import rtlil
from amaranth.lib import data, wiring

from polargen.support.tools.survey import find_tool
from tests.helpers import run

SIDES = {"gold": "read_rtlil gold.il", "gate": "read_verilog -nomem2reg gate.v"}
SHAPE = ("WIDTH", "SIZE", "OFFSET", "RD_PORTS", "WR_PORTS", "WR_CLK_ENABLE", "WR_CLK_POLARITY")


def yosys(folder, *commands):
    run(*find_tool("yosys").command, "-q", "-p", "; ".join(commands), cwd=folder)


def is_equivalent(core, verilog, folder):
    """`verilog` is that of another instance of the core, with x_core at its top."""
    (folder / "gold.il").write_text(rtlil.convert(core, name="x_core", emit_src=False))
    (folder / "gate.v").write_text(verilog)
    script = []
    for side, read in SIDES.items():
        script += [
            f"{read}; hierarchy -top x_core; proc -norom; flatten; opt_clean -purge",
            f"memory_collect; memory_nordff; rename x_core {side}",
            f"json -o {side}.json t:$mem_v2; expose -evert t:$mem_v2",
            f"write_rtlil {side}_cut.il; design -reset",
        ]
    yosys(folder, *script)
    pairs = _paired(*(_memories(folder / f"{side}.json") for side in SIDES))
    if not all(_are_alike(gold, gate) for (_, gold), (_, gate) in pairs):
        return False
    (folder / "miter.v").write_text(_miter(core, pairs))
    # ABC is lent only to a pass of Yosys, which needs a netlist to give it and to get back.
    (folder / "stub.v").write_text("module stub(input a, b, output y); assign y = a & b; endmodule")
    proof = "read_aiger model.aig; scorr; dprove; write_status status"
    (folder / "prove.abc").write_text(f"write_blif stub.blif; {proof}; read_blif stub.blif\n")
    yosys(
        folder,
        "read_rtlil gold_cut.il; read_rtlil gate_cut.il; read_verilog miter.v",
        "hierarchy -top miter; proc; flatten; dffunmap; setundef -zero -init; opt_clean -purge",
        "setundef -undriven -anyseq; techmap; aigmap; write_aiger -zinit model.aig",
        "design -reset; read_verilog stub.v; techmap; abc -script prove.abc",
    )
    return {"snl_UNSAT": True, "snl_SAT": False}[(folder / "status").read_text().split()[0]]


def _memories(path):
    modules = json.loads(path.read_text())["modules"].values()
    return {
        # Yosys may list the ports that read a pair in either order.
        name: cell["parameters"] | {"odd first": cell["connections"]["RD_ADDR"][:1] == ["1"]}
        for each in modules
        for name, cell in each["cells"].items()
    }


def _paired(gold, gate):
    """Amaranth's path may have more steps, since a bare module is printed with its parent."""
    pairs = []
    for name in sorted(gate, key=lambda name: -name.count(".")):
        steps = [step.removesuffix("_inst") for step in name.split(".")]
        twin = min(
            (each for each in gold if each.endswith(f".{steps[-1]}") or each == steps[-1]),
            key=lambda each: (sum(step not in each.split(".") for step in steps), len(each)),
        )
        pairs.append(((twin, gold.pop(twin)), (name, gate[name])))
    return pairs


def _are_alike(gold, gate):
    keys = SHAPE if int(gold["WR_PORTS"], 2) else (*SHAPE, "INIT")
    return all(gold[key] == gate[key] for key in keys)


def _miter(core, pairs):
    inputs, wires, seen = ["clk", "rst"], [], {side: [] for side in SIDES}
    ports = {side: [".clk(clk)", ".rst(rst)"] for side in SIDES}

    def net(side, name, width, is_input):
        name = f"{'both' if is_input else side}_{name}"
        (inputs if is_input else wires).append(f"[{width - 1}:0] {name}")
        return name

    for path, member, value in core.signature.flatten(core):
        is_input, width = member.flow == wiring.In, len(Value.cast(value))
        gold, gate = (net(side, "_".join(path), width, is_input) for side in SIDES)
        ports["gold"].append(f".{'__'.join(path)}({gold})")
        if isinstance(value, data.View):
            for name, field in value.shape():
                ports["gate"].append(f".{path[0]}_{name}({gate}[{field.offset}+:{field.width}])")
        else:
            ports["gate"].append(f".{'_'.join(path)}({gate})")
        seen["gold"].append(gold)
        seen["gate"].append(gate)
    for number, pair in enumerate(pairs):
        for side, (name, memory) in zip(SIDES, pair, strict=True):
            width, bits, writes = (int(memory[key], 2) for key in ("WIDTH", "ABITS", "WR_PORTS"))
            reads = int(memory["RD_PORTS"], 2)
            widths = {"RD_DATA": reads * width, "RD_ADDR": reads * bits}
            widths |= {"WR_EN": width, "WR_ADDR": bits, "WR_DATA": width} if writes else {}
            own = {
                port: net(side, f"{port}{number}", max(size, 1), port == "RD_DATA")
                for port, size in widths.items()
                if size
            }
            wired = dict(own)
            if reads == 2 and memory["odd first"]:
                for port, half in (("RD_DATA", width), ("RD_ADDR", bits)):
                    wired[port] = f"{{{own[port]}[0+:{half}], {own[port]}[{half}+:{half}]}}"
            ports[side] += (f".\\{name}.{port} ({wire})" for port, wire in wired.items())
            has_address = int(memory["SIZE"], 2) > 1
            seen[side] += [own["RD_ADDR"]] if has_address else []
            if writes:
                written = [own["WR_EN"], own["WR_DATA"], *([own["WR_ADDR"]] if has_address else [])]
                seen[side] += (f"({own['WR_EN']} ? {each} : 1'b0)" for each in written)
    header = ", ".join(f"input {each}" for each in dict.fromkeys(inputs))
    return "\n".join(
        [
            f"module miter(output differs, {header});",
            *(f"wire {each};" for each in wires),
            *(f"{side} {side}({', '.join(ports[side])});" for side in SIDES),
            f"assign differs = {' != '.join('{' + ', '.join(seen[side]) + '}' for side in SIDES)};",
            "endmodule",
        ]
    )

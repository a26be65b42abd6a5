"""From Amaranth components to Verilog-2005 that every simulator and linter takes as it is."""

import re
from collections.abc import Mapping

from amaranth.back import rtlil
from amaranth.lib import wiring

from ..support.tools.builtin_yosys import run_builtin_yosys
from .long_lines import shorten_lines

_MODULE = re.compile(r"^module .*?^end$", re.MULTILINE | re.DOTALL)
_CELL = re.compile(r"^  cell (\S+) .*?^  end\n", re.MULTILINE | re.DOTALL)
_COMPARISONS = {"$eq", "$ne", "$lt", "$le", "$gt", "$ge"}
_ARITHMETIC = {"$add", "$sub", "$and", "$or", "$xor"}


def to_verilog(components: Mapping[str, wiring.Component]) -> dict[str, str]:
    """For each name, the text of that module and of its submodules, which it prefixes."""
    netlist = "\n".join(
        _tidy_netlist(rtlil.convert(component, name=name, emit_src=False))
        for name, component in components.items()
    )
    # Amaranth's own script keeps `always @*` blocks, which Icarus -g2012 leaves X until they fire.
    script = (
        f"read_rtlil <<rtlil\n{netlist}\nrtlil\nproc -norom -noopt\nmemory_collect\nwrite_verilog"
    )
    modules = re.findall(r"^module .*?^endmodule\n", run_builtin_yosys(script), re.M | re.DOTALL)
    return {
        name: "\n".join(_tidy_module(text) for text in modules if text.startswith(f"module {name}"))
        for name in components
    }


def _tidy_netlist(netlist: str) -> str:
    netlist = re.sub(
        r"^(module|  cell) \\\S+", lambda found: found[0].replace(".", "_"), netlist, flags=re.M
    )
    return _MODULE.sub(lambda found: _tidy_cells(found[0]), netlist)


def _tidy_cells(module: str) -> str:
    written = set(re.findall(r"cell \$memwr_v2 .*\n +parameter \\MEMID (.*)", module))

    def tidy(found: re.Match[str]) -> str:
        cell, kind = found[0], found[1]
        # No RAM is read before it is written, and UltraRAM and ASIC macros cannot be preset.
        if kind == "$meminit_v2" and re.findall(r"MEMID (.*)", cell)[0] in written:
            return ""
        # All of no bits is true, but Yosys would write it as `& 1'h0`.
        if kind == "$reduce_and" and "A_WIDTH 0\n" in cell:
            return re.sub(r"(connect \\A) .*", r"\1 1'1", cell.replace("A_WIDTH 0", "A_WIDTH 1"))
        return _pad_operands(cell) if kind in _COMPARISONS | _ARITHMETIC else cell

    return _CELL.sub(tidy, module)


def _pad_operands(cell: str) -> str:
    """Amaranth drops operands' leading zeros, and linters then see a width mismatch."""
    widths = {port: int(width) for port, width in re.findall(r"\\([ABY])_WIDTH (\d+)", cell)}
    widest = max(widths["A"], widths["B"], widths["Y"])
    for port in "AB":
        if (missing := widest - widths[port]) and f"\\{port}_SIGNED 0" in cell:
            cell = re.sub(rf"({port}_WIDTH) \d+", rf"\1 {widest}", cell)
            cell = re.sub(
                rf"(connect \\{port}) (.*)", rf"\1 {{ {missing}'{'0' * missing} \2 }}", cell
            )
    return cell


def _tidy_module(text: str) -> str:
    text = re.sub(r"^ *\(\* init = .*\n", "", text, flags=re.M)
    text = text.replace("(* full_case = 1 *) ", "")
    # Verilator objects to a value in a declaration, under a name that older releases cannot waive.
    text = re.sub(
        r"^(  reg (?:\[\S+\] )?(\S+) ?) = (.*;)", r"\1;\n  initial \2  = \3", text, flags=re.M
    )
    return shorten_lines(re.sub(r"(?<=\S)  =", " =", _unescape(text)))


def _unescape(text: str) -> str:
    """Give each escaped identifier a plain name. Ports have plain ones already."""
    taken = set(re.findall(r"(?<![\\$.\w])\w+", text))
    plain: dict[str, str] = {}

    def rename(found: re.Match[str]) -> str:
        if found[1] not in plain:
            name = re.sub(r"\W+", "_", found[1]).strip("_") + "_w"
            while name in taken:
                name += "_"
            taken.add(name)
            plain[found[1]] = name
        return plain[found[1]]

    return re.sub(r"\\(\S+) ", rename, text)

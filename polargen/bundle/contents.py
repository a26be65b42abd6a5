"""Every file of a bundle, as text."""

from collections.abc import Mapping
from typing import Any

from ..gateware.core import StreamCore
from ..gateware.soc.shell import SocShell
from ..ports import Stream
from ..registers import STATUS_QUEUE
from ..soc_ports import facing
from ..support.json_fields import json_text
from ..support.templates import render
from ..verilog.diagram import block_diagram
from ..verilog.printing import to_verilog
from .benches import bench_files
from .framing import Rows, columns
from .manifest import MANIFEST, CoreSpec, Manifest

# Each template, and where its text goes. A family's own is taken before a shared one.
_RENDERED = {
    "datasheet.md": "README.md",
    "files.f": "{name}.f",
    "fusesoc.core": "{name}.core",
    "testbench.v": "tb/{name}_tb.v",
    "pair.v": "tb/{name}_pair.v",
    "find_verilator.mk": "tb/find_verilator.mk",
    "package.vhd": "vhdl/{name}_pkg.vhd",
    "clock.xdc": "constraints/{name}_ooc.xdc",
    "vivado.tcl": "tcl/add_to_vivado.tcl",
    "quartus.tcl": "tcl/add_to_quartus.tcl",
    "vivado_out_of_context.tcl": "constraints/vivado_out_of_context.tcl",
    "quartus_virtual_pins.tcl": "constraints/quartus_virtual_pins.tcl",
    "model.h": "c/{name}_model.h",
    "model.c": "c/{name}_model.c",
}
_FOR_AMARANTH = {"components.py": "{name}.py", "example.py": "example.py"}
_FOR_A_PROCESSOR = {
    "soc/top.v": "rtl/{name}_soc.v",
    "soc/registers.rdl": "rdl/{name}_soc.rdl",
    "soc/driver.h": "c/{name}_soc.h",
    "soc/driver.c": "c/{name}_soc.c",
}


# For the Verilog testbench: the beats that pass on each stream of a core, by the stream's name.
Vectors = dict[str, Rows]


def bundle_files(
    manifest: Manifest,
    cores: Mapping[str, StreamCore],
    vectors: Mapping[str, Vectors],
    **names: Any,
) -> dict[str, str]:
    """`cores` and `vectors` are by role, and `names` are for the family's own templates."""
    names |= manifest.template_names()
    names["vectors"] = {
        role: {
            each.name: _payloads(each, vectors[role][each.name]) for each in core.interface.streams
        }
        for role, core in manifest.cores.items()
    }
    files = {MANIFEST: json_text(manifest.to_json())}
    files |= {f"sim/{name}": text for name, text in bench_files(manifest).items()}
    printed = {role: to_verilog(core, f"{manifest.name}_{role}") for role, core in cores.items()}
    for role, path in zip(cores, manifest.rtl[: len(cores)], strict=True):
        body = printed[role].text
        files[path] = render("core.v", manifest.kind, names | {"role": role, "body": body})
    names["diagrams"] = {role: block_diagram(each.top) for role, each in printed.items()}
    rendered = _RENDERED | (_FOR_AMARANTH if manifest.target == "amaranth" else {})
    if soc := manifest.soc:
        shell = to_verilog(SocShell(cores, soc.identity), soc.module)
        names |= {"body": shell.text, "facing": facing, "status_queue": STATUS_QUEUE}
        rendered |= _FOR_A_PROCESSOR
    for template, path in rendered.items():
        files[path.format(name=manifest.name)] = render(template, manifest.kind, names)
    return files


def golden_tags(core: CoreSpec, frames: int) -> list[int]:
    """For the testbench. Between them they raise and lower every bit."""
    patterns = (0x55555555, 0xAAAAAAAA, 0x0F0F0F0C, 0xFFFFFFFF, 0x12345678)
    return [patterns[frame % len(patterns)] % (1 << core.tag_bits) for frame in range(frames)]


def _payloads(stream: Stream, rows: Rows) -> list[int]:
    """Each beat as one number, with its fields side by side."""
    places = [(place, stream.offset(field.name)) for field, place in columns(stream).items()]
    return [
        sum(int.from_bytes(row[place], "little") << low for place, low in places) for row in rows
    ]

"""Every file of a bundle, as text."""

from collections.abc import Mapping
from typing import Any

from ..support.json_fields import json_text
from ..support.templates import render
from .benches import bench_files
from .manifest import MANIFEST, Manifest
from .verilog import to_verilog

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
    "model.h": "c/{name}_model.h",
    "model.c": "c/{name}_model.c",
}
_FOR_AMARANTH = {"components.py": "{name}.py", "example.py": "example.py"}


def bundle_files(manifest: Manifest, cores: Mapping[str, Any], **names: Any) -> dict[str, str]:
    """`cores` has each role's Amaranth component, and `names` are for the family's templates."""
    names |= manifest.template_names()
    files = {MANIFEST: json_text(manifest.to_json())}
    files |= {f"sim/{name}": text for name, text in bench_files(manifest).items()}
    bodies = to_verilog({f"{manifest.name}_{role}_core": core for role, core in cores.items()})
    for role, path, body in zip(cores, manifest.rtl, bodies.values(), strict=True):
        files[path] = render("core.v", manifest.kind, names | {"role": role, "body": body})
    rendered = _RENDERED | (_FOR_AMARANTH if manifest.target == "amaranth" else {})
    for template, path in rendered.items():
        files[path.format(name=manifest.name)] = render(template, manifest.kind, names)
    return files

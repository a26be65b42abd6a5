"""Every file of a bundle, as text."""

from typing import Any

from ..channels import Bms
from ..jsontext import json_text
from ..templating import render
from .benches import bench_files
from .design import Design
from .manifest import MANIFEST, ROLES
from .ports import ports_of
from .vectors import golden_vectors
from .verilog import to_verilog

# Each template, and where its text goes.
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


def bundle_files(design: Design) -> dict[str, str]:
    manifest, channel = design.manifest(), design.construction.channel
    context: dict[str, Any] = {
        **manifest,
        "channel": channel,
        "model": design.model,
        "length": design.model.code.length,
        "vectors": golden_vectors(design.model, manifest),
        "warning": design.warning,
        "cores": {role: manifest[role] for role in ROLES},
        "ports": {role: ports_of(manifest[role]) for role in ROLES},
    }
    files = {MANIFEST: json_text(manifest)}
    files |= {f"sim/{name}": text for name, text in bench_files().items()}

    bodies = to_verilog({f"{design.name}_{role}_core": getattr(design, role) for role in ROLES})
    for role, path, body in zip(ROLES, manifest["rtl"], bodies.values(), strict=True):
        files[path] = render("core.v", **context, role=role, body=body)

    for template, path in (
        _RENDERED | (_FOR_AMARANTH if design.target == "amaranth" else {})
    ).items():
        files[path.format(name=design.name)] = render(template, **context)
    if isinstance(channel, Bms):
        files[Bms.FILE_NAME] = "".join(f"{mass} {crossover}\n" for mass, crossover in channel.rows)
    return files

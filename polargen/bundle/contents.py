"""Every file of a bundle, as text."""

from collections.abc import Mapping
from typing import Any

from ..channels import Bms
from ..families.fixed.contents import template_context
from ..families.fixed.design import Design
from ..families.fixed.manifest import MANIFEST, ROLES
from ..families.nr.design import NrDesign
from ..support.json_fields import json_text
from ..support.templates import render
from .benches import ENTRIES, bench_files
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
    manifest, channel = design.manifest, design.manifest.design.channel
    context = {**template_context(manifest), "vectors": golden_vectors(manifest)}
    files = common_files(design, context, ENTRIES)
    if isinstance(channel, Bms):
        files[Bms.FILE_NAME] = "".join(f"{mass} {crossover}\n" for mass, crossover in channel.rows)
    return files


def common_files(
    design: Design | NrDesign,
    context: dict[str, Any],
    benches: tuple[str, ...],
    own: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """`own` names the templates that take the place of the usual ones."""
    manifest, own = design.manifest, own or {}
    files = {MANIFEST: json_text(manifest.to_json())}
    files |= {f"sim/{name}": text for name, text in bench_files(benches).items()}
    bodies = to_verilog({f"{manifest.name}_{role}_core": getattr(design, role) for role in ROLES})
    for role, path, body in zip(ROLES, manifest.rtl, bodies.values(), strict=True):
        files[path] = render(own.get("core.v", "core.v"), **context, role=role, body=body)
    rendered = _RENDERED | (_FOR_AMARANTH if manifest.target == "amaranth" else {})
    for template, path in rendered.items():
        files[path.format(name=manifest.name)] = render(own.get(template, template), **context)
    return files

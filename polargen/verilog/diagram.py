"""The blocks of a core and the data between them, for its datasheet."""

import re
from typing import NamedTuple

from .circuit import Module, fan_in, sources
from .expressions import Net

# Below this many levels of instances, a module is drawn as one box.
_DEPTH = 2
# How the names of data end, which may be only a bit wide.
_DATA = ("_data", "_value", "_sign", "_bit", "_bits", "_sums", "decided")
_STREAM_FIELD = re.compile(r"(._axis(_config|_status|_helper)?)_.*")


class DiagramBox(NamedTuple):
    path: str  # Of instance names, below the top module.
    module: str
    summary: str
    parts: list["DiagramBox"]


class BlockDiagram(NamedTuple):
    boxes: list[DiagramBox]
    arrows: list[tuple[str, str]]  # Between the paths of boxes, and the names of streams.


def block_diagram(top: Module) -> BlockDiagram:
    """An arrow is a bus, or data of any width. Handshakes and control bits are left out."""
    leaves = [each for each in top.walk() if _is_leaf(each)]
    origins = {net: _path(leaf) for leaf in leaves for net in _buses(leaf, "output")}
    origins |= {net: _stream(net) for net in _buses(top, "input")}
    inputs = {_path(leaf): _buses(leaf, "input") for leaf in leaves}
    for net in _buses(top, "output"):
        inputs.setdefault(_stream(net), []).append(net)
    hidden = {net for leaf in leaves for each in leaf.walk() for net in each.nets}
    stored, order = sources(top), [*dict.fromkeys(origins.values())]
    arrows = []
    for end, nets in inputs.items():
        reached = fan_in(nets, stored, lambda net: net not in hidden and _is_bus(net))
        starts = {origins[net] for net in reached if net in origins} - {end}
        arrows += [(start, end) for start in order if start in starts]
    return BlockDiagram([_box(child) for child in top.children], arrows)


def _is_leaf(module: Module) -> bool:
    depth = len(module.lineage) - 1
    return depth == _DEPTH or (0 < depth < _DEPTH and not module.children)


def _is_bus(net: Net) -> bool:
    return net.width > 1 or net.depth > 0 or net.name.endswith(_DATA)


def _buses(module: Module, direction: str) -> list[Net]:
    return [net for net, way in module.ports.items() if way == direction and _is_bus(net)]


def _stream(port: Net) -> str:
    return _STREAM_FIELD.sub(r"\1", port.name)


def _path(module: Module) -> str:
    return ".".join(each.instance for each in module.lineage[1:])


def _box(module: Module) -> DiagramBox:
    summary = re.split(r"(?<=\.) (?=[A-Z`])", " ".join(module.about.split("\n\n")[0].split()))[0]
    parts = [] if _is_leaf(module) else [_box(child) for child in module.children]
    return DiagramBox(_path(module), module.name, summary, parts)

"""The shape of the source, as docs/source-map.md describes it."""

import ast
import re
from collections import Counter

import pytest

from polargen.cli import polargen as command_line
from polargen.families import FAMILIES
from polargen.options import OPTIONS
from tests.helpers import ROOT

SOURCES = sorted((ROOT / "polargen").rglob("*.py"))
TOP = {"__init__", "__main__"}  # These only hand on what lies below.


def layers():
    """From the top down, as the source map's table has them."""
    table = (ROOT / "docs/source-map.md").read_text().split("| In `polargen/` |")[1]
    cells = re.findall(r"^\| (`.*?) \|", table.split("\n\n")[0], re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)]


def place_of(path):
    return list(path.relative_to(ROOT).with_suffix("").parts)


def imports_of(path):
    """As lists of names, with those that are made late or only for typing."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = place_of(path)[: -node.level] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_the_source_map_lists_every_package():
    assert sorted(layers()) == sorted({place_of(path)[1] for path in SOURCES} - TOP)


def test_imports_run_down_the_source_map():
    order = layers()
    upward = [
        (str(path.relative_to(ROOT)), name[1])
        for path in SOURCES
        for name in imports_of(path)
        if name[0] == "polargen" and place_of(path)[1] not in TOP
        if order.index(name[1]) < order.index(place_of(path)[1])
    ]
    assert upward == []


@pytest.mark.parametrize(("library", "user"), [("click", "cli"), ("cocotb", None), ("sim", None)])
def test_the_library_stands_without_the_command_line_and_the_benches(library, user):
    users = {
        place_of(path)[1] for path in SOURCES for name in imports_of(path) if name[0] == library
    }
    assert users == ({user} if user else set())


@pytest.mark.parametrize("kind", FAMILIES)
def test_only_the_table_of_families_reaches_into_a_family(kind):
    """Another family may build on it."""
    folder = ["polargen", "families", kind]
    outsiders = {
        tuple(place_of(path)[1:])
        for path in SOURCES
        if path.parent.parent.name != "families"
        if any(name[:3] == folder for name in imports_of(path))
    }
    assert outsiders == {("families", "__init__")}


def test_no_two_classes_share_a_name():
    texts = (path.read_text("utf-8") for path in [*SOURCES, *ROOT.glob("sim/**/*.py")])
    names = Counter(name for text in texts for name in re.findall(r"^class ([A-Z]\w*)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_option_has_a_flag_and_a_family():
    flags = {option.name for option in command_line.commands["build"].params}
    assert flags - {"as_json"} == set(OPTIONS)
    taken = {name for family in FAMILIES.values() for name in family.options}
    assert set(OPTIONS) - taken == {"out", "check", "config"}

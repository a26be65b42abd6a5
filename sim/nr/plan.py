"""How many blocks of which sizes the NR cores get, and the verdict on them."""

import argparse
from collections import Counter
from typing import Any

from polargen.errors import InputError
from polargen.nr.size import parse_size

# Blocks for each core, by default. Icarus is about a hundred times slower.
_BLOCKS = {"verilator": 300, "icarus": 4}
_ROLES = ("encoder", "decoder")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", action="append", default=[], metavar="LINK:A,E")


def settings_for(arguments: argparse.Namespace, manifest: dict[str, Any]) -> dict[str, Any]:
    sizes = list(dict.fromkeys(map(parse_size, arguments.size)))
    for size in sizes:
        if not any(size.link in manifest[role]["links"] for role in _ROLES):
            raise InputError(f"{manifest['name']} was built without {size.link}")
    frames = arguments.frames or max(_BLOCKS[arguments.simulator], len(sizes))
    if frames < len(sizes):
        raise InputError(f"{frames} frames cannot cover {len(sizes)} sizes; raise --frames")
    return {
        "benches": ["bench_nr", *["bench_soc"] * ("soc" in manifest)],
        "frames": frames,
        "sizes": list(map(str, sizes)),
        "is_slow": arguments.simulator == "icarus",
    }


def result(settings: dict[str, Any], counts: Counter[str], failures: list[str]) -> dict[str, Any]:
    cores: dict[str, Any] = {}
    for role in _ROLES:
        sizes = {name.split()[1]: n for name, n in counts.items() if name.startswith(f"{role} ")}
        cores[role] = {"blocks": sum(sizes.values()), "sizes": sorted(sizes)}
    reason = (
        "the Verilog gave what its models do for every block that was sent; "
        "that says nothing of other sizes, nor of the error rate"
    )
    return {
        "verdict": "failed" if failures else "matched",
        "reason": failures[0] if failures else reason,
        "frames": counts["frames"],
        **cores,
        "crc_failures": counts["crc_failures"],
        "mismatches": counts["mismatches"],
        "failures": failures,
        "seed": settings["seed"],
    }

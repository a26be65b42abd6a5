"""Area, clock rate and clocks a block of the 5G NR cores.

It takes about 90 minutes on two cores. Bundles and logs stay in build/benchmarks, and a core that
has been placed there is not placed again.
"""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import ROOT, polargen, print_markdown

from polargen.bundle.reports import Reports
from polargen.families import open_bundle
from polargen.families.nr.manifest import NrBundle
from polargen.families.nr.simulation import NrCores
from polargen.nr.cases import Cases
from polargen.nr.size import Size
from polargen.support.resources import available_cores


class NrSetup(NamedTuple):
    role: str
    links: str
    paths: int

    @property
    def title(self) -> str:
        return "Encoder" if self.role == "encoder" else f"Decoder, list {self.paths}"

    @property
    def folder(self) -> Path:
        return ROOT / "build" / "benchmarks" / f"nr-{self.role}-{self.links}-{self.paths}"


CASES = [
    NrSetup("encoder", "all", 1),
    NrSetup("encoder", "dci,bch", 1),
    *(NrSetup("decoder", "all", paths) for paths in (1, 2, 4, 8)),
    NrSetup("decoder", "uci", 2),
    NrSetup("decoder", "dci,bch", 2),
]
UCI, DCI = Size("uci", 189, 1024), Size("dci", 40, 432)
STREAMS = {
    "UCI": [UCI, Size("uci", 189, 1023)],
    "DCI": [DCI, Size("dci", 40, 431)],
    "Both": [UCI, DCI],
}
BLOCKS = 16


def bundle_of(case: NrSetup) -> NrBundle:
    polargen("build", "--nr", case.links, "--list", case.paths, "--out", case.folder)
    bundle = open_bundle(case.folder)
    assert isinstance(bundle, NrBundle)
    return bundle


def interval(bundle: NrBundle, role: str, sizes: list[Size]) -> str:
    """The mean in the Verilog, for two sizes in turn."""
    links = bundle.manifest.cores[role].links
    if any(size.link not in links for size in sizes):
        return ""
    cases = Cases(links, bundle.model if role == "decoder" else None, np.random.default_rng(1))
    ends = NrCores.of(bundle).check(role, list(map(cases.legal, sizes)) * BLOCKS).ends
    return f"{(ends[-1] - ends[-1 - BLOCKS]) / BLOCKS:.0f}"


def row(case: NrSetup) -> list[object]:
    bundle = bundle_of(case)
    result: dict[str, Any] = Reports(bundle).load("synth-ecp5") or (
        polargen("synth", case.folder, "--core", case.role, "--json").json
    )
    core = result[case.role]
    counts = [f"{core[key]:,}" for key in ("luts", "flip_flops", "block_rams")]
    clocks = [interval(bundle, case.role, sizes) for sizes in STREAMS.values()]
    return [
        case.title,
        case.links,
        *counts,
        f"{core['fmax_mhz']:.0f}",
        *clocks,
    ]


if __name__ == "__main__":
    slowest_first = sorted(CASES, key=lambda case: -case.paths)
    with ThreadPoolExecutor(available_cores()) as pool:
        rows = dict(zip(slowest_first, pool.map(row, slowest_first), strict=True))
    header = ["Core", "Links", "LUTs", "Flip-flops", "Block RAMs", "MHz"]
    print_markdown([*header, *STREAMS], map(rows.__getitem__, CASES))

"""Placing cores so that an interrupted run can resume. Results stay in build/benchmarks."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from common import ROOT, nr_ordered_code, polargen

from polargen.bundle.reports import Reports
from polargen.families import open_bundle

# Each list is designed for the Eb/N0 at which its block error is about 1e-3.
LIST_EBN0 = {1: 3.2, 2: 2.7, 4: 2.4, 8: 2.2}
RETRY_EBN0 = {15: 2.6, 255: 2.3}


class Case(NamedTuple):
    title: str
    options: tuple[object, ...]
    role: str = "decoder"
    device: str = "ecp5"

    def folder(self, seed: int = 1) -> Path:
        name = re.sub(r"\W+", "-", f"{self.role} {self.title} {self.device} {seed}")
        return ROOT / "build" / "benchmarks" / name


def list_case(paths: int, lanes: int | None = None) -> Case:
    flags = ["--list", str(paths)] * (paths > 1) + ["--lanes", str(lanes)] * bool(lanes)
    options = (*nr_ordered_code(), "--channel", f"awgn:ebn0={LIST_EBN0[paths]}", *flags)
    title = "(1024, 512), AWGN" + (f", `{' '.join(flags)}`" if flags else "")
    return Case(title, (*options, *["--crc", "crc11"] * (paths > 1)))


def retry_case(retries: int) -> Case:
    code = "--n", 10, "--k", 512, "--crc", "crc16", "--channel", f"awgn:ebn0={RETRY_EBN0[retries]}"
    flags = "--retries", retries, "--throughput", "1G"
    return Case(f"(1024, 512), AWGN, `--retries {retries} --throughput 1G`", (*code, *flags))


def pipelined_case() -> Case:
    sc = list_case(1)
    return Case(f"{sc.title}, `--throughput 1G`", (*sc.options, "--throughput", "1G"))


def measure(case: Case, seed: int = 1) -> dict[str, Any]:
    """A stored result is used only if the build gives the very same manifest and Verilog."""
    folder = case.folder(seed)
    manifest = polargen("build", *case.options, "--out", folder, "--json").json
    result = Reports(open_bundle(folder)).load(f"synth-{case.device}")
    if result is None:
        flags = ["--device", case.device, "--core", case.role, "--seed", seed, "--json"]
        # A seed that misses its --throughput belongs in the spread.
        result = polargen("synth", folder, *flags, tolerating="is not met").json
    return manifest[case.role] | result[case.role] | {"lanes": manifest.get("lanes")}

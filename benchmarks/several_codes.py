"""A decoder for six rates, beside that of rate 1/2 with the same lanes and widths, on an ECP5.

It takes about half an hour on two cores. Run it again to resume.
"""

from concurrent.futures import ThreadPoolExecutor

from common import polargen, print_markdown
from placing import Case, measure

from polargen.support.resources import available_cores

SHARED = ("--n", 10, "--crc", "crc16", "--channel", "awgn")
RATES = "1/4,1/3,1/2,2/3,3/4,7/8"
KINDS = {"Semi-parallel": (), "Pipelined": ("--arch", "pipelined"), "List of 2": ("--list", 2)}
WIDTHS = ("llr_bits", "internal_bits", "path_metric_bits")


def cases_of(kind: str) -> list[Case]:
    several = Case(f"{kind}, six rates", (*SHARED, *KINDS[kind], "--rates", RATES))
    manifest = polargen("build", *several.options, "--out", several.folder(), "--json").json
    same = {"lanes": manifest["lanes"]} | {name: manifest["decoder"].get(name) for name in WIDTHS}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in same.items() if value]
    return [Case(f"{kind}, rate 1/2", (*SHARED, *KINDS[kind], "--rate", "1/2", *flags)), several]


def row(case: Case) -> list[object]:
    """The seed moves only the clock rate. A list takes too long to place more than once."""
    cores = [measure(case, seed) for seed in ((1,) if "List" in case.title else (1, 2, 3))]
    counts = (f"{cores[0][key]:,}" for key in ("luts", "block_rams", "latency_cycles"))
    return [case.title, *counts, ", ".join(f"{core['fmax_mhz']:.0f}" for core in cores)]


if __name__ == "__main__":
    cases = [case for kind in KINDS for case in cases_of(kind)]
    cases += [
        case._replace(title=f"Encoder, {case.title.split(', ')[1]}", role="encoder")
        for case in cases[:2]
    ]
    with ThreadPoolExecutor(available_cores()) as pool:
        header = ["Core", "LUTs", "Block RAMs", "Latency", "MHz"]
        print_markdown(header, pool.map(row, cases))

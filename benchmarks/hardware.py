"""Area, clock rate and throughput by place and route, and docs/images/throughput.png.

It takes about an hour on two cores. Run it again to resume; delete build/benchmarks to start anew.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from common import HEADLINE, ROOT, print_markdown
from placing import RETRY_EBN0, Case, list_case, measure, pipelined_case, retry_case

from polargen.report.style import BLUE, GREEN, ORANGE, RED, new_figure, save_figure
from polargen.support.resources import available_cores

Core = dict[str, Any]


def case(code: str, options: tuple[str, ...], flags: str = "", **rest: Any) -> Case:
    return Case(code + (f", `{flags}`" if flags else ""), (*options, *flags.split()), **rest)


def headline(flags: str = "", **rest: Any) -> Case:
    return case("(1024, 410)", HEADLINE, flags, **rest)


LONG, SHORT = ("--n", "15", "--k", "29492"), ("--n", "8", "--rate", "0.4")
PUF = ("--helper-data", "--k", "128", "--channel", "bsc:0.15", "--budget", "1e-9")
KEY = ("--n", "17", "--rate", "0.7")

SEMI_PARALLEL = [headline(f"--lanes {lanes}") for lanes in (4, 8, 16, 32, 64)]
PIPELINED = [
    headline("--arch pipelined --lanes 4"),
    headline("--throughput 1G"),
    headline("--arch pipelined --lanes 16"),
    headline("--throughput 5G"),
    headline("--arch pipelined --lanes 64"),
]
UNROLLED = case("(256, 102)", SHORT, "--arch unrolled")
LISTS = [list_case(paths) for paths in (2, 4, 8)]
LONG_AT_1G = case("(32768, 29492)", LONG, "--throughput 1G")
GROUPS = {
    "Semi-parallel": [
        headline("--lanes 1"),
        *SEMI_PARALLEL,
        headline("--crc crc16"),
        list_case(1),
        case("(32768, 29492)", LONG, "--lanes 64"),
        case("(131072, 91750)", KEY, "--hard-input"),
    ],
    "Pipelined": [
        *PIPELINED,
        headline("--channel awgn --throughput 1G"),
        pipelined_case(),
        LONG_AT_1G,
    ],
    "Retries": list(map(retry_case, RETRY_EBN0)),
    "Unrolled": [UNROLLED],
    "Lists": [list_case(2, 16), *LISTS],
    "Encoders": [
        *(headline(f"--lanes {lanes}", role="encoder") for lanes in (4, 32)),
        PIPELINED[1]._replace(role="encoder"),
        LONG_AT_1G._replace(role="encoder"),
        case("(131072, 91750)", KEY, "--hard-input", role="encoder"),
        UNROLLED._replace(role="encoder"),
    ],
    "Keys": [
        Case(f"(1299, 128) {role}" if device == "ecp5" else "(1299, 128)", PUF, role, device)
        for device in ("ecp5", "ice40")
        for role in ("decoder", "encoder")
    ],
    "Other devices": [
        headline("--lanes 4", device="ice40"),
        headline("--lanes 4", device="ice40", role="encoder"),
        headline("--lanes 32", device="xc7"),
        headline("--throughput 1G", device="xc7"),
        *(
            headline("--lanes 32", device=device, role=role)
            for device in ("gowin", "nexus", "xcup", "cyclonev")
            for role in ("decoder", "encoder")
        ),
    ],
}
# The README's cores that place within minutes.
SPREAD = [SEMI_PARALLEL[0], SEMI_PARALLEL[3], PIPELINED[1], PIPELINED[3], LONG_AT_1G, LISTS[0]]
SPREAD += [GROUPS["Retries"][-1], GROUPS["Encoders"][1]]
SEEDS = (1, 2, 3)


def row(case: Case, core: Core) -> list[object]:
    title = case.title + ("" if case.device == "ecp5" else f" {case.role}, {case.device}")
    keys = ("lanes", "interval_cycles", "latency_cycles", "luts", "flip_flops", "block_rams")
    rates = [f"{core[key]:,.0f}" if core[key] else "" for key in ("fmax_mhz", "coded_mbps")]
    return [title, *(f"{core[key]:,}" for key in keys), *rates]


def spread_row(case: Case, cores: list[Core]) -> list[str]:
    spans = ([core[key] for core in cores] for key in ("fmax_mhz", "coded_mbps"))
    return [f"{case.title} {case.role}", *(f"{min(s):,.0f} to {max(s):,.0f}" for s in spans)]


def plot(first_seed: dict[Case, Core]) -> None:
    figure, (axes,) = new_figure(height=4.2)
    series = [
        ("unrolled, (256, 102)", [UNROLLED], "", GREEN),
        ("pipelined, (1024, 410)", PIPELINED, "{lanes} lanes", ORANGE),
        ("semi-parallel, (1024, 410)", SEMI_PARALLEL, "{lanes} lanes", BLUE),
        ("list, (1024, 512)", LISTS, "list {list}", RED),
    ]
    for label, cases, note, colour in series:
        cores = [first_seed[case] for case in cases]
        places = [(core["luts"], core["coded_mbps"]) for core in cores]
        axes.plot(*zip(*places, strict=True), "o-", color=colour, label=label)
        for core, place in zip(cores, places, strict=True):
            offset = (4, 6) if cases is LISTS else (6, -10)  # Their line falls, the others rise.
            axes.annotate(note.format(**core), place, xytext=offset, textcoords="offset points")
    axes.set(xscale="log", yscale="log", xlabel="LUTs", ylabel="Coded Mb/s")
    axes.set(xlim=(700, 6e4), ylim=(40, 6e4), title="Decoders, placed and routed on an ECP5")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,.0f}")
    axes.legend(loc="upper left")
    save_figure(figure, ROOT / "docs" / "images" / "throughput.png")


if __name__ == "__main__":
    slowest = [*reversed(LISTS), UNROLLED]  # They start first, so that no core idles at the end.
    cases = dict.fromkeys([*slowest, *(case for group in GROUPS.values() for case in group)])
    runs = [(case, 1) for case in cases] + [(c, seed) for c in SPREAD[::-1] for seed in SEEDS[1:]]
    with ThreadPoolExecutor(available_cores()) as pool:
        results = dict(zip(runs, pool.map(lambda run: measure(*run), runs), strict=True))
    header = ["Core", "Lanes", "Interval", "Latency", "LUTs", "Flip-flops", "Block RAMs", "MHz"]
    rows: list[list[object]] = []
    for name, group in GROUPS.items():
        rows += [[f"**{name}**"], *(row(case, results[case, 1]) for case in group)]
    print_markdown([*header, "Coded Mb/s"], rows)
    print_markdown(
        ["Over three seeds", "MHz", "Coded Mb/s"],
        (spread_row(case, [results[case, seed] for seed in SEEDS]) for case in SPREAD),
    )
    plot({case: results[case, 1] for case in cases})

"""The most that 1024 bits carry within a budget, and what it costs: docs/choosing-a-code.md.

About 20 minutes.
"""

import tempfile
from pathlib import Path

from common import polargen, print_markdown

CHANNEL, CRCS, COSTED = "bsc:0.03", {1e-3: "crc11", 1e-6: "crc16", 1e-9: "crc24c"}, 1e-6
DECODER = ("--metric", "decoder")
WAYS = {
    "SC, by the sum of Z": (),
    "SC, `--metric decoder`": DECODER,
    "List 2": (*DECODER, "--list", 2),
    "List 8": (*DECODER, "--list", 8),
}


def row(options: tuple[object, ...], work: Path) -> tuple[list[object], list[object]]:
    sizes: list[object] = []
    for budget, crc in CRCS.items():
        given = ["--n", 10, "--channel", CHANNEL, "--budget", budget, *options]
        given += ["--crc", crc] if "--list" in options else []
        built = polargen("build", *given, "--out", work / str(budget), "--json")
        sizes.append(f"{built.json['k']} ({built.seconds:.0f} s)")
        if budget == COSTED:
            k, decoder = built.json["k"], built.json["decoder"]
    synth = polargen("synth", work / str(COSTED), "--core", "decoder", "--estimate", "--json")
    clocks, luts = decoder["interval_cycles"], synth.json["decoder"]["luts"]
    return sizes, [decoder["internal_bits"], clocks, f"{k / clocks:.2f}", f"{luts:,}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as work:
        polargen("build", "--n", 6, "--k", 9, *DECODER, "--list", 2, "--crc", "crc6", "--out", work)
        rows = {name: row(way, Path(work, str(i))) for i, (name, way) in enumerate(WAYS.items())}
    header = ["Decoder", *(f"K at {budget:.0e}".replace("-0", "-") for budget in CRCS)]
    print_markdown(header, ([name, *sizes] for name, (sizes, _) in rows.items()))
    header = ["Decoder", "Internal bits", "Clocks a frame", "Message bits a clock", "LUTs"]
    print_markdown(header, ([name, *costs] for name, (_, costs) in rows.items()))


if __name__ == "__main__":
    main()

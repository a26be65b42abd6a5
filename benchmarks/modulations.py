"""The block error on QAM of a code for BPSK, and of codes for that channel in either bit order.

It takes about three minutes on two cores.
"""

import tempfile

from common import polargen, print_markdown

CASES = [
    ("16qam:esn0=4.5", 256),
    ("16qam:esn0=8.8", 512),
    ("64qam:esn0=13", 512),
    ("64qam:esn0=17.6", 768),
]


def row(channel: str, k: int) -> list[object]:
    rates = []
    for design in (("awgn",), (channel, "--no-bit-reversed"), (channel, "--bit-reversed")):
        with tempfile.TemporaryDirectory() as folder:
            polargen("build", "--n", 10, "--k", k, "--channel", *design, "--out", folder)
            flags = "--channel", channel, "--errors", 200, "--seed", 2, "--json"
            rates.append(polargen("curve", folder, *flags).json["points"][0]["fer"])
    return [f"`{channel}`", k, *(f"{rate:.1e}" for rate in rates)]


if __name__ == "__main__":
    header = ["Channel", "K", "Built for `awgn`", "Built for it, natural order", "Bit-reversed"]
    print_markdown(header, (row(*case) for case in CASES))

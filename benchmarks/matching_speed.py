"""The time to construct a rate-matched code, over its mother code's. Start-up is left out."""

import time
from collections.abc import Iterator
from typing import Any

from common import print_markdown

import polargen

METHODS = ("shorten", "puncture", "auto")
# One bit short is the worst case: every node has two kinds of channel, and the methods nearly tie.
CASES = [
    (768, "awgn"),
    (1023, "bsc"),
    (1023, "awgn:ebn0=3.5"),
    (100_000, "bsc:0.08"),
    (131_071, "bsc:0.08"),
]


def seconds(**options: Any) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        polargen.construct(rate=0.5, **options)
        times.append(time.perf_counter() - start)
    return min(times)


def rows() -> Iterator[list[str]]:
    for length, channel in CASES:
        mother = seconds(n=length.bit_length(), channel=channel)
        times = (seconds(length=length, channel=channel, rate_matching=way) for way in METHODS)
        yield [
            f"{length:,}",
            f"`{channel}`",
            *(f"{t / mother:.1f}" for t in times),
        ]


if __name__ == "__main__":
    print_markdown(["Length", "Channel", *(f"`{m}`" for m in METHODS)], rows())

"""The time to construct a rate-matched code, over its mother code's. Start-up is left out."""

import time
from collections.abc import Iterator
from typing import Any

from common import print_markdown

import polargen

METHODS = ("shorten", "puncture", "repeat", "auto")
# Beside a power of two is the worst case: every node has two kinds, and the methods nearly tie.
CASES = [
    (768, "awgn"),
    (1023, "bsc"),
    (1023, "awgn:ebn0=3.5"),
    (8195, "bsc:0.06"),
    (100_000, "bsc:0.08"),
    (131_071, "bsc:0.08"),
]


def timed(**options: Any) -> tuple[float, int]:
    """The best of three times, and the mother code's n."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = polargen.construct(rate=0.5, **options)
        times.append(time.perf_counter() - start)
    return min(times), result.code.n


def ratio(length: int, channel: str, method: str) -> str:
    if method == "repeat" and length > 1.1 * 2 ** (length.bit_length() - 1):
        return ""  # No one would.
    seconds, n = timed(length=length, channel=channel, rate_matching=method)
    return f"{seconds / timed(n=n, channel=channel)[0]:.1f}"


def rows() -> Iterator[list[str]]:
    for length, channel in CASES:
        yield [f"{length:,}", f"`{channel}`", *(ratio(length, channel, way) for way in METHODS)]


if __name__ == "__main__":
    print_markdown(["Length", "Channel", *(f"`{m}`" for m in METHODS)], rows())

"""The three tables of Pedarsani, Hassani, Tal and Telatar (2011), beside ours.

Give a number to stop at that n. The last table takes about ten minutes.
"""

import sys
from collections.abc import Iterator

from common import print_markdown

import polargen

# n, masses, and the published degraded and upgraded rates.
TABLES = [
    [
        (15, 2, 0.2895, 0.4590),
        (15, 4, 0.3667, 0.3943),
        (15, 8, 0.3774, 0.3836),
        (15, 16, 0.3795, 0.3808),
        (15, 32, 0.3799, 0.3802),
        (15, 64, 0.3800, 0.3801),
    ],
    [
        (5, 16, 0.1250, 0.1250),
        (8, 16, 0.2109, 0.2109),
        (11, 16, 0.2969, 0.2974),
        (14, 16, 0.3620, 0.3633),
        (17, 16, 0.4085, 0.4102),
        (20, 16, 0.4403, 0.4423),
    ],
    [
        (21, 16, 0.4484, 0.4504),
        (22, 16, 0.4555, 0.4575),
        (23, 16, 0.4616, 0.4636),
        (24, 16, 0.4669, 0.4689),
        (25, 16, 0.4715, 0.4735),
    ],
]


def rows(largest_n: int) -> Iterator[list[object]]:
    for number, table in enumerate(TABLES, start=1):
        for n, masses, degraded, upgraded in table:
            if n > largest_n:
                continue
            ours = polargen.construct(
                n, channel="bsc:0.11", masses=masses, metric="error-probability", plain=True
            )
            rates = (ours.max_rate_degraded, ours.max_rate_upgraded)
            agrees = max(abs(rates[0] - degraded), abs(rates[1] - upgraded)) <= 1e-4
            figures = [f"{rates[0]:.5f}", f"{degraded:.4f}", f"{rates[1]:.5f}", f"{upgraded:.4f}"]
            yield [number, n, masses, *figures, "yes" if agrees else "NO"]


if __name__ == "__main__":
    header = [
        "Table",
        "n",
        "Masses",
        "Degraded",
        "Published",
        "Upgraded",
        "Published",
        "Within 0.0001",
    ]
    print_markdown(header, rows(int(sys.argv[1]) if len(sys.argv) > 1 else 25))

"""What the tests of the frozen-file reader share."""

import json
import warnings
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from polargen.cli import polargen
from polargen.frozen_files.reader import Hints, read_frozen_file

INPUTS = Path(__file__).parent / "inputs"
# A (32, 12) code, and the 5G order from which it comes, least reliable first.
INFO = [14, 15, 21, 22, 23, 25, 26, 27, 28, 29, 30, 31]
ORDER = [0, 1, 2, 4, 8, 16, 3, 5, 6, 9, 10, 17, 12, 18, 20, 7, 24, 11, 13, 19]
ORDER += [14, 21, 22, 25, 26, 28, 15, 23, 27, 29, 30, 31]
FROZEN = sorted(ORDER[:20])
MASK = [int(index in INFO) for index in range(32)]


def read(path, n=None, k=None, **hints):
    return read_frozen_file(path, n, None, k, Hints(**hints))


def info_of(path, n=None, k=None, **hints):
    file = read(path, n, k, **hints)
    return sorted(file.order[: file.k].tolist())


def run_construct(*arguments):
    """Runs `polargen construct` in this process, which saves the time of starting another."""
    with warnings.catch_warnings(action="error"):  # pytest would keep one out of `stderr`.
        done = CliRunner().invoke(
            polargen, ["construct", *map(str, arguments)], catch_exceptions=False
        )
    assert done.exit_code == 0, done.output
    return done


def construct_json(*arguments):
    return json.loads(run_construct(*arguments, "--json").stdout)


def saved(folder, values, name="set.txt"):
    text = values if isinstance(values, str) else "\n".join(map(str, values))
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def joined(values, separator=", ", form="{}"):
    return separator.join(map(form.format, values))


def erasure_z(n, erasure):
    """Index by index, from the definition."""

    def z(index):
        value = erasure
        for bit in f"{index:0{n}b}":
            value = value * value if bit == "1" else value * (2 - value)
        return value

    return np.array([z(index) for index in range(1 << n)])

"""Fuzzes the frozen-file and channel-file readers. Any exception but InputError is a finding.

pip install atheris
python -m tests.frozen_files.fuzz build/corpus -max_total_time=600 -timeout=20 -rss_limit_mb=2048
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["polargen"]):
    from polargen import InputError
    from polargen.channels.table_file import read_channel_file
    from polargen.limits import FROZEN_FORMS
    from tests.frozen_files.reading import INPUTS, read

from tests.frozen_files import styles, test_case_roms, test_source_code, test_tables

SUFFIXES = [".txt", ".py", ".m", ".h", ".v", ".vhd", ".mem", ".pc", ".mat", ".csv"]
OPTIONS = [
    {},
    {"k": 12},
    {"n": 5},
    {"n": 4, "k": 5, "bit_reversed": True},
    {"base": 1, "descending": True},
    {"variable": "2"},
    *({"form": form} for form in FROZEN_FORMS),
]


def seeds():
    """Each is a suffix and a text."""
    yield from ((path.suffix, path.read_text(errors="replace")) for path in INPUTS.iterdir())
    sources = (*test_source_code.SETS, *test_case_roms.SETS)
    yield from ((f".{suffix}", text) for suffix, text in sources)
    yield from ((".txt", text) for text in (test_tables.ORDERS | test_tables.SETS).values())
    code = styles.Code(4, 7, styles.erasure_z(4, 0.3), 0, 5, False)
    for style in (*styles.OF_VECTORS, *styles.OF_CODES):
        for form in styles.FORMS:
            yield Path(style).suffix, styles.unmarked(styles.written(style, form, code))


def try_one(folder, data):
    """The first two bytes choose the suffix and the options."""
    suffix, options = data.ljust(2, b"\0")[:2]
    path = folder / f"file{SUFFIXES[suffix % len(SUFFIXES)]}"
    path.write_bytes(data[2:])
    with suppress(InputError):
        file = read(path, **OPTIONS[options % len(OPTIONS)])
        assert np.bincount(file.order).max() == 1 and file.order.max() < 1 << file.n
    with suppress(InputError):
        read_channel_file(path)


if __name__ == "__main__":
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    for number, (suffix, text) in enumerate(seeds()):
        choices = [SUFFIXES.index(suffix) if suffix in SUFFIXES else 0, number % 3]
        (corpus / f"seed{number}").write_bytes(bytes(choices) + text.encode())
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, lambda data: try_one(Path(scratch), data))
        atheris.Fuzz()

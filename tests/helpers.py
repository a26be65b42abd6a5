"""Helpers that tests in several folders use."""

import json
import re
import shutil
import subprocess
import sys
from functools import reduce
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

import polargen
from polargen.bundle.writing import write_bundle
from polargen.design.choose_model import choose_model
from polargen.design.hardware import HardwareOptions
from polargen.families import open_bundle
from polargen.families.fixed.contents import files_of, make_cores

ROOT = Path(__file__).resolve().parent.parent
NO_DATA = "other projects' reference data is not beside the checkout"
STRICT_C = ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Werror", "-O2"]


def data_file(name):
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(NO_DATA)
    return folder / name


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)} on PATH")


def needs_module(name):
    return pytest.mark.skipif(find_spec(name) is None, reason=f"needs the Python package {name}")


def run(*command, status=0, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def cli(*arguments, **options):
    done = run(sys.executable, "-m", "polargen", *arguments, **options)
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def quiet(label, fraction):
    """A progress callback that shows nothing."""


def make_bundle(folder, n=5, k=14, channel="bsc:0.02", order=None, **options):
    chain = {
        key: options.pop(key)
        for key in ("length", "rate_matching", "crc", "bit_reversed")
        if key in options
    }
    construction = polargen.construct(n, k=k, channel=channel, order=order, **chain)
    hardware = HardwareOptions(**options)
    hardware.check(construction.channel.family, bool(construction.code.crc))
    chosen = choose_model(construction, hardware, lambda *_: None)
    write_bundle(folder, files_of(*make_cores(construction, hardware, *chosen)))
    return open_bundle(folder)


def edit_rtl(bundle, role, old, new):
    path = bundle.folder / f"rtl/{bundle.name}_{role}.v"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def stick_tuser(bundle, level):
    """On a frame's last beat, where it counts."""
    edit_rtl(bundle, "decoder", "(m_axis_tuser)", "(verdict)")
    stuck = f"wire verdict;\n  assign m_axis_tuser = m_axis_tlast & 1'b{level};"
    edit_rtl(bundle, "decoder", "\n);\n", f"\n);\n  {stuck}\n")


def fusesoc_command(bundle, target):
    """As the manual gives it."""
    words = re.search(r"`(fusesoc .*?)`", (ROOT / "docs/integration.md").read_text())[1].split()
    values = {"DIR": bundle.folder, "sim": target}
    return [values.get(word, word.replace("NAME", bundle.name)) for word in words]


def kronecker(n):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * n)


def crc_by_division(message, polynomial):
    bits = polynomial.bit_length() - 1
    rest = int("".join(map(str, message)), 2) << bits
    while rest.bit_length() > bits:
        rest ^= polynomial << rest.bit_length() - bits - 1
    return [rest >> power & 1 for power in reversed(range(bits))]


def by_weight(n):
    """Indices from the best down, by polarisation weight: a good order for any channel."""
    weights = [sum(2 ** (bit / 4) for bit in range(n) if i >> bit & 1) for i in range(1 << n)]
    return np.argsort(weights)[::-1]


@st.composite
def codes(draw, largest_n, chains=False):
    """With `chains`, most have a CRC or rate matching."""
    n = draw(st.sampled_from(range(largest_n, 0, -1)))
    # Drawn through a generator, since Hypothesis favours tiny k and sorted orders.
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    return random_code(n, random, chains)


def random_code(n, random, chains=True):
    size, is_ordered = 1 << n, random.random() < 0.5
    order = by_weight(n) if is_ordered else random.permutation(size)
    method = random.choice([None, "shorten", "puncture", "repeat"]) if chains else None
    length = size
    if method == "repeat":
        length = random.integers(size + 1, random.choice([2, 2, 5]) * size + 1)
    elif method:
        length = random.integers(random.choice([1, size // 2, size // 2]), size)
        order = order[order < length] if method == "shorten" else order[order >= size - length]
    count = random.integers(1, len(order) + 1)
    crcs = [crc for crc in (0x3, 0x7, 0xB, 0x61, 0x11021, 0x104C11DB7) if crc < 1 << count]
    return polargen.PolarCode(
        n,
        order[:count],
        systematic=is_ordered and random.random() < 0.5,
        bit_reversed=not method and random.random() < 0.5,
        crc=random.choice(crcs) if chains and crcs and random.random() < 0.6 else None,
        length=length,
        rate_matching=method,
    )


@st.composite
def decoders(draw, largest_n, chains=False):
    """A model and an architecture."""
    code = draw(codes(largest_n, chains))
    arch = draw(st.sampled_from(["semi-parallel"] * 3 + ["unrolled"] * (code.n <= 6)))
    lanes = code.size if arch == "unrolled" else 1 << draw(st.sampled_from(range(code.n + 1)))
    llr_bits = draw(st.sampled_from([2, 1, 3, 5, 8]))
    internal_bits = max(llr_bits, 2) + draw(st.sampled_from([1, 0, 2, 8]))
    model = polargen.FixedPointDecoder.for_code(
        code, llr_bits=llr_bits, internal_bits=internal_bits, lanes=lanes
    )
    return model, arch


widths = st.sampled_from([None, None, 1, 2, 4, 8, 16, 64, 256])

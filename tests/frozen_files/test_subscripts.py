"""An array in another's subscript is only read; one with a subscript of its own may be changed."""

import pytest

from polargen import InputError
from tests.frozen_files.reading import (
    INFO,
    INPUTS,
    joined,
    read,
    run_construct,
    saved,
)

DECLARATIONS = {
    "py": "info = [{}]",
    "m": "info = [{}];",
    "h": "int info[12] = {{{}}};",
    "sv": "localparam int info [0:11] = '{{{}}};",
    "vhd": "constant info : ints(0 to 11) := ({});",
}


def source(folder, suffix, statement):
    text = f"{DECLARATIONS[suffix].format(joined(INFO))}\n{statement}"
    return saved(folder, text, f"code.{suffix}")


def test_at_the_command_line():
    result = run_construct("--frozen-file", INPUTS / "subscript.sv")
    assert joined(INFO, " ") in result.stdout
    assert "changes" not in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("suffix", "statement"),
    [
        ("py", "u[info[j]] ^= m[j]"),
        ("py", "u[info[j], k] += m"),
        ("py", "u[p[info[q[j]]]] = 1"),
        ("py", "u[k][info[j]][i] = 1"),
        ("py", "u[a:info[j]] = 0xff"),
        ("py", "u[info[0:4]] = [1, 0, 1, 1]"),
        ("py", "u[info[0]], u[info[1]] = a, b"),
        ("py", "[u[info[0]], b] = a, b"),
        ("py", "for j in info[:k]: u[j] = 1"),
        ("m", "u(info(j)) = 0xff;"),
        ("m", "c{info(j)}(2) = 1;"),
        ("m", "[u(info(1)), b] = deal(1, 2);"),
        ("h", "u[info[j] >> 3] |= 1 << (info[j] & 7);"),
        ("h", "(*p)[info[j]] = 1;"),
        ("h", "for (j = 0; j < 12; j++) u[info[j]] = 0x00;"),
        ("h", "int a = info[0], b[2] = {0, 0};"),
        ("sv", "row[info[j]*4 +: 4] <= 4'b0000;"),
        ("sv", "row[info[1]:info[0]] <= w;"),
        ("vhd", 'row(info(j)) := x"ff";'),
    ],
)
def test_reading_is_no_change(tmp_path, suffix, statement):
    file = read(source(tmp_path, suffix, statement))
    assert (file.order.tolist(), file.warnings) == (INFO, [])


@pytest.mark.parametrize(
    ("suffix", "statement"),
    [
        ("py", "info[info[0]] += 2"),
        ("py", "info[p[q[j]]] = 0xff"),
        ("py", "info[f(x, axis=0)] = 0"),
        ("py", "a[0], info[1], b[2] = c"),
        ("py", "info[0], *rest = c"),
        ("py", "u[info[0]] = info[1] = 3"),
        ("py", "u[info.pop()] = 1"),
        ("py", "for i in c: info[i] = 0xff"),
        ("m", "[b, info(1)] = deal(1, 2);"),
        ("m", "[info(1), ~] = deal(1, 2);"),
        ("m", "info(info <= 15) = [];"),
        ("h", "u[info[0] += 3] = 1;"),
        ("h", "for (i = 0; i < 3; i++) info[p[i]] = 0x00;"),
        ("sv", "if (en) info[p[j]] <= 5'd3;"),
        ("vhd", "info(p(j)) := 3;"),
    ],
)
def test_a_change_is_refused(tmp_path, suffix, statement):
    with pytest.raises(InputError, match="line 2 changes info"):
        read(source(tmp_path, suffix, statement), k=12)

"""What MATLAB and Octave save."""

import struct

import numpy as np
import pytest
from scipy.io import savemat

from polargen import InputError
from tests.frozen_files.reading import INFO, INPUTS, ORDER, erasure_z, info_of, joined, read, saved


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(kind, *parts):
    return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))


def numbers(kind, name, count):
    shape = element(5, struct.pack("<ii", count, 1))
    return matrix(kind, shape, element(1, name), element(2, bytes(count)))


# A MATLAB string is an opaque object, whose content is in a nameless variable at the file's end.
STRING = matrix(
    17, *(element(1, word) for word in (b"note", b"MCOS", b"string")), numbers(13, b"", 6)
)
SUBSYSTEM = numbers(9, b"", 200)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_mat_file_that_also_holds_strings(tmp_path, is_compressed):
    path = tmp_path / "code.mat"
    savemat(path, {"q": np.array(ORDER, dtype=float), "K": 12}, do_compression=is_compressed)
    data = path.read_bytes()
    path.write_bytes(data[:128] + STRING + data[128:] + STRING + SUBSYSTEM)
    assert info_of(path, k=12) == INFO
    path.write_bytes(path.read_bytes()[: 128 + len(STRING) + 70])
    with pytest.raises(InputError, match="damaged MAT-file"):
        read(path, k=12)


@pytest.mark.parametrize("version", ["4", "5"])
def test_the_variable_that_fits(tmp_path, version):
    variables = {"snr": [0, 0.5, 1], "short": [0, 1, 2, 4, 3, 5, 6, 7], "z": erasure_z(5, 0.3)}
    savemat(tmp_path / "code.mat", variables, format=version)
    assert info_of(tmp_path / "code.mat", k=12) == INFO


def test_arrays_as_tables(tmp_path):
    table = np.array([range(32), ORDER, range(1, 33)])
    for array in (table, table.T, table[:2, ::-1]):
        np.save(tmp_path / "code.npy", array)
        assert info_of(tmp_path / "code.npy", k=12) == INFO
    np.save(tmp_path / "code.npy", np.reshape(ORDER, (4, 8)))
    with pytest.raises(InputError, match=r"its shape is \(4, 8\)"):
        read(tmp_path / "code.npy", k=12)


@pytest.mark.parametrize("variable", [None, "mask", "q", "small", "table", "field"])
def test_octaves_text_format(variable):
    """The file is as Octave 7.3 saved it, with variables of every other kind too."""
    assert info_of(INPUTS / "octave.mat", k=12, variable=variable) == INFO


def test_octaves_ranges_and_matlabs_ascii(tmp_path):
    assert info_of(INPUTS / "octave.mat", variable="top") == [29, 30, 31]
    assert info_of(saved(tmp_path, joined(ORDER, "  ", "{:.7e}"), "code.mat"), k=12) == INFO


@pytest.mark.parametrize(
    ("data", "message"),
    [(" 29 3O 31", "line 5: '3O' is not a number"), (" 30 31", "declared as 1 by 3, but has 2")],
)
def test_damaged_octave_text(tmp_path, data, message):
    text = f"# name: q\n# type: matrix\n# rows: 1\n# columns: 3\n{data}\n"
    with pytest.raises(InputError, match=message):
        read(saved(tmp_path, text, "code.mat"))

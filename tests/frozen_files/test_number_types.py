"""An array's type of number makes no difference to how it is read."""

import numpy as np
import pytest
from scipy.io import savemat

from polargen import InputError
from tests.frozen_files.reading import INPUTS, erasure_z, read
from tests.helpers import cli


def test_a_matrix_of_bytes_is_refused_by_its_shape():
    result = cli("construct", "--frozen-file", INPUTS / "byte_masks.npy", "--k", 200, status=2)
    (line,) = result.stderr.splitlines()
    assert "its shape is (3, 512)" in line


def layouts(n):
    order, indices = np.argsort(erasure_z(n, 0.4)), np.arange(1 << n)
    mask = np.isin(indices, order[:40]).astype(int)
    falling = np.stack([indices[::-1], order]).T
    yield from (order, mask, np.sort(order[:40]), falling, np.delete(falling, 3, 0))
    yield from (np.stack([indices, mask]), np.stack([mask] * 3), mask.reshape(2, 2, -1))


def outcome(path, array):
    if path.suffix == ".npy":
        np.save(path, array)
    else:
        savemat(path, {"a": array})
    try:
        return read(path, k=40).order.tolist()
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("suffix", ["npy", "mat"])
@pytest.mark.parametrize("kind", ["?", "i1", "u1", "i2", ">u2", "u4", "u8", "f2", "f4"])
def test_each_type_reads_as_int64_does(tmp_path, suffix, kind):
    path = tmp_path / f"code.{suffix}"
    arrays = [array for n in (7, 9) for array in layouts(n) if (array.astype(kind) == array).all()]
    assert len(arrays) >= 6
    for array in arrays:
        assert outcome(path, array.astype(kind)) == outcome(path, array.astype(np.int64))

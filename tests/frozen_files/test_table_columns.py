"""Which columns beside a mask are remarks, and which are not."""

import pytest

from polargen import InputError
from tests.frozen_files.reading import INFO, MASK, ORDER, info_of, read, saved

ROWS = range(32)


def csv(folder, heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return saved(folder, [heading, *rows], "code.csv")


@pytest.mark.parametrize(
    ("heading", "other"),
    [
        ("index,is_data,puncture_mask", [int(index < 4) for index in ROWS]),
        ("index,active,crc_mask", [int(index >= 28) for index in ROWS]),
        ("index,A,mutual_info", [f"{ORDER.index(index) / 31:.2f}" for index in ROWS]),
        ("index,info,row_weight", [1 << index.bit_count() for index in ROWS]),
    ],
)
def test_the_mask_is_found(tmp_path, heading, other):
    assert info_of(csv(tmp_path, heading, ROWS, MASK, other)) == INFO


def test_a_second_mask_is_a_rival(tmp_path):
    path = csv(tmp_path, "index,used,mask", ROWS, MASK, [int(index >= 28) for index in ROWS])
    with pytest.raises(InputError, match="different codes"):
        read(path)


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ([*ORDER[:5], ORDER[6], *ORDER[6:]], "line 8 .*duplicate index 3"),
        ([f"{index:05b}" for index in ORDER], "column 2 .index."),
    ],
)
def test_indices_that_are_not_understood_are_no_remark(tmp_path, indices, message):
    path = csv(tmp_path, "rank,index,frozen", ROWS, indices, [1 - MASK[i] for i in ORDER])
    with pytest.raises(InputError, match=message):
        read(path, n=5, k=12)

import numpy as np
import pytest
from amaranth.lib.crc import Algorithm
from hypothesis import given
from hypothesis import strategies as st

from polargen import InputError
from polargen.codes.crc import Crc, parse_crc

DIGITS = np.unpackbits(np.frombuffer(b"123456789", np.uint8))


def as_number(bits):
    return int("".join(map(str, bits)), 2)


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("crc16", 0x31C3),  # CRC-16/XMODEM, in Greg Cook's catalogue, like those below.
        ("crc32", 0x765E7680 ^ 0xFFFFFFFF),  # CRC-32/CKSUM, which inverts its result.
        ("0x107", 0xF4),  # CRC-8/SMBUS
        ("0x1864cfb", 0xCDE703),  # CRC-24/LTE-A
        ("0x142f0e1eba9ea3693", 0x6C40DF5F0B497347),  # CRC-64/ECMA-182
    ],
)
def test_published_check_values(name, check):
    assert as_number(parse_crc(name).of(DIGITS)) == check


@pytest.mark.parametrize(
    ("name", "powers"),
    [
        ("crc6", [6, 5, 0]),
        ("crc11", [11, 10, 9, 5, 0]),
        ("crc16", [16, 12, 5, 0]),
        ("crc24c", [24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0]),
    ],
)
def test_the_polynomials_of_ts_38_212(name, powers):
    assert parse_crc(name).polynomial == sum(1 << power for power in powers)


@given(st.integers(1, 64), st.integers(0, 2**64), st.integers(1, 200))
def test_amaranths_crc_agrees(bits, terms, count):
    lower = terms % (1 << bits) | 1
    plain = {"initial_crc": 0, "reflect_input": False, "reflect_output": False, "xor_output": 0}
    theirs = Algorithm(crc_width=bits, polynomial=lower, **plain)(data_width=1)
    message = np.random.default_rng(count).integers(0, 2, count, dtype=np.uint8)
    assert as_number(Crc(1 << bits | lower).of(message)) == theirs.compute(message.tolist())


def test_spellings():
    assert {str(parse_crc(spec)) for spec in ("CRC-16", "0x1_1021", 0x11021)} == {"crc16"}
    assert (str(parse_crc("0X107")), parse_crc("none")) == ("0x107", None)


@pytest.mark.parametrize(
    "spec", ["0x10", "0x1", "0x0", "-0x7", -7, "16", "", True, 1.5, 1 << 65 | 1]
)
def test_bad_polynomials(spec):
    with pytest.raises(InputError):
        parse_crc(spec)

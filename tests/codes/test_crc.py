import numpy as np
import pytest
from amaranth.lib.crc import Algorithm
from hypothesis import given
from hypothesis import strategies as st

from polargen import InputError, PolarCode, construct
from polargen.codes.crc import Crc, missing_top_term, parse_crc

DIGITS = np.unpackbits(np.frombuffer(b"123456789", np.uint8))


def as_number(bits):
    return int("".join(map(str, bits)), 2)


@pytest.mark.parametrize(
    ("name", "check"),
    [
        ("crc16", 0x31C3),  # CRC-16/XMODEM, in Greg Cook's catalogue, like those below.
        ("crc32", 0x765E7680 ^ 0xFFFFFFFF),  # CRC-32/CKSUM, which inverts its result.
        ("0x107", 0xF4),  # CRC-8/SMBUS
        ("crc24a", 0xCDE703),  # CRC-24/LTE-A
        ("crc24b", 0x23EF52),  # CRC-24/LTE-B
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


def test_bytes_through_the_streams_have_the_check_value_of_kermit():
    """As the manual says. The payload of a systematic code of rate 1 is its frame."""
    code = PolarCode(7, range(88), systematic=True, crc="crc16", length=88, rate_matching="shorten")
    frame = code.encode(np.unpackbits(np.frombuffer(b"123456789", np.uint8), bitorder="little"))
    assert np.packbits(frame, bitorder="little").tobytes() == b"123456789\x89\x21"


@pytest.mark.parametrize(
    ("spec", "bits", "meant"),
    [
        ("0x8005", 15, "0x18005"),
        ("0xA001", 15, "0x18005"),
        ("0x864CFB", 23, "crc24a is 0x1864cfb"),
        ("0x07", 2, "0x107"),
        (0x07, 2, "0x107"),
        ("0x1021", 12, "crc16 is 0x11021"),
        ("0x04C11DB7", 26, "crc32 is 0x104c11db7"),
        (0x04C11DB7, 26, "crc32 is 0x104c11db7"),
        ("0x1EDC6F41", 28, "0x11edc6f41"),
        ("0x31", 5, "0x131"),
        ("0x00065B", 10, "0x100065b"),
        ("0x4599", 14, "0xc599"),
        ("0x80F", 11, "0x180f"),
        ("0x621", 10, "crc11 is 0xe21"),
        ("0x42F0_E1EB_A9EA_3693", 62, "0x142f0e1eba9ea3693"),
    ],
)
def test_a_catalogues_polynomial_keeps_its_meaning_and_gets_a_warning(spec, bits, meant):
    for make in (
        lambda: PolarCode(7, range(128), crc=spec),
        lambda: construct(7, k=9, crc=spec).code,
    ):
        with pytest.warns(UserWarning, match=f"CRC of {bits} bits.* {meant}$") as caught:
            assert make().crc.bits == bits
        assert [each.filename for each in caught] == [__file__]
    assert missing_top_term(meant.split()[-1]) is None


@pytest.mark.parametrize("spec", ["crc6", "0x61", 0x11021, "0x13", "0xB", "0x3", "0xB2B", None])
def test_a_whole_polynomial_gets_none(spec):
    assert missing_top_term(spec) is None


def test_spellings():
    assert {str(parse_crc(spec)) for spec in ("CRC-16", "0x1_1021", 0x11021)} == {"crc16"}
    assert (str(parse_crc("0X107")), parse_crc("none")) == ("0x107", None)


@pytest.mark.parametrize(
    "spec", ["0x10", "0x1", "0x0", "-0x7", -7, "16", "", True, 1.5, 1 << 65 | 1]
)
def test_bad_polynomials(spec):
    with pytest.raises(InputError):
        parse_crc(spec)

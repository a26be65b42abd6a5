"""Modulations, against the standards' formulas and closed forms."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc

import polargen
from polargen import InputError
from polargen.channels.spec import parse_known_channel
from polargen.channels.symbols import MODULATIONS
from polargen.codes.grouping import grouping
from polargen.codes.matching import RateMatching
from polargen.codes.transform import bit_reversal

# 3GPP TS 38.211, 5.1.3 to 5.1.6, with s = 1 - 2 b.
FORMULAS = {
    "qpsk": lambda s: (s[0] + 1j * s[1]) / math.sqrt(2),
    "16qam": lambda s: (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / math.sqrt(10),
    "64qam": lambda s: (
        (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / math.sqrt(42)
    ),
    "256qam": lambda s: (
        (
            s[0] * (8 - s[2] * (4 - s[4] * (2 - s[6])))
            + 1j * s[1] * (8 - s[3] * (4 - s[5] * (2 - s[7])))
        )
        / math.sqrt(170)
    ),
}
# ETSI EN 302 307-1, 5.4.2: the labels anticlockwise from an angle of 0.
PSK8_RING = ["001", "000", "100", "110", "010", "011", "111", "101"]


def constellation(name):
    labels = np.array(list(itertools.product((0, 1), repeat=MODULATIONS[name].bits)))
    coordinates = np.concatenate(MODULATIONS[name].mapped(labels), axis=2)[:, 0]
    return labels, coordinates[:, 0] + 1j * coordinates[:, 1]


def q(x):
    return erfc(x / math.sqrt(2)) / 2


@pytest.mark.parametrize("name", FORMULAS)
def test_the_mapper_is_that_of_ts_38_211(name):
    labels, symbols = constellation(name)
    assert symbols == pytest.approx([FORMULAS[name](1 - 2 * bits) for bits in labels], abs=1e-6)


def test_8psk_is_that_of_dvb_s2():
    labels, symbols = constellation("8psk")
    eighths = np.array([PSK8_RING.index("".join(map(str, bits))) for bits in labels])
    assert symbols == pytest.approx(np.exp(2j * np.pi * eighths / 8), abs=1e-6)


@pytest.mark.parametrize("name", [*FORMULAS, "8psk"])
def test_the_demapper_is_max_log_over_the_whole_constellation(name):
    modulation, (labels, symbols) = MODULATIONS[name], constellation(name)
    received = np.random.default_rng(0).normal(0, 0.8, (200, 2))
    distances = abs(received @ [1, 1j] - symbols[:, None]) ** 2
    due = [distances[bits == 1].min(0) - distances[bits == 0].min(0) for bits in labels.T]
    llrs = modulation.demapped([received] if modulation.axes == 2 else received.T[..., None], 0.3)
    assert np.hstack(llrs) == pytest.approx(np.transpose(due) / (2 * 0.3**2), abs=1e-3)


def square_qam_bit_error(bits, esn0):
    """Cho and Yoon's exact sum for Gray labels."""
    side, total = 1 << bits // 2, 0
    for k in range(1, bits // 2 + 1):
        for i in range(side - (side >> k)):
            share = i * 2 ** (k - 1) / side
            weight = (-1) ** math.floor(share) * (2 ** (k - 1) - math.floor(share + 0.5))
            total += weight * erfc((2 * i + 1) * math.sqrt(1.5 * esn0 / (side**2 - 1))) / side
    return total / (bits // 2)


def psk8_bit_error(esn0):
    """Lee's closed form."""
    near, far = (q(math.sqrt(2 * esn0) * math.sin(turn * math.pi / 8)) for turn in (1, 3))
    return 2 / 3 * (near + far * (1 - near))


CLOSED_FORMS = {
    "qpsk:esn0=5": lambda esn0: q(math.sqrt(esn0)),
    "8psk:esn0=6": psk8_bit_error,
    "16qam:esn0=8": lambda esn0: square_qam_bit_error(4, esn0),
    "64qam:esn0=14": lambda esn0: square_qam_bit_error(6, esn0),
    "256qam:esn0=20": lambda esn0: square_qam_bit_error(8, esn0),
    "rayleigh:esn0=3": lambda esn0: (1 - math.sqrt(esn0 / (1 + esn0))) / 2,
}


@pytest.mark.parametrize("spec", CLOSED_FORMS)
def test_the_uncoded_error_is_its_closed_form(spec):
    channel, random = parse_known_channel(spec, 1), np.random.default_rng(1)
    due = CLOSED_FORMS[spec](10 ** (float(spec.partition("=")[2]) / 10))
    bits = random.integers(0, 2, (1000, 960))
    assert ((channel.llrs(bits, random) < 0) != bits).mean() == pytest.approx(due, rel=0.02)
    masses, crossovers = channel.mixture(upgraded=False)
    assert masses @ crossovers == pytest.approx(due, rel=0.005)


@pytest.mark.parametrize("spec", CLOSED_FORMS)
def test_the_decoders_inputs_are_distributed_as_calculated(spec):
    channel, random = parse_known_channel(spec, 1), np.random.default_rng(2)
    bits = random.integers(0, 2, (500, 960))
    inputs = np.rint(0.7 * channel.llrs(bits, random) * (1 - 2 * bits)).clip(-7, 7).astype(int)
    counted = np.bincount(inputs.ravel() + 7, minlength=15) / bits.size
    assert counted == pytest.approx(channel.llr_distribution(0.7, 7), abs=0.004)


@pytest.mark.parametrize("esn0_db", [-10, 0, 12, 30])
def test_the_quantised_rayleigh_channels_enclose_its_z(esn0_db):
    channel, esn0 = parse_known_channel(f"rayleigh:esn0={esn0_db}", 1), 10 ** (esn0_db / 10)
    due = quad(lambda u: math.exp(-u - u / esn0), 0, math.inf)[0] / esn0  # Over the gain's square.
    degraded, upgraded = (
        masses @ (2 * np.sqrt(crossovers * (1 - crossovers)))
        for masses, crossovers in map(channel.mixture, (False, True))
    )
    assert 0.999 * due < upgraded <= due <= degraded < 1.001 * due
    assert math.exp(channel.log_z) == pytest.approx(due)


def test_the_ratios_count_a_symbols_bits():
    by_bit, by_symbol = (parse_known_channel(s, 1 / 4) for s in ("16qam:ebn0=3", "16qam:esn0=3"))
    assert by_bit.parameter == pytest.approx(by_symbol.parameter) == pytest.approx(0.5006, abs=1e-4)


def test_qpsk_is_bpsk_with_twice_the_energy():
    bpsk = polargen.construct(7, k=50, channel="awgn:ebn0=3")
    qpsk = polargen.construct(7, k=50, channel="qpsk:ebn0=3")
    assert qpsk.code == bpsk.code and qpsk.upper == pytest.approx(bpsk.upper, rel=1e-3)


@pytest.mark.parametrize("kinds", [(0, 0, 1, 1), (0, 1, 2), (0, 0, 1, 1, 2, 2)])
@pytest.mark.parametrize(
    "matching",
    [
        RateMatching.checked(5, 32, None),
        RateMatching.checked(5, 32, None).in_order(True),
        RateMatching.checked(5, 27, "puncture"),
        RateMatching.checked(5, 22, "shorten"),
        RateMatching.checked(5, 75, "repeat"),
    ],
    ids=repr,
)
def test_the_groups_say_which_channels_face_each_other(matching, kinds):
    sent = (matching.first + np.arange(matching.length)) % 32
    sent = bit_reversal(5) if matching.bit_reversed else sent
    lanes = [
        tuple(sorted(kinds[j % len(kinds)] for j in np.flatnonzero(sent == i))) for i in range(32)
    ]
    groups = grouping(matching, kinds)
    own = [(group.bits, tuple(sorted(group.kinds or ()))) for group in groups.root]
    for faces in (*reversed(groups.children), None):
        assert sorted(what for bits, what in own for _ in range(bits)) == sorted(lanes)
        if faces:
            own = [(face.bits, (own[face.low][1], own[face.high][1])) for face in faces]
            lanes = list(zip(lanes[: len(lanes) // 2], lanes[len(lanes) // 2 :], strict=True))


@pytest.mark.parametrize("spec", ["32qam", "16qam:9", "16qam:snr=9", "rayleigh:sigma=0"])
def test_a_bad_modulation_is_refused(spec):
    with pytest.raises(InputError):
        polargen.construct(4, k=8, channel=spec)

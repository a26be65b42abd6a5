"""The NR cores' Verilog, in the native harness."""

from itertools import combinations

import numpy as np
import pytest

from polargen import DesignError
from polargen.bundle.framing import with_tlast
from polargen.families.nr.simulation import NrCores, Traffic
from polargen.gateware.nr.block import Links
from polargen.gateware.nr.timing import Work, decoder_timing, encoder_timing
from polargen.limits import CRC_FAILED
from polargen.nr.size import MESSAGE_BITS, Size, legal_lengths
from tests.nr.helpers import cases_for, shared_bundle, threshold_sizes
from tests.nr.test_software import vectors

pytestmark = pytest.mark.long

each_core = pytest.mark.parametrize("role", ["encoder", "decoder"])
EVERY_A = [(link, A) for link, legal in MESSAGE_BITS.items() for A in legal]


@pytest.mark.parametrize("name", ["maunder", "matlab_dci", "sionna"])
def test_outside_vectors(every_link, name):
    encoder, decoder = (cases_for(every_link, role) for role in ("encoder", "decoder"))
    sent, received = [], []
    for row, message, codeword in vectors(name):
        size, llrs = Size(row["link"], row["A"], row["E"]), np.where(codeword, 256 - 20, 20)
        sent.append(encoder.answered(size, row["rnti"], message)._replace(outputs=codeword))
        case = decoder.answered(size, row["rnti"], llrs.astype(np.uint8))
        received.append(case._replace(outputs=message, user=0))
    NrCores.of(every_link).check("encoder", sent)
    NrCores.of(every_link).check("decoder", received)


@pytest.mark.parametrize("stride", [16, pytest.param(1, marks=pytest.mark.slow)])
def test_the_encoder_at_every_A_round_each_threshold(every_link, stride):
    """With a stride, each A takes its own share of the thresholds."""
    cases, cores = cases_for(every_link, "encoder"), NrCores.of(every_link)
    for start in range(0, len(EVERY_A), 100):
        batch = [
            cases.legal(size)
            for link, A in EVERY_A[start : start + 100]
            for size in threshold_sizes(link, A)[A % stride * (link != "bch") :: stride]
        ]
        assert len(cores.check("encoder", batch).ends) >= len(EVERY_A[start : start + 100])


def test_just_past_either_end_of_E_is_refused_at_every_A(every_link):
    cases = cases_for(every_link, "encoder")
    refused, batch = cases.illegal()[0], []
    for link, A in EVERY_A:
        number, lengths = list(MESSAGE_BITS).index(link), legal_lengths(link, A)
        ends = (lengths.start - 1, lengths.stop)
        batch += [refused._replace(config=A | E << 16 | number << 48) for E in ends]
    assert not NrCores.of(every_link).check("encoder", batch).framing_errors


@each_core
@pytest.mark.parametrize("count", [150, pytest.param(3000, marks=pytest.mark.slow)])
def test_random_sizes_with_stalls(variant, role, count):
    cases, cores = cases_for(variant, role, seed=count), NrCores.of(variant)
    batch = [cases.legal(size) for size in cases.spread()] + cases.illegal()
    batch += [cases.legal(cases.random_size()) for _ in range(count)]
    batch = [batch[place] for place in np.random.default_rng(0).permutation(len(batch))]
    failures = sum(case.user == CRC_FAILED for case in batch)
    assert role == "encoder" or count / 20 < failures < count * 0.9
    traffics = [Traffic(), Traffic(0.5, 0.98, 0.5, 0.996), Traffic(stalls=0.9)]
    for part, traffic in enumerate(traffics):
        assert not cores.check(role, batch[part::3], traffic).framing_errors


@pytest.mark.parametrize("change", [{"user": CRC_FAILED}, {"outputs": np.ones(1, np.uint8)}])
def test_the_harness_tells_a_wrong_block(every_link, change):
    case = cases_for(every_link, "decoder").illegal()[0]
    with pytest.raises(DesignError, match="wrong in 1 of 2 blocks"):
        NrCores.of(every_link).check("decoder", [case, case._replace(**change)])


def test_extreme_llrs(variant):
    cases, random = cases_for(variant, "decoder"), np.random.default_rng(0)
    batch = [
        cases.answered(size, 5, random.choice(values, size.E).astype(np.uint8))
        for size in cases.spread()[-3:] + cases.spread()[:3]
        for values in ([128], [0], [127], [127, 128], [0, 1, 2, 254, 255], range(256))
    ]
    assert not NrCores.of(variant).check("decoder", batch).framing_errors


@each_core
def test_a_wrong_tlast_never_harms_the_next_block(variant, role):
    cases, cores, random = cases_for(variant, role), NrCores.of(variant), np.random.default_rng(1)
    per_beat = variant.manifest.cores[role].input_per_beat
    s_axis = variant.manifest.cores[role].interface.stream("s_axis")
    batch, beats, least_errors = [], [], 0
    for fault in ["none", *["early", "missing", "late", "late and long"] * 8]:
        longest = random.choice([300, 2500])
        case, following = (cases.legal(cases.random_size(longest)) for _ in range(2))
        own, next_beats = cores.beats(role, case), cores.beats(role, following)
        tail = {"late": 1, "late and long": len(next_beats) + 2}.get(fault, 0)
        if fault == "early" and len(own) > 1:
            own = with_tlast(s_axis, own[: random.integers(1, len(own))])
            case = cases.cut_short(case, len(own) * per_beat)
        elif fault == "missing":
            own, case = with_tlast(s_axis, own, last=False), case.misframed()
        elif tail and tail != len(next_beats):  # One of that length is the next block.
            own, case = with_tlast(s_axis, np.concatenate([own, own[[0] * tail]])), case.misframed()
        else:
            least_errors -= 1
        batch, beats = [*batch, case, following], [*beats, own, next_beats]
        least_errors += 1
    for traffic in (Traffic(), Traffic(0.5, 0.9, 0.8, 0.99)):
        assert cores.check(role, batch, traffic, beats).framing_errors >= least_errors


@each_core
def test_a_source_with_no_tlast_is_framed_by_count(every_link, role):
    cases, cores = cases_for(every_link, role), NrCores.of(every_link)
    s_axis = every_link.manifest.cores[role].interface.stream("s_axis")
    batch = [cases.legal(size) for size in cases.spread()]
    beats = [with_tlast(s_axis, cores.beats(role, case), last=False) for case in batch]
    assert cores.check(role, batch, beats=beats).framing_errors == len(batch)


@each_core
@pytest.mark.parametrize("stride", [23, pytest.param(1, marks=pytest.mark.slow)])
def test_a_reset_at_any_clock(every_link, role, stride):
    cases, cores = cases_for(every_link, role), NrCores.of(every_link)
    sizes = [Size("uci", 13, 216), Size("dci", 3, 108), Size("uci", 361, 1089), Size("uci", 20, 40)]
    batch = [*map(cases.legal, sizes[:2]), cases.illegal()[1], *map(cases.legal, sizes[2:])]
    ends = cores.check(role, batch).ends
    for clock in range(1, ends[-1] + 9, stride):
        assert (cores.check(role, batch, Traffic(reset_at=clock)).ends == ends).all()


@each_core
@pytest.mark.parametrize("count", [10, pytest.param(500, marks=pytest.mark.slow)])
def test_the_stated_clocks_are_never_exceeded(variant, role, count):
    spec, cases, cores = variant.manifest.cores[role], cases_for(variant, role), NrCores.of(variant)
    largest = [Size(link, MESSAGE_BITS[link][-1], 864) for link in spec.links if link != "uci"]
    full = Size("uci", 800, 108 * 109)  # No cell of its triangles is empty.
    largest += [Size("uci", 1706, 16385), Size("uci", 16, 165), full] * ("uci" in spec.links)
    for size in [*largest, *(cases.random_size() for _ in range(count))]:
        if role == "encoder":
            stated = encoder_timing(Work.of(size), Links(spec.links), spec.output_per_beat)
        else:
            stated = decoder_timing(Work.of(size, variant.model), spec.input_per_beat)
        ends = cores.check(role, [cases.legal(size)] * 12).ends
        assert (ends <= stated.latency + stated.interval * np.arange(12)).all(), size
        assert (ends[-1] - ends[-7]) / 6 <= stated.interval <= spec.worst_interval_cycles, size
        assert stated.latency <= spec.worst_latency_cycles


@pytest.mark.parametrize(
    ("name", "role", "size", "other", "most"),
    [
        ("all", "encoder", Size("uci", 189, 1024), Size("uci", 188, 1023), 250),
        ("base_station", "decoder", Size("uci", 189, 1024), Size("uci", 188, 1023), 710),
        pytest.param(
            "default",
            "decoder",
            Size("dci", 40, 432),
            Size("dci", 39, 430),
            265,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_clocks_a_block_when_no_code_is_used_twice(
    tmp_path_factory, name, role, size, other, most
):
    bundle = shared_bundle(tmp_path_factory, name)
    cases = cases_for(bundle, role)
    ends = NrCores.of(bundle).check(role, [cases.legal(size), cases.legal(other)] * 6).ends
    assert (ends[-1] - ends[-9]) / 8 <= most


@each_core
def test_a_mix_of_sizes_is_no_slower_than_its_slowest(every_link, role):
    cases, cores = cases_for(every_link, role), NrCores.of(every_link)
    for pair in combinations(every_link.manifest.cores[role].timing, 2):
        ends = cores.check(role, [cases.legal(row.size) for row in pair] * 6).ends
        assert (ends[-1] - ends[-9]) / 8 <= max(row.interval_cycles for row in pair), pair

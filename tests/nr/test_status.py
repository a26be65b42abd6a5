"""The status of an NR block, and the search for its RNTI."""

import numpy as np
import pytest

from polargen import InputError, nr
from polargen.bundle.framing import with_random_tids
from polargen.families.nr.simulation import NrCores, Traffic
from polargen.nr.cases import SPREAD
from polargen.nr.layout import layout_of
from polargen.nr.size import Size
from tests.nr.helpers import cases_for, shared_bundle
from tests.nr.test_evidence import captures
from tests.nr.test_software import noisy


@pytest.mark.parametrize("paths", [1, 4])
def test_the_metric_is_what_the_codeword_goes_against(paths):
    """That holds for any min-sum decoder while nothing saturates, so the inputs are small."""
    model, checked = nr.CoreModel(paths, internal_bits=9, path_metric_bits=16), 0
    for size in (size for size in SPREAD if size.E < 2000):
        messages, llrs = noisy(size, 6, 1 + 10 * np.log10(4 ** (size.K / size.block_length) - 1), 9)
        inputs = np.rint(llrs / llrs.std()).astype(int)
        decoded, status = model.decode_with_status(size.link, inputs, size.A, rnti=9)
        for frame in np.flatnonzero((decoded == messages).all(axis=1) & ~status["crc_failed"]):
            agreeing = np.where(nr.encode(size.link, decoded[frame], size.E, rnti=9), -1, 1)
            parts = (agreeing * inputs[frame])[: size.segments * size.block_length]
            sums = np.array(
                [np.bincount(layout_of(size).sent, part) for part in np.split(parts, size.segments)]
            )
            assert status["path_metric"][frame] == -sums[sums < 0].sum(), size
            assert status["llr_sum"][frame] == abs(sums).sum()
            checked += status["path_metric"][frame] > 0
    assert checked > 30


def test_one_decode_finds_what_a_decode_for_each_rnti_does():
    rntis, size = [0, 0x8001, 0xFFFF], Size("dci", 40, 108)
    llrs = np.concatenate([noisy(size, 100, 0, rnti)[1] for rnti in [*rntis, 0x8000]])
    messages, found, passed = nr.find_rnti(llrs, 40, among=np.array(rntis))
    singly = [nr.decode("dci", llrs, 40, rnti=rnti) for rnti in rntis]
    assert (passed == np.any([own for _, own in singly], axis=0)).all()
    assert 150 < passed.sum() < 300 and not found[~passed].any()
    for frame in np.flatnonzero(passed):
        decoded, holds = singly[rntis.index(found[frame])]
        assert holds[frame] and (decoded[frame] == messages[frame]).all()


def test_noise_passes_an_open_search_as_often_as_eight_crc_bits_allow():
    llrs = np.random.default_rng(0).normal(size=(8000, 108))
    assert nr.find_rnti(llrs, 40, list_size=4)[2].mean() == pytest.approx(4 / 256, rel=0.25)


def captured_dcis():
    dcis = [capture for capture in captures() if capture[0].link == "dci"]
    assert len(dcis) == 5
    return dcis


def test_the_captured_dcis_give_up_their_rntis():
    for size, rnti, llrs, message in captured_dcis():
        for among in (None, {1, rnti, 0x4602}):
            decoded, found, passed = nr.find_rnti(llrs, size.A, among=among)
            assert passed and found == rnti and (decoded == message).all()
        assert not nr.find_rnti(llrs, size.A, among=[rnti ^ 1])[2]


@pytest.mark.parametrize(
    ("among", "message"), [([], "empty"), ([1, 1 << 16], "rnti"), ("17", "rnti"), ([1.5], "rnti")]
)
def test_bad_rntis(among, message):
    with pytest.raises(InputError, match=message):
        nr.find_rnti(np.ones(108), 40, among=among)


@pytest.mark.long
def test_the_verilog_finds_the_captured_rntis(nr_modem):
    cases, batch = cases_for(nr_modem, "decoder"), []
    for size, rnti, llrs, message in captured_dcis():
        for rntis in (None, [1, 2, 3, rnti]):
            case = cases.answered(size, rntis, llrs.astype(np.int8).view(np.uint8))
            status = {**case.status, "rnti": rnti, "crc_failed": 0}
            batch.append(case._replace(outputs=message, user=0, status=status))
    assert not NrCores.of(nr_modem).check("decoder", batch).framing_errors


@pytest.mark.long
@pytest.mark.parametrize(
    "names", [("all", "modem"), pytest.param(("default", "scanner"), marks=pytest.mark.slow)]
)
def test_a_slot_of_44_candidates_takes_no_longer_for_4_rntis(tmp_path_factory, names):
    candidates = {108: 12, 216: 12, 432: 10, 864: 6, 1728: 4}
    sizes = [Size("dci", A, E) for E, n in candidates.items() for A in (39, 57) * (n // 2)]
    random, ends = np.random.default_rng(0), []
    for name, rntis in zip(names, [7, [7, 0xFFFE, 0xFFFF, 0x4601]], strict=True):
        cases = cases_for(bundle := shared_bundle(tmp_path_factory, name), "decoder")
        batch = [
            cases.answered(size, rntis, random.integers(256, size=size.E, dtype=np.uint8))
            for size in sizes
        ]
        ends.append(NrCores.of(bundle).check("decoder", batch).ends)
    assert len(ends[1]) == 44 and ends[1][-1] <= 1.01 * ends[0][-1]


@pytest.mark.long
@pytest.mark.parametrize("role", ["encoder", "decoder"])
def test_only_a_first_beats_tag_counts_and_a_reset_forgets_all(nr_modem, role):
    cases, cores, random = cases_for(nr_modem, role), NrCores.of(nr_modem), np.random.default_rng(0)
    batch = [*map(cases.legal, cases.spread()[:3]), *cases.illegal()[:4]]
    batch.append(cases.legal(Size("uci", 361, 1089)))
    s_axis = nr_modem.manifest.cores[role].interface.stream("s_axis")
    beats = [with_random_tids(s_axis, cores.beats(role, case), random, 1) for case in batch]
    ends = cores.check(role, batch, beats=beats).ends
    for clock in range(1, ends[-1] + 9, 23):
        assert (cores.check(role, batch, Traffic(reset_at=clock), beats).ends == ends).all()

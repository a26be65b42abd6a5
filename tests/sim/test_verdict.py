import math

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from polargen.measure.verdict import Claims, frames_still_needed, interval, judge, planned_frames

CLAIMS = Claims(design=1e-3, lower=1e-5, upper=1.2e-4)


@pytest.mark.parametrize(("errors", "frames"), [(0, 10), (10, 10), (3, 20000), (1, 1)])
def test_the_interval_is_clopper_pearsons(errors, frames):
    assert interval(errors, frames) == pytest.approx(
        tuple(binomtest(errors, frames).proportion_ci())
    )


@pytest.mark.parametrize(
    ("errors", "frames", "claims", "verdict"),
    [
        (2, 20000, CLAIMS, "confirmed"),
        (0, 3000, CLAIMS, "inconclusive"),
        (60, 100000, CLAIMS, "failed"),  # Under the design bound, but over the decoder's own.
        (0, 10**7, CLAIMS, "failed"),  # Too good to be true.
        (50, 10000, Claims(1e-3, 1e-3, 1e-2), "failed"),
        (0, 1000, Claims(1.0, 0, 0.5), "inconclusive"),
        (0, 1000, Claims(1.0, 0, 0.5, is_measured=True), "confirmed"),
        (520, 1000, Claims(1.0, 0, 0.5, is_measured=True), "inconclusive"),
        (900, 1000, Claims(1.0, 0, 0.5, is_measured=True), "failed"),
        (0, 10**6, Claims(1e-3, 0, math.inf, is_measured=True), "inconclusive"),
        (900, 1000, Claims(1e-3, 0, math.inf, is_measured=True), "inconclusive"),
        (900, 1000, Claims(0.5, 0, 1.2, is_measured=True), "failed"),
    ],
)
def test_verdicts(errors, frames, claims, verdict):
    assert judge(errors, frames, claims)[0] == verdict


def test_the_planned_run_nearly_always_confirms():
    frames = planned_frames(CLAIMS, affordable=10**6)
    confirming = [errors for errors in range(40) if judge(errors, frames, CLAIMS)[0] == "confirmed"]
    assert binom.pmf(np.array(confirming), frames, CLAIMS.upper).sum() >= 0.999
    assert frames == frames_still_needed(0, 100, CLAIMS) < 20000


def test_hopeless_runs_are_short():
    for design in (1e-12, 4.1, 0):
        assert planned_frames(Claims(design, 0, design / 10), affordable=10**6) == 2000
    assert frames_still_needed(5, 10, Claims(4.1, 0.1, 0.9)) is None

import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import NO_DATA, make_bundle
from tests.nr.helpers import SLOW_VARIANTS, VARIANTS, shared_bundle

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(200_000, 50)  # As the command line does, for Amaranth's many small objects.
# So that `polargen` and the YoWASP tools are found without activating the environment.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if (
        report.skipped
        and os.environ.get("POLARGEN_NO_SKIPS")
        and NO_DATA not in str(report.longrepr)
    ):
        report.outcome = "failed"
    return report


@pytest.fixture
def bundle(tmp_path):
    """A (32, 14) bundle that the test may change."""
    return make_bundle(tmp_path / "a bundle", lanes=4)


_SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in SLOW_VARIANTS]


@pytest.fixture(params=[*VARIANTS, *_SLOW])
def variant(request, tmp_path_factory):
    return shared_bundle(tmp_path_factory, request.param)


@pytest.fixture
def every_link(tmp_path_factory):
    return shared_bundle(tmp_path_factory, "all")


@pytest.fixture
def handset(tmp_path_factory):
    return shared_bundle(tmp_path_factory, "handset")


@pytest.fixture
def nr_modem(tmp_path_factory):
    return shared_bundle(tmp_path_factory, "modem")

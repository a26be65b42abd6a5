import pytest

from tests.nr.support import SLOW_VARIANTS, VARIANTS, shared_bundle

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

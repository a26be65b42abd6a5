"""Finding the length, against trying every length."""

from itertools import count

import pytest

import polargen
from polargen import DesignError, InputError
from polargen.construction.shortest import LengthSearch
from tests.helpers import cli, cli_json, quiet

ASKED = dict.fromkeys(["n", "length", "rate_matching", "crc", "rate", "order"])


def succeeds(make, **options):
    try:
        return make(**options)
    except (DesignError, InputError):
        return None


@pytest.mark.parametrize(
    "options",
    [
        {"k": 1, "channel": "bsc:0", "budget": 0.1},
        {"k": 8, "channel": "bec:0.2", "budget": 1e-3},
        {"k": 40, "channel": "bsc:0.001", "budget": 1e-2, "crc": "crc6"},
        {"k": 20, "channel": "bec:0.1", "budget": 1e-4, "rate_matching": "shorten"},
        {"k": 20, "channel": "bec:0.1", "budget": 1e-2, "rate_matching": "repeat"},
        {"k": 6, "channel": "awgn:ebn0=8", "budget": 1e-3, "metric": "error-probability"},
    ],
    ids=str,
)
def test_no_shorter_frame_meets_the_budget(options):
    first = next(
        filter(None, (succeeds(polargen.construct, length=E, **options) for E in count(2)))
    )
    found = polargen.construct(**options)
    assert found.code == first.code and found.upper <= options["budget"]


@pytest.mark.parametrize(
    ("good", "found"),
    [({90, 97, *range(100, 129)}, (90, 1)), ({900, 950, *range(1000, 1025)}, (900, 828))],
)
def test_it_looks_past_lengths_that_fail_and_claims_only_what_it_tried(good, found):
    tried = set()

    def meets(request):
        tried.add(request.length)
        return request.length in good

    search = LengthSearch(ASKED | {"k": 4, "channel": "bsc:0", "budget": 0.1})
    assert search.run(meets, quiet) == found
    assert tried >= set(range(max(found[1], 4), found[0]))


@pytest.mark.long
def test_build_finds_the_length_for_its_own_decoder(tmp_path):
    options = {"k": 5, "channel": "bsc:0.01", "budget": 1e-3, "metric": "decoder", "lanes": 2}
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    manifest = cli_json("build", *flags, "--out", tmp_path)
    assert manifest["decoder"]["bound"]["upper"] <= 1e-3 and manifest["ruled_out_from"] == 1
    shorter = range(5, manifest["length"])
    assert not any(succeeds(polargen.build, out=tmp_path, length=E, **options) for E in shorter)
    cli("build", *flags, "--out", tmp_path, "--check")
    cli(*manifest["command"].split()[1:], "--check", cwd=tmp_path)


@pytest.mark.long
def test_with_masses_auto_it_refines_as_the_construction_would():
    """With 32 masses, 237 bits just miss the budget."""
    options = {"k": 32, "channel": "bsc:0.1", "budget": 1e-6, "metric": "error-probability"}
    assert [polargen.construct(**options, masses=m).code.length for m in (32, "auto")] == [238, 237]


def test_it_takes_only_mother_codes_that_suit_the_hardware(tmp_path):
    options = {"k": 3, "channel": "bec:0.01", "budget": 1e-3}
    assert polargen.construct(**options).code.length == 4
    assert polargen.build(tmp_path, **options, lanes=32)["length"] == 17


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"channel": "bsc:0.4999"}, DesignError, "1048576 bits, since each bit sent carries only"),
        ({"channel": "bec:0.99", "arch": "unrolled"}, DesignError, "2047 bits, and that is the"),
        ({"channel": "bsc"}, InputError, "needs a noise level"),
        ({"budget": None}, InputError, "all of --k, --channel and --budget"),
        ({"k": 0}, InputError, "k must be a whole number"),
        ({"lanes": 3}, InputError, "power of two"),
        ({"metric": "decoder", "list": 2}, InputError, "is measured"),
        ({"metric": "decoder", "channel": "16qam:esn0=9"}, InputError, "is measured"),
        ({"codes": [{"k": 4}, {"k": 8}]}, InputError, "only for a single code"),
    ],
)
def test_refusals(tmp_path, options, error, cause):
    with pytest.raises(error, match=cause):
        polargen.build(tmp_path / "b", **{"k": 16, "channel": "bsc:0.1", "budget": 1e-6} | options)
    assert not list(tmp_path.iterdir())


def test_the_command_says_what_was_ruled_out():
    said = cli("construct", "--k", 300, "--channel", "bec:0.3", "--budget", 1e-6).stdout
    length = polargen.construct(k=300, channel="bec:0.3", budget=1e-6).code.length
    assert f"{length} bits meet the budget, and none from {length - 65536 // length} to" in said

"""polargen.build"""

import json

import pytest

import polargen
from polargen import DesignError, InputError
from polargen.channels import Bms
from tests.helpers import cli

LINK = {"length": 45, "rate": "1/3", "crc": 0x61, "channel": "bec:0.1", "llrs_per_beat": 2}


def test_it_writes_what_the_command_writes(tmp_path):
    manifest = polargen.build(tmp_path, **LINK, systematic=True, lanes=None)
    assert manifest == json.loads((tmp_path / "manifest.json").read_text())
    assert (manifest["name"], manifest["length"], manifest["crc"]) == ("polar_45_15", 45, "crc6")
    flags = "--length 45 --k 15 --crc crc6 --channel bec:0.1 --llrs-per-beat 2 --systematic"
    cli("build", *flags.split(), "--out", tmp_path, "--check")
    assert polargen.build(tmp_path, **LINK, systematic=True, check=True) == manifest
    with pytest.raises(DesignError, match="not what these options generate"):
        polargen.build(tmp_path, **LINK, check=True)


def test_a_config_file_a_channel_and_a_warning(tmp_path):
    (tmp_path / "link.toml").write_text('length = 20\nk = 3\ncrc = 0x107\nout = "ip"\n')
    channel = Bms(((0.5, 0.1), (0.5, 0.2)))
    with pytest.warns(UserWarning, match="guarantees nothing"):
        manifest = polargen.build(config=tmp_path / "link.toml", rate=0.5, channel=channel)
    assert (manifest["k"], manifest["crc"], manifest["channel"]) == (10, "0x107", channel.to_json())
    assert polargen.load_decoder(tmp_path / "ip").code.length == 20


def test_a_polynomial_without_its_top_term_gets_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="0x1021 is a CRC of 12 bits.* crc16 is 0x11021"):
        polargen.build(tmp_path, n=4, k=1, crc="0x1021", channel="bsc:0")


def test_auto_takes_only_mother_codes_that_suit_the_hardware(tmp_path):
    options = {"length": 17, "k": 3, "channel": "bec:0.01"}
    assert polargen.construct(**options).code.n == 4
    assert polargen.build(tmp_path, **options, lanes=32)["n"] == 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lenght": 5}, "did you mean length"),
        ({"k": 2.5, "rate": None}, "not a valid integer"),
        ({"systematic": "no"}, "True or False"),
        ({"arch": "fast"}, "not one of"),
        ({"length": 20, "rate": 0.75}, "it must be 21 or more"),
        ({"n": 4, "rate": 0.25}, "mother code of 16 bits cannot hold"),
        ({"n": 6, "rate_matching": "repeat"}, "must be shorten or puncture"),
        ({"length": None, "n": 6, "rate_matching": "repeat"}, "needs --length"),
        ({"length": 0}, "length must be a whole number"),
        ({"crc": "crc7"}, "cannot read the CRC"),
        ({"code_bits_per_beat": 0}, "power of two"),
        ({"message_bits_per_beat": 8192}, "power of two from 1 to 4096"),
        ({"length": 5000, "rate": 0.1, "arch": "unrolled"}, "use the semi-parallel"),
        ({"length": 1200, "rate": 0.9, "arch": "unrolled"}, "use the semi-parallel"),
        ({"length": 1280000, "rate": 0.9}, "split the message"),
        ({"lanes": 128}, "from 1 to 64"),
        ({"length": 5000, "n": 10, "rate": 0.1, "arch": "unrolled"}, "at most 4096 bits"),
    ],
)
def test_bad_options_write_nothing(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        polargen.build(tmp_path / "bundle", **LINK | change)
    assert not list(tmp_path.iterdir())


def test_the_command_says_what_it_chose_and_what_sets_the_rate(tmp_path):
    flags = "--length 100 --k 40 --crc crc11 --channel bec:0.1 --llrs-per-beat 1"
    said = cli("build", *flags.split(), "--out", tmp_path).stdout
    method = polargen.load_decoder(tmp_path).code.rate_matching
    assert f"from 128; {method} has the best bound" in said
    assert "(--llrs-per-beat 1) sets the decoder's rate: 100 clocks a frame" in said
    assert "encoder's rate" not in said
    assert "Undetected errors" in (tmp_path / "README.md").read_text()

"""Options as people type them in a hurry."""

import pytest

from tests.helpers import cli, cli_json


@pytest.mark.long
@pytest.mark.parametrize(("rate", "k"), [("1/2", 32), ("40%", 26), (" 2 / 3 ", 43), ("5e-1", 32)])
def test_a_rate_as_a_fraction_or_a_percentage(rate, k):
    assert cli_json("construct", "--n", 6, "--rate", rate)["k"] == k


def test_and_in_a_config_file(tmp_path):
    (tmp_path / "c.toml").write_text('n = 4\nrate = "1/4"\nout = "ip"')
    assert cli_json("build", "--config", tmp_path / "c.toml")["k"] == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("build --n 1024 --rate 0.5", "N = 1024 is --n 10"),
        ("construct --n 32 --frozen-file absent", "N = 32 is --n 5"),
        ("build --n 200 --k 100", "give --length 200"),
        ("construct --n 6 --rate 0,5", "has a comma"),
        ("construct --n 6 --rate 40", "a percentage is written 40%"),
        ("sim absent --frames 1,000", "has a comma"),
        ("construct --n 6 --rate 1/0", "write it as 0.5, 1/2 or 50%"),
        ("construct --n 6 --rate 150%", "at most 1, not 1.5"),
        ("construct --n 6 --k 32 --channel BSC:0,05", "has a comma"),
        ("construct --n 6 --k 32 --channel awgn:ebn0=2,5", "has a comma"),
        ("construct --n 6 --k 32 --budget 0,001", "has a comma"),
        ("construct --n 6 --k 32 --shortcut 0,001", "has a comma"),
        ("build --n 6 --k 32 --llr-scale 1,5", "has a comma"),
        ("build --n 6 --k 32 --clock-mhz 62,5", "has a comma"),
    ],
)
def test_a_slip_is_named(tmp_path, arguments, cause):
    (line,) = cli(*arguments.split(), status=2, cwd=tmp_path).stderr.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("n = 4\nrate = 1/2\n", 'in quotes, as "1/2"'),
        ("rate = 40%", 'in quotes, as "40%"'),
        ("channel = bsc:0.05  # noisy\r\n", 'in quotes, as "bsc:0.05"'),
        ("plain = True\n", "write true"),
        ("rate = 0,5\n", "0,5 has a comma"),
        (f'n = "{"9" * 4400}"', "9..."),
        (f"n = [{'9' * 4000}]", "9..."),
    ],
    ids=range(7),
)
def test_a_slip_in_a_config_file_is_named(tmp_path, text, cause):
    (tmp_path / "c.toml").write_text(text)
    (line,) = cli("build", "--config", "c.toml", status=2, cwd=tmp_path).stderr.splitlines()
    assert cause in line
    assert len(line) < 250


@pytest.mark.long
def test_word_lengths_for_no_noise_serve_a_little(tmp_path):
    none, little = (
        cli_json(
            "build", "--n", 8, "--k", 128, "--channel", channel, "--out", tmp_path / channel[4:]
        )
        for channel in ("bsc:0", "bsc:1e-6")
    )
    assert none["decoder"]["internal_bits"] == little["decoder"]["internal_bits"] > 2


@pytest.mark.parametrize(
    "text",
    ["n = " + "9" * 4400, "n = 0x" + "f" * 4400, "n = [0o" + "7" * 9000 + "]", "n = " + "9" * 4000],
    ids=range(4),
)
def test_a_long_number_gets_one_short_line(tmp_path, text):
    (tmp_path / "c.toml").write_text(text)
    (line,) = cli("build", "--config", "c.toml", status=2, cwd=tmp_path).stderr.splitlines()
    assert line == "error: c.toml holds a number that is far too long"

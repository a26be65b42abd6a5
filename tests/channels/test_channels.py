import math

import numpy as np
import pytest
from scipy.stats import norm

from polargen import InputError
from polargen.channels import Awgn, Bec, Bsc
from polargen.channels.spec import parse_channel, parse_channel_range
from polargen.channels.table_file import read_channel_file


def test_specs():
    assert parse_channel("bsc") is Bsc
    assert parse_channel("BEC:0.3") == Bec(0.3)
    assert parse_channel("awgn:ebn0=2", rate=0.5).parameter == pytest.approx(0.794328)
    assert parse_channel("awgn:esn0=-1").parameter == pytest.approx(0.793387)


@pytest.mark.parametrize(
    "spec", ["bsc:0.6", "bsc:nan", "bsc:", "bec:-1", "awgn:0.8", "awgn:sigma=0", "awgn:ebn0=2", "x"]
)
def test_bad_specs(spec):
    with pytest.raises(InputError):
        parse_channel(spec)


def test_ranges():
    assert parse_channel_range("bsc:0.05..0.08:0.01", 0.5) == [
        Bsc(p) for p in (0.05, 0.06, 0.07, 0.08)
    ]
    assert parse_channel_range("bec:0.3..0:0.1", 0.5) == [Bec(p) for p in (0.3, 0.2, 0.1, 0)]
    assert len(parse_channel_range("awgn:ebn0=-1..3", 0.5)) == 6
    for spec in ("bsc:0.1..0.2:0", "bsc:0.1..0.2:1e-9", "bsc:0.1:0.01:0.2", "bsc:0.4..0.6"):
        with pytest.raises(InputError):
            parse_channel_range(spec, 0.5)


@pytest.mark.parametrize("sigma", [0.2, 0.8, 3])
def test_gaussian_quantisations_enclose_the_channel(sigma):
    def z(upgraded):
        masses, crossovers = Awgn(sigma).mixture(upgraded)
        assert masses.sum() == pytest.approx(1, abs=1e-12)
        assert masses @ crossovers == pytest.approx(norm.sf(1 / sigma), rel=1e-9)
        return masses @ (2 * np.sqrt(crossovers * (1 - crossovers)))

    assert z(True) <= math.exp(-0.5 / sigma**2) <= z(False) <= z(True) * 1.0001


def test_gaussian_inputs_are_the_rounded_llrs():
    llrs = norm(2 / 0.8**2, 2 / 0.8)
    edges = np.concatenate([[-np.inf], (np.arange(-3, 3) + 0.5) / 1.5, [np.inf]])
    assert Awgn(0.8).llr_distribution(1.5, 3) == pytest.approx(np.diff(llrs.cdf(edges)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0.75 0.01\n0.25 0.2",
        "2 states\n[[0.75,0.01],[0.25,0.2]]",
        "W = [0.75 0.01; 0.25 0.2];",
        "Kanal Ä\r\nmass;crossover\r\n\r\n0,75;0,01\r\n0,25;0,2\r\n",
        "# a comment\n[[7.5e-01, 1e-2],  // good\n [0.25,\t0.2]]\n",
        'crossover,mass\n"0.01","0.75"\n"0.2","0.25"\n',
        "mass,crossover,note\n0.75,0.01,state 1\n0.25,0.2,\n",
        "good 0.75 0.01\nbad 0.25 0.2",
        "state,mass,crossover\ngood,0.75,0.01\nbad,0.25,0.2",
        "1\t0.75\t0.01\n2\t0.25\t0.2",
        ",llr,crossover,mass\n0,4.6,0.01,0.75\n1,1.4,0.2,0.25",
        "| mass | crossover |\n|---|---|\n| 0.75 | 0.01 |\n| 0.25 | 0.2 |",
        "crossover,0.01,0.2\nmass,0.75,0.25",
        "crossovers = [0.01, 0.2]\nmasses = np.array([0.75, 0.25])",
        "[(0.75, 0.01), (0.25, 0.2)]",
        "[0.75, 0.01, 0.25, 0.2]",
        "[0.75, 0.01]\n[0.25, 0.2]",
    ],
)
def test_channel_files_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "c").write_bytes(text.encode(encoding))
    assert read_channel_file(tmp_path / "c").rows == ((0.75, 0.01), (0.25, 0.2))


@pytest.mark.parametrize(
    "text",
    [
        "Channel weights\n0.5 0.1\n0.3 0.4\n0.2 0.5",
        "Crossover table\n0.5 0.1\n0.3 0.4\n0.2 0.5",
        "crossover probability   probability mass\n0.1 0.5\n0.4 0.3\n0.5 0.2",
        "(0.5, 0.1), (0.3, 0.4), (0.2, 0.5)",
        "mass: 0.5, 0.3, 0.2\ncrossover: 0.1, 0.4, 0.5",
        "0,1\n0.5,0.1\n0.3,0.4\n0.2,0.5",
        ",0,1\n0,0.5,0.1\n1,0.3,0.4\n2,0.2,0.5",
    ],
)
def test_a_channel_whose_crossovers_add_up_to_one_too(tmp_path, text):
    (tmp_path / "c").write_text(text)
    assert read_channel_file(tmp_path / "c").rows == ((0.5, 0.1), (0.3, 0.4), (0.2, 0.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 0.1\n0.5 0.7", "line 2: a crossover"),
        ("NaN 0.1\n1 0.1", "line 1: expected"),
        ("#N/A 0.1\n1 0.1", "line 1: expected"),
        ("0.5 0.1\n0.4 0.2", "add up to 1"),
        ("", "0 rows"),
        ("0.0001 O.5\n0.9999 0.1", "line 1: expected"),
        ("O.0001 0.5\n0.9999 0.1", "line 1: expected"),
        ("0.5 0.1 7\n0.5 0.2 9", "line 1: .* column 3 is not explained"),
        ("0.5 0.1\n0.5", "line 2: .* one of them is missing"),
        ("0.5 0.1 good\n0.5 O.2 bad", "line 2: .*'O.2' is not a number"),
        ("mass,crossover,note\n,0.001,good\n0.3,0.1,bad", "line 2: expected"),
        ("half is at 1e-2\n0.25 0.1\n0.25 0.2", "add up to 1.*line 1 was not read as data"),
        ("mass = [0.5, 0.5]\ncrossover = [0.1]", "2 masses, but 1 crossovers"),
    ],
)
def test_bad_channel_files(tmp_path, text, message):
    (tmp_path / "c").write_text(text)
    with pytest.raises(InputError, match=message):
        read_channel_file(tmp_path / "c")


@pytest.mark.parametrize(
    "text",
    [
        "0.5 0.25 0.125 0.125\n0.01 0.02 0.1 0.2",
        "0.5 0.01 0.25 0.02\n0.125 0.1 0.125 0.2",
        "0 1 2 3\n0.5 0.25 0.125 0.125\n0.01 0.02 0.1 0.2",
    ],
)
def test_channel_files_on_their_side_or_folded(tmp_path, text):
    (tmp_path / "c").write_text(text)
    rows = ((0.5, 0.01), (0.25, 0.02), (0.125, 0.1), (0.125, 0.2))
    assert read_channel_file(tmp_path / "c").rows == rows

"""What the commands say, and how soon."""

import csv
import json
import re
import warnings

import pytest

import polargen
from polargen import DesignError, InputError, gateware, nr
from polargen.cli import polargen as command_line
from tests.helpers import cli, cli_json, needs


class Constructing(Exception):
    pass


def stop_at_construction(label, fraction):
    raise Constructing


@pytest.mark.long
@needs("iverilog")
def test_a_gaussian_channel_is_shown_in_decibels_everywhere(tmp_path):
    """At rate 1/4, Es/N0 is 6.02 dB under Eb/N0."""
    shown, bundle = "AWGN(sigma=0.7088, Eb/N0 6.00 dB, Es/N0 -0.02 dB)", tmp_path / "b"
    code = ["--n", 4, "--k", 4, "--crc", "0x13", "--channel", "awgn:ebn0=6"]
    built = cli("build", *code, "--out", bundle)
    outs = ["--channel", "awgn:ebn0=6", "--channel", "bsc:0.1", "--out", tmp_path / "c.csv"]
    cli("report", bundle)
    texts = [
        built.stdout,
        built.stderr,
        cli("construct", *code, "--out", tmp_path / "c.h").stdout,
        cli("construct", *code, "--budget", 1e-9, status=1).stderr,
        cli("sim", bundle, "--simulator", "icarus", "--frames", 20).stdout,
        cli("curve", bundle, *outs).stdout,
        *((bundle / name).read_text() for name in ("README.md", "reports/report.html")),
        (bundle / "rtl/polar_16_4_decoder.v").read_text(),
        (tmp_path / "c.h").read_text(),
    ]
    assert [shown in text for text in texts] == [True] * len(texts)
    assert not any(re.search(r"sigma=[\d.]+\)|-bit messages", text) for text in texts)
    assert "0x13, 4 bits, x^4 + x + 1" in built.stdout
    rows = csv.DictReader((tmp_path / "c.csv").read_text().splitlines())
    assert [(row["ebn0_db"], row["esn0_db"]) for row in rows] == [("6.0", "-0.0206"), ("", "")]
    read_back = cli_json("construct", "--frozen-file", tmp_path / "c.h", *code)
    assert read_back["info"] == json.loads((bundle / "manifest.json").read_text())["info"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("flags", "warning"),
    [
        ("--rate 0.25 --rate=1/2", "--rate 0.25 and --rate 1/2 were given; the last counts"),
        ("--rate .5 --plain --no-plain", "--plain and --no-plain were given"),
        ("--rate 0.5 --rate 1/2 --plain --plain", None),
        ("--rate 0.5 --crc 0x07", "0x7 is a CRC of 2 bits"),
    ],
)
def test_a_doubtful_flag_gets_a_warning_and_the_last_value_counts(flags, warning):
    done = cli("construct", "--n", 4, *flags.split(), "--json")
    assert json.loads(done.stdout)["k"] == 8
    assert [warning in line for line in done.stderr.splitlines()] == [True] * bool(warning)


@pytest.mark.long
def test_a_polynomial_in_a_config_file_gets_its_warning_once_and_a_stored_one_none(tmp_path):
    (tmp_path / "c.toml").write_text('n = 6\nk = 8\ncrc = 0x8005\nout = "ip"')
    (line,) = cli("build", "--config", tmp_path / "c.toml").stderr.splitlines()
    assert line.endswith("it is 0x18005")
    assert "0x18005" not in cli("report", tmp_path / "ip").stderr


@pytest.mark.parametrize(("command", "sections"), [("build", 11), ("construct", 5)])
def test_help_has_every_option_once_under_a_heading(command, sections):
    parts = re.split(r"\n\n\S.*:\n", cli(command, "--help").stdout)[1:]
    flags = [re.findall(r"^  (--[\w-]+)", part, re.MULTILINE) for part in parts]
    assert len(parts) == sections and max(map(len, flags)) <= 8
    listed = [flag for part in flags for flag in part]
    assert listed == [option.opts[0] for option in command_line.commands[command].params]


@pytest.mark.parametrize(
    ("out", "cause"),
    [
        ("file", "is not a folder"),
        ("file/below", "Not a directory"),
        ("mine", "README.md is in the way"),
        ("x" * 300, "too long"),
        ("/proc/bundle", "cannot write"),
        (None, "build is not a folder"),
    ],
    ids=range(6),
)
def test_a_bad_out_is_refused_before_constructing(tmp_path, monkeypatch, out, cause):
    monkeypatch.chdir(tmp_path)
    for name in ("file", "build", "mine/README.md"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    for options in ({"n": 10, "rate": 0.5}, {"nr": "all"}):
        with pytest.raises(InputError, match=cause):
            polargen.build(out, progress=stop_at_construction, **options)
    assert sorted(tmp_path.rglob("*")) == before


def test_and_so_is_one_of_construct(tmp_path):
    """The code itself would be refused with status 1."""
    (tmp_path / "file").touch()
    hopeless = ["construct", "--n", 4, "--k", 15, "--channel", "bsc:0.4", "--budget", 1e-9]
    for flag, name in (("--out", "c.json"), ("--plot", "c.png")):
        assert "Not a directory" in cli(*hopeless, flag, tmp_path / "file" / name, status=2).stderr


@pytest.mark.filterwarnings("ignore:.*may take minutes")
@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"n": 20, "rate": 0.5}, "the most is 512 Gb/s, from --arch pipelined"),
        ({"n": 10, "rate": 0.5}, "the most is"),
        ({"n": 12, "rate": 0.5, "llrs_per_beat": 1, "clock_mhz": 200}, "with your --llrs"),
        ({"length": 3000, "channel": "bsc:0.01", "lanes": 4}, "can exceed 640 Mb/s"),
        ({"n": 12, "k": 2048, "list": 8, "crc": "crc11"}, "can exceed 2.24 Gb/s"),
    ],
    ids=range(5),
)
def test_a_hopeless_throughput_is_refused_before_constructing(tmp_path, options, refusal):
    options |= {"out": tmp_path, "progress": stop_at_construction}
    with pytest.raises(DesignError, match=refusal) as caught:
        polargen.build(throughput="900T", **options)
    stated = re.search(r"(?:most is|exceed) (.*?b/s)", str(caught.value))[1]
    with pytest.raises(Constructing):
        polargen.build(throughput=stated, **options)


def test_the_most_that_is_stated_beforehand_is_what_the_cores_reach(tmp_path):
    options = {"n": 9, "rate": 0.5, "arch": "pipelined", "llrs_per_beat": 4, "internal_bits": 7}
    with pytest.raises(DesignError, match="the most is 500 Mb/s"):
        polargen.build(tmp_path, throughput="501M", progress=stop_at_construction, **options)
    with warnings.catch_warnings(action="ignore"):
        manifest = polargen.build(tmp_path, throughput="500M", **options)
    assert manifest["clock_mhz"] * 512 / manifest["decoder"]["interval_cycles"] == 500


@pytest.mark.parametrize(
    ("options", "step", "warning"),
    [
        ({"n": 13, "throughput": "500G"}, "Writing Verilog", "minutes and gigabytes"),
        ({"n": 18, "channel": "awgn"}, "", "designing this decoder"),
        ({"n": 12, "masses": 1024}, "", "with up to 1024 masses"),
        ({"n": 10, "list": 8, "crc": "crc24c", "metric": "decoder", "budget": 1e-9}, "", "design"),
        ({"n": 10, "arch": "unrolled"}, "Writing Verilog", None),
        ({"n": 12, "list": 8, "crc": "crc11"}, "", None),
    ],
    ids=range(6),
)
def test_a_warning_comes_before_a_step_of_minutes(tmp_path, options, step, warning):
    def stop(label, fraction):
        if label.startswith(step):
            raise Constructing

    with (
        warnings.catch_warnings(record=True, action="always") as caught,
        pytest.raises(Constructing),
    ):
        polargen.build(tmp_path, rate=0.5, progress=stop, **options)
    said = [str(each.message) for each in caught if "may take" in str(each.message)]
    assert [warning in text for text in said] == [True] * bool(warning)


CONSTRUCTION = polargen.construct(4, k=6)
CODE, FORMATS = CONSTRUCTION.code, {"llr_bits": 3, "internal_bits": 4}
MODEL = polargen.FixedPointDecoder.for_code(CODE, **FORMATS)
RAGGED = [[1] * 16, [1] * 15]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: CODE.encode(RAGGED), "messages is ragged"),
        (lambda: MODEL.decode(RAGGED), "llrs is ragged"),
        (lambda: MODEL.quantise(RAGGED), "llrs is ragged"),
        (lambda: polargen.decode_float(CODE, RAGGED), "llrs is ragged"),
        (lambda: nr.decode("uci", RAGGED, 12), "llrs must be an array"),
        (lambda: polargen.PolarCode(4, RAGGED), "info is ragged"),
        (lambda: polargen.construct(4, k=2, order=RAGGED), "order is ragged"),
        (lambda: gateware.Decoder(CODE), "must be a FixedPointDecoder .* not of type PolarCode"),
        (lambda: gateware.Decoder(nr.CoreModel(2)), "not of type CoreModel"),
        (lambda: gateware.Encoder(MODEL), "must be a PolarCode.* give its .code"),
        (lambda: polargen.decode_float(CONSTRUCTION, [1] * 16), "give its .code"),
        (lambda: polargen.FixedPointDecoder.for_code(CONSTRUCTION, **FORMATS), "give its .code"),
        (
            lambda: polargen.ListDecoder.for_code(
                MODEL, list_size=2, path_metric_bits=5, **FORMATS
            ),
            "give its .code",
        ),
        (lambda: polargen.load_decoder({"format": 1}), "must be a bundle's path"),
    ],
    ids=range(14),
)
def test_the_wrong_kind_of_argument_is_an_input_error(call, cause):
    with pytest.raises(InputError, match=cause):
        call()

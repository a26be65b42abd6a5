"""Dead and faint inputs, and real ones."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from polargen import InputError, nr
from polargen.families.nr.simulation import NrCores, Traffic
from polargen.limits import CRC_FAILED
from polargen.nr.size import MESSAGE_BITS, Size
from tests.helpers import data_file
from tests.nr.helpers import cases_for

SIZES = [("uci", 12, 216), ("uci", 24, 40), ("uci", 24, 96), ("uci", 20, 700), ("bch", 32, 864)]
DECODERS = {"core": nr.CoreModel(8).decode, "float": nr.decode}
each_decoder = pytest.mark.parametrize("decode", DECODERS.values(), ids=DECODERS)
faint_on_purpose = pytest.mark.filterwarnings("ignore:the core rounds", "ignore:.*look like bits")


@faint_on_purpose
@each_decoder
@pytest.mark.parametrize(("link", "A", "E"), SIZES)
def test_at_no_scale_do_more_wrong_blocks_pass_than_random_words_would(decode, link, A, E):
    random, blocks = np.random.default_rng(0), 400
    expected = blocks * 8 / 2 ** Size(link, A, E).crc.bits
    for scale in (0, 0.15, 0.2, 0.3, 0.5, 0.7, 1, 1.4, 2, 12, 400):
        messages = random.integers(0, 2, (blocks, A))
        received = random.normal(0.3 - 0.6 * nr.encode(link, messages, E), 1)
        decoded, passed = decode(link, np.rint(received * scale).clip(-127, 127).astype(int), A)
        wrong_passes = (passed & (decoded != messages).any(axis=1)).sum()
        assert wrong_passes <= expected + 4 * expected**0.5 + 1, scale


@each_decoder
def test_silence_is_no_dci_for_any_rnti(decode):
    """For some A, the leading ones leave a remainder that an RNTI cancels."""
    found = 0
    for A in MESSAGE_BITS["dci"]:
        size = Size("dci", A, 216)
        for first in np.eye(4, size.data_bits, -1, np.uint8):  # Words that a list of ties holds.
            checks = size.crc.of(np.append(np.ones(24, np.uint8), first))
            if not checks[:8].any():
                found, rnti = found + 1, int("".join(map(str, checks)), 2)
                assert not decode("dci", [0] * 216, A, rnti=rnti)[1]
    assert found


def test_llrs_that_are_too_small_for_single_precision_are_silence():
    assert not nr.decode("uci", 1e-60 * (1 - 2.0 * nr.encode("uci", [1] * 24, 96)), 24)[1]


@faint_on_purpose
@each_decoder
@pytest.mark.parametrize(("link", "A", "E"), [*SIZES, ("uci", 20, 31), ("uci", 361, 1089)])
def test_the_all_zero_message_passes_when_it_was_sent(decode, link, A, E):
    llrs = np.full(E, 2)
    llrs[:3] = 0  # A list fills these in, even at a rate of 1.
    decoded, passed = decode(link, llrs, A)
    assert passed and not decoded.any()


@pytest.mark.long
def test_the_verilog_marks_just_the_blocks_with_too_few_non_zero_llrs(variant):
    cases, random = cases_for(variant, "decoder"), np.random.default_rng(0)
    sizes = [*cases.spread(), *(cases.random_size() for _ in range(40))]
    pairs = [(size, spare) for size in sizes for spare in random.permutation([-1, 0])]
    batch = [cases.faint(*pair) for pair in pairs]
    for (size, spare), case in zip(pairs, batch, strict=True):
        # DCI's zeros are not all-zero codewords, so ties may lose them.
        assert case.user == CRC_FAILED * (spare < 0) or (size.link == "dci" and not spare), size
    for traffic in (Traffic(), Traffic(stalls=0.99)):
        assert not NrCores.of(variant).check("decoder", batch, traffic).framing_errors


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("nr_unit_steps", "rounds inputs under ±2 to zero"),
        ("nr_weak_llrs", "rounds 100% of these llrs to zero"),
    ],
)
def test_a_script_whose_inputs_round_to_nothing(name, warning, capsys):
    with pytest.warns(RuntimeWarning, match=warning) as caught:
        runpy.run_path(str(Path(__file__).parent / f"inputs/{name}.py"))
    assert capsys.readouterr().out == "right: False passed: False\n"
    assert [Path(each.filename).stem for each in caught] == [name]


def test_a_script_that_gives_bits_for_llrs():
    with pytest.warns(RuntimeWarning, match="look like bits, not LLRs"):
        runpy.run_path(str(Path(__file__).parent / "inputs/bits_as_llrs.py"))


@each_decoder
def test_scaling_does_not_hide_bits(decode):
    with pytest.warns(RuntimeWarning, match="all 0 or 16, so they look like bits"):
        decode("uci", 16 * nr.encode("uci", [1] * 24, 96).astype(int), 24)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("internal_bits", [5, 7, 9])
def test_the_advice_for_hard_decisions_works(internal_bits):
    model, message = nr.CoreModel(8, internal_bits), [1, 1, 0, 1] * 6
    bits = nr.encode("uci", message, 96)
    bits[5] ^= 1
    with pytest.raises(InputError, match=r"use 16 - 32 \* bits.astype\(int\)"):
        model.decode("uci", bits, 24)
    decoded, passed = model.decode("uci", 16 - 32 * bits.astype(int), 24)
    assert passed and decoded.tolist() == message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("A", "E", "esn0"), [(12, 8192, -27), (64, 216, -2), (990, 1024, 8)])
def test_true_llrs_get_no_warning_at_any_rate(A, E, esn0):
    model, mean = nr.CoreModel(2), 4 * 10 ** (esn0 / 10)
    llrs = np.random.default_rng(0).normal(mean, (2 * mean) ** 0.5, (4, E))
    assert model.decode("uci", model.quantise(llrs), A)[0].shape == (4, A)


def captures():
    """Blocks that were demodulated from srsRAN's IQ recordings, with a mean size of 40."""
    rows = list(map(json.loads, data_file("nr/captures.jsonl").read_text().splitlines()))
    assert len(rows) == 8
    for row in rows:
        message = np.unpackbits(np.frombuffer(bytes.fromhex(row["message"]), np.uint8))[: row["A"]]
        yield Size(row["link"], row["A"], row["E"]), row["rnti"], np.array(row["llrs"]), message


@pytest.mark.filterwarnings("error")
@each_decoder
def test_captures_through_the_models(decode):
    for size, rnti, llrs, message in captures():
        decoded, passed = decode(size.link, llrs, size.A, rnti=rnti)
        assert passed and (decoded == message).all()
        assert (nr.encode(size.link, message, size.E, rnti=rnti) == (llrs < 0)).all()


@pytest.mark.long
def test_captures_through_the_verilog_and_then_turned_down_to_nothing(every_link):
    cases, batch = cases_for(every_link, "decoder"), []
    for size, rnti, llrs, message in captures():
        for divisor in (1, 8, 200):
            case = cases.answered(
                size, rnti, np.rint(llrs / divisor).astype(np.int8).view(np.uint8)
            )
            due = {"outputs": message, "user": 0} if divisor < 200 else {"user": CRC_FAILED}
            batch.append(case._replace(**due))
    assert not NrCores.of(every_link).check("decoder", batch).framing_errors

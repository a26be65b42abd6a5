"""`polargen.nr`, against other projects' vectors and curves."""

import hashlib
import json
from itertools import pairwise

import numpy as np
import pytest

from polargen import InputError, nr
from polargen.decoding.compiled.lists import surviving_bits
from polargen.nr.cases import SPREAD, Cases
from polargen.nr.layout import layout_of
from polargen.nr.receiving import FloatReceiver, plain_search, summed_copies
from polargen.nr.size import Size, parse_size
from polargen.nr.tables import RELIABILITY_ORDER
from tests.helpers import data_file


def vectors(name):
    for line in data_file(f"nr/vectors/{name}.jsonl").read_text().splitlines():
        row = json.loads(line)
        message, codeword = (
            np.unpackbits(np.frombuffer(bytes.fromhex(row[field]), np.uint8), count=row[count])
            for field, count in (("message", "A"), ("codeword", "E"))
        )
        yield row, message, codeword


def noisy(size, frames, esn0, rnti=0):
    random, sigma = np.random.default_rng(size.A), (2 * 10 ** (esn0 / 10)) ** -0.5
    messages = random.integers(0, 2, (frames, size.A))
    sent = nr.encode(size.link, messages, size.E, rnti=rnti)
    return messages, 2 * random.normal(1 - 2.0 * sent, sigma) / sigma**2


@pytest.mark.parametrize("name", ["maunder", "matlab_dci", "sionna"])
def test_outside_vectors_encode_and_decode(name):
    rows = list(vectors(name))
    assert rows
    for row, message, codeword in rows:
        link, size = row["link"], Size(row["link"], row["A"], row["E"])
        assert (size.segments, size.K, size.N, size.mode) == tuple(
            map(row.get, ("C", "K", "N", "mode"))
        )
        assert (nr.encode(link, message, size.E, rnti=row["rnti"]) == codeword).all()
        for decode, llr in ((nr.decode, 1.0), (nr.CoreModel(2).decode, 9)):
            decoded, passed = decode(link, np.where(codeword, -llr, llr), size.A, rnti=row["rnti"])
            assert passed and (decoded == message).all()


def test_the_reliability_order_is_the_standards():
    digest = hashlib.sha256(" ".join(map(str, RELIABILITY_ORDER)).encode()).hexdigest()
    assert digest.startswith("a857f2fcc9098028")


@pytest.mark.parametrize(
    ("curve", "size"), [("PUCCH_0.001_54", "uci:12,54"), ("PDCCH_0.001_108", "dci:8,108")]
)
def test_a_published_point_is_reached(curve, size):
    """Neither is without the parity-check bits, or the known padding."""
    size, table = (
        parse_size(size),
        np.loadtxt(data_file(f"nr/curves/SNR_vs_A_{curve}_8_1_100_0.txt")),
    )
    messages, llrs = noisy(size, 100_000, dict(table)[size.A] - 3.01, rnti=77)
    decoded, passed = nr.decode(size.link, llrs, size.A, rnti=77)
    assert 20 < ((decoded != messages).any(axis=1) | ~passed).sum() <= 100


@pytest.mark.parametrize(
    "receiver",
    [
        FloatReceiver(4),
        nr.CoreModel(*np.int8([8, 7, 9])),
        nr.CoreModel(1, 5),
        nr.CoreModel(2, 9, 16),
    ],
)
def test_the_compiled_search_decides_as_the_plain_one(receiver):
    cases = Cases(["uci", "dci", "bch"], nr.CoreModel(1), np.random.default_rng(0), surviving_bits)
    for size in SPREAD:
        llrs = np.array([cases.legal(size).inputs.view(np.int8) for _ in range(4)])
        plain, fast = (receiver.receive(size, llrs, 0, s) for s in (plain_search, surviving_bits))
        assert all((a == b).all() for a, b in zip(plain[:-1], fast[:-1], strict=True))
        assert receiver.list_size == 1 or (plain.metrics == fast.metrics).all()


@pytest.mark.long
@pytest.mark.parametrize(("size", "esn0"), [("uci:192,216", 5.0), ("uci:12,864", -15.5)])
def test_the_default_scale_suits_high_and_low_rates(size, esn0):
    """At the high rate, a tenth of a decibel is 1.5 times the errors."""
    size, model = parse_size(size), nr.CoreModel(8)
    messages, llrs = noisy(size, 60_000, esn0)
    results = nr.decode("uci", llrs, size.A), model.decode("uci", model.quantise(llrs), size.A)
    ideal, own = ((decoded != messages).any(axis=1).sum() for decoded, _ in results)
    assert ideal > 50 and own < 1.2 * ideal


@pytest.mark.parametrize("internal_bits", [7, 8, 9])
def test_the_metrics_that_do_not_saturate_at_the_lowest_rate(internal_bits):
    _, llrs = noisy(Size("uci", 54, 8192), 500, -20.5)
    own = nr.CoreModel(8, internal_bits)
    widths = 15, own.path_metric_bits, own.safe_metric_bits, own.safe_metric_bits - 1
    models = (nr.CoreModel(8, internal_bits, bits) for bits in widths)
    wide, *others = (model.decode("uci", own.quantise(llrs), 54)[0] for model in models)
    assert [(each == wide).all() for each in others] == [True, True, False]


def test_a_longer_list_makes_fewer_errors():
    messages, llrs = noisy(Size("uci", 64, 216), 2000, -3.5)
    lists = [nr.decode("uci", llrs, 64, list_size=paths)[0] for paths in (1, 2, 8, 32)]
    errors = [(decoded != messages).any(axis=1).sum() for decoded in lists]
    assert all(more > 1.3 * fewer > 0 for more, fewer in pairwise(errors))


def test_every_copy_is_summed():
    size, llrs = Size("uci", 12, 8191), np.random.default_rng(0).integers(-99, 99, (1, 8191))
    sums = np.bincount(layout_of(size).sent, llrs[0])
    assert (summed_copies(size, llrs) == sums).all()


def test_the_verdict():
    _, llrs = noisy(Size("dci", 40, 216), 1, 5, rnti=0x8001)
    assert [nr.decode("dci", llrs[0], 40, rnti=r)[1] for r in (0x8001, 1, 0x8000)] == [1, 0, 0]
    assert [nr.decode(link, np.zeros(864), 32)[1] for link in ("uci", "bch", "dci")] == [0, 0, 0]
    for spoilt in (slice(0, 600), slice(600, 1200)):
        _, llrs = noisy(Size("uci", 401, 1201), 1, 5)
        assert nr.decode("uci", llrs, 401)[1].all()
        llrs[:, spoilt] = np.random.default_rng(0).normal(size=600)
        assert not nr.decode("uci", llrs, 401)[1].any()


@pytest.mark.parametrize("shape", [(), (0,), (2, 3), (40,)])
@pytest.mark.parametrize("size", [Size("uci", 361, 1089), Size("dci", 100, 140)], ids=str)
def test_any_batch_and_infinite_llrs(shape, size):
    messages = np.random.default_rng(0).integers(0, 2, (*shape, size.A))
    sent = nr.encode(size.link, messages, size.E)
    decoded, passed = nr.decode(size.link, np.where(sent, -np.inf, np.inf), size.A)
    assert (sent.shape, passed.shape) == ((*shape, size.E), shape)
    assert passed.all() and np.array_equal(decoded, messages)


@pytest.mark.parametrize(
    ("link", "A", "E", "message"),
    [
        ("uci", 11, 100, "from 12 to 1706, not 11"),
        ("uci", 1707, 4000, "from 12 to 1706"),
        ("uci", 12, 20, "from 21 to 8192, not 20"),
        ("uci", 359, 8193, "from 370 to 8192"),
        ("uci", 360, 16386, "from 371 to 16385"),
        ("uci", 1013, 1035, "from 1036 to 16385"),
        ("dci", 1, 35, "from 36 to 8192"),
        ("dci", 141, 432, "from 1 to 140"),
        ("bch", 32, 432, "must be 864"),
        ("bch", 24, 864, "must be 32"),
        ("pdcch", 40, 108, "uci, dci, bch"),
    ],
)
def test_an_illegal_size_gives_the_legal_range(link, A, E, message):
    with pytest.raises(InputError, match=message):
        nr.encode(link, np.zeros(A), E)
    with pytest.raises(InputError, match=message):
        nr.decode(link, np.ones(E), A)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nr.encode("dci", [2] * 40, 108), "only 0 and 1"),
        (lambda: nr.encode("dci", 1, 108), "last axis"),
        (lambda: nr.encode("dci", [1] * 40, 108.0), "not 108.0"),
        (lambda: nr.encode("dci", [1] * 40, 108, rnti=1 << 16), "rnti"),
        (lambda: nr.decode("dci", np.ones(108, np.uint8), 40), "signed"),
        (lambda: nr.decode("dci", [np.nan] * 108, 40), "NaN"),
        (lambda: nr.decode("dci", np.ones(108), 40, list_size=3), "power of two"),
        (lambda: nr.CoreModel(8, llr_scale=10**400), "from 1 to 127"),
        (lambda: nr.CoreModel(8).decode("dci", np.ones(108), 40), "quantise"),
        (lambda: nr.CoreModel(8).decode("dci", [128] * 108, 40), "-128 to 127"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()

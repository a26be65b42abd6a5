"""How much the status tells: of the channel, of whether a block was sent, and of its RNTI.

It takes about six minutes on one core.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import print_markdown
from numpy.typing import NDArray
from scipy.stats import norm

import polargen
from polargen import nr
from polargen.decoding.compiled.lists import surviving_bits
from polargen.families import open_bundle
from polargen.families.nr.simulation import NrCores
from polargen.measure.native import NativeCores
from polargen.nr.cases import Cases
from polargen.nr.size import Size

RANDOM, NR_MODEL, RNTI = np.random.default_rng(1), nr.CoreModel(8), 0x4601
FRAMES, POOLED, BLOCKS = 20_000, 100, 20_000
DESIGN_SIGMA = 0.6487  # What `build` finds for the code of the manual's example.
Status = dict[str, NDArray]


def fixed_model(channel: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        polargen.build(folder, length=1200, k=600, crc="crc16", channel=channel, status=True)
        return polargen.load_decoder(folder)


def random_signs(model: Any) -> NDArray:
    return 1 - 2.0 * model.code.encode(RANDOM.integers(0, 2, (FRAMES, model.code.k)))


def means(status: Status, field: str, frames: int) -> NDArray:
    """Of so many frames that passed."""
    values = status[field][~status["crc_failed"]]
    return values[: len(values) // frames * frames].reshape(-1, frames).mean(axis=1)


def span(estimates: NDArray, style: str) -> str:
    return " to ".join(format(end, style) for end in np.percentile(estimates, [5, 95]))


def crossover_estimates() -> Iterator[list[object]]:
    model = fixed_model("bsc")
    for crossover in (0.003, 0.01, 0.04, 0.06):
        flips = np.where(RANDOM.random((FRAMES, model.code.length)) < crossover, -1, 1)
        _, status = model.decode_with_status((random_signs(model) * flips).astype(np.int8))
        rates = (means(status, "corrected_bits", n) / model.code.length for n in (1, POOLED))
        yield [crossover, f"{status['crc_failed'].mean():.1%}", *(span(r, ".4f") for r in rates)]


def snr_estimates() -> Iterator[list[object]]:
    """The receiver's gain is that for the design's noise, whatever the noise is."""
    model, levels = fixed_model(f"awgn:sigma={DESIGN_SIGMA}"), np.linspace(12, -6, 1801)
    gain, limit = 2 * model.llr_scale / DESIGN_SIGMA**2, model.schedule.llr_limit
    sigmas = (2 * 10 ** (levels / 10)) ** -0.5
    beyond = norm.sf((1 + (np.arange(limit)[:, None] + 0.5) / gain) / sigmas) * model.code.length
    expected = {"corrected_bits": beyond[0], "corrected_sum": beyond.sum(axis=0)}
    for esn0 in (-0.5, 1, 3, 5):
        received = RANDOM.normal(random_signs(model), (2 * 10 ** (esn0 / 10)) ** -0.5)
        _, status = model.decode_with_status(np.rint(gain * received).astype(np.int8))
        spans = (
            span(np.interp(means(status, field, frames), expected[field], levels), ".2f")
            for frames in (1, POOLED)
            for field in expected
        )
        yield [esn0, f"{status['crc_failed'].mean():.1%}", *spans]


def nr_signs(size: Size) -> NDArray:
    messages = RANDOM.integers(0, 2, (BLOCKS, size.A))
    return 1 - 2.0 * nr.encode(size.link, messages, size.E, rnti=RNTI)


def nr_inputs(signs: NDArray, esn0: float) -> NDArray:
    variance = 1 / (2 * 10 ** (esn0 / 10))
    return NR_MODEL.quantise(2 * RANDOM.normal(signs, variance**0.5) / variance)


def nr_status(size: Size, inputs: NDArray, rnti: int | None = RNTI) -> Status:
    return NR_MODEL.decode_with_status(size.link, inputs, size.A, rnti=rnti)[1]


def noise_beside_blocks() -> Iterator[list[object]]:
    """Each Es/N0 gives a block error of about 1%. The limit then refuses another 1% at most."""
    cases = [
        (Size("uci", 12, 54), -3.3, RNTI),
        (Size("uci", 19, 216), -8.1, RNTI),
        (Size("dci", 40, 108), 0.0, None),
        (Size("dci", 40, 432), -7.3, None),
    ]
    for size, esn0, rnti in cases:
        signs = nr_signs(size)
        runs = (nr_status(size, nr_inputs(sent, esn0), rnti) for sent in (signs, 0 * signs))
        good, noise = ((s["path_metric"] / s["llr_sum"])[~s["crc_failed"]] for s in runs)
        limit = np.ceil(np.percentile(good, 99) * 1000) / 1000
        shares = (f"{n / BLOCKS:.2%}" for n in (len(noise), (noise <= limit).sum()))
        yield [f"`{size}`", esn0, f"{1 - len(good) / BLOCKS:.1%}", limit, *shares]


def aggregation_levels() -> Iterator[list[object]]:
    """Level 8 is the first half of level 16. A DCI at level 8 has noise or other data after it."""
    short, long = Size("dci", 40, 864), Size("dci", 40, 1728)
    for esn0 in (-11, -8, 0):
        cells = []
        for level, fading in ((16, 0), (16, 3), (8, None), (8, 0)):
            first, second = np.split(nr_signs(long), 2, axis=1)
            if level == 8:
                second = RANDOM.choice([-1, 1], second.shape) * (fading is not None)
            inputs = np.hstack([nr_inputs(first, esn0), nr_inputs(second, esn0 - (fading or 0))])
            low, high = (nr_status(size, inputs[:, : size.E]) for size in (short, long))
            own, whole = (each["llr_sum"] - 2 * each["path_metric"] for each in (low, high))
            both = ~low["crc_failed"] & ~high["crc_failed"]
            wrong = both & ((whole > 1.25 * own) != (level == 16))
            cells.append(f"{wrong.sum():,} of {both.sum():,}")
        yield [esn0, *cells]


def false_alarms() -> Iterator[list[object]]:
    size = Size("dci", 40, 108)
    for count, batches in ((1, 500), (8, 500), (1 << 16, 10)):
        rntis, passed = [RNTI + n for n in range(count)] if count <= 8 else None, 0
        for _ in range(batches):
            inputs = NR_MODEL.quantise(RANDOM.normal(0, 2, (BLOCKS, size.E)))
            passed += int(NR_MODEL.receive(size, inputs, rntis, surviving_bits).passed.sum())
        expected = batches * BLOCKS * NR_MODEL.list_size * count / 2**size.crc.bits
        yield [
            count if rntis else "any",
            f"{batches * BLOCKS:,}",
            f"{passed:,}",
            f"{expected:,.0f}",
        ]


def wrong_passes() -> Iterator[list[object]]:
    """Of real DCIs, when any RNTI is accepted."""
    size = Size("dci", 40, 108)
    for esn0 in (0, -2):
        inputs = nr_inputs(signs := nr_signs(size), esn0)
        messages, status = NR_MODEL.decode_with_status("dci", inputs, size.A, rnti=None)
        is_other = (nr.encode("dci", messages, size.E, rnti=RNTI) != (signs < 0)).any(axis=1)
        passed = ~status["crc_failed"]
        yield [esn0, passed.sum(), (passed & (is_other | (status["rnti"] != RNTI))).sum()]


def slot_clocks() -> Iterator[list[object]]:
    """44 candidates in the Verilog, at every aggregation level and two sizes, with a list of 8."""
    counts = {108: 6, 216: 6, 432: 5, 864: 3, 1728: 2}
    sizes = [Size("dci", A, E) for E, count in counts.items() for A in (39, 57) * count]
    cases = Cases(["dci"], NR_MODEL, RANDOM)
    for most in (None, 4, 8):
        rntis = [RNTI + n for n in range(most or 1)]
        blocks = [
            cases.answered(s, rntis, RANDOM.integers(256, size=s.E, dtype=np.uint8)) for s in sizes
        ]
        with tempfile.TemporaryDirectory() as folder:
            polargen.build(folder, nr="dci", rntis=most)
            cores = NrCores(NativeCores.of(open_bundle(Path(folder))))
            yield [len(rntis), f"{cores.check('decoder', blocks).ends[-1]:,}"]


if __name__ == "__main__":
    print_markdown(["Crossover", "Failed", "One frame", f"{POOLED} frames"], crossover_estimates())
    header = ["Es/N0", "Failed", "Bits, 1", "Sum, 1", f"Bits, {POOLED}", f"Sum, {POOLED}"]
    print_markdown(header, snr_estimates())
    header = ["Size", "Es/N0", "Failed", "Limit", "Noise passes the CRC", "And the limit"]
    print_markdown(header, noise_beside_blocks())
    header = ["Es/N0", "Level 16", "Half of it 3 dB down", "Level 8, then noise", "Then other data"]
    print_markdown(header, aggregation_levels())
    print_markdown(["RNTIs", "Blocks of noise", "Passed", "8 in 2^24 for each"], false_alarms())
    print_markdown(["Es/N0", "Passed with any RNTI", "Of which wrong"], wrong_passes())
    print_markdown(["RNTIs", "Clocks for 44 candidates"], slot_clocks())

"""Running one shard of batches, on any of the three engines."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel, Modulated
from ..codes.polar import checked_message_of, message_of, reorder
from ..decoding.compiled.batches import BATCH, Words, frames_of
from ..decoding.compiled.chain import (
    BatchDecoder,
    Chain,
    FrontEnd,
    Tally,
    count_errors,
    count_nonzero,
    draw_frames,
    new_tallies,
)
from ..decoding.compiled.ideal import IdealList, IdealNoise, IdealSc, IdealSymbols, recover_ratios
from ..decoding.compiled.lists import ListBatches
from ..decoding.compiled.retries import RetryBatches
from ..decoding.compiled.sc import ScBatches
from ..decoding.compiled.symbols import SymbolBatches
from ..decoding.interface import DecoderModel
from ..decoding.retries.decoder import RetryDecoder
from ..limits import CUT_SHORT
from .conditional.frames import ConditionalBatches
from .conditional.tables import tables_for
from .retries import among_clean_frames, lead_of, shard_batches, tally_stretch

# The coded bits in a shard, which takes about a tenth of a second.
_SHARD_BITS = {"model": 1 << 28, "float": 1 << 23, "rtl": 1 << 20}
_MOST_BATCHES = 1 << 13
# Drawing a frame on which SC goes wrong takes so many times as long as decoding it.
_DRAWING_COST = {"model": 32, "rtl": 1}
SYMBOL_COST = 16  # Likewise for sending a frame as symbols.
_ROWS_PER_CALL = 256


class _Twins(NamedTuple):
    """The compiled decoders of one kind of model."""

    fixed_point: Callable[[Any], BatchDecoder]
    ideal: Callable[[Any], IdealSc | IdealList] | None
    path_cost: int  # In the `model` engine, each of its paths takes this many times as long as SC.


_TWINS = {
    "sc": _Twins(ScBatches, IdealSc, 1),
    "list": _Twins(ListBatches, IdealList, 8),
    "retries": _Twins(RetryBatches, None, 1),
}


class Cores(Protocol):
    def check(self, role: str, inputs: NDArray, expected: NDArray, failed: Any = False) -> None:
        """Raise an error unless the Verilog gives what is expected."""


@dataclass(frozen=True)
class FixedJob:
    """The `PointJob` of a fixed code. It can be pickled, and run on another machine."""

    engine: str
    model: DecoderModel
    channel: Channel
    seed: int
    cores: Cores | None = None
    is_paired: bool = False  # Decoders with other input formats get the same noise.
    method: str = "plain"
    counts_marked: bool = False  # A right message that is marked is an error too.

    @property
    def shard_frames(self) -> int:
        """Stored checkpoints end on a shard's boundary, so a change here discards them."""
        if isinstance(self.model, RetryDecoder):
            return BATCH * shard_batches(self.model, self.weight)
        path_cost = _TWINS[self.model.kind].path_cost if self.engine == "model" else 1
        cost = self.model.list_size * path_cost
        if self.method == "conditional":
            cost = max(cost, _DRAWING_COST[self.engine])
        elif isinstance(self.channel, Modulated) and self.engine == "model":
            cost += SYMBOL_COST
        bits = cost * max(self.model.code.length, self.model.code.size)
        return BATCH * min(max(_SHARD_BITS[self.engine] // (BATCH * bits), 1), _MOST_BATCHES)

    @property
    def key(self) -> Words:
        method = "" if self.method == "plain" else f" {self.method}"
        return key_of(f"{self.seed} {self.channel.to_json()}{method}")

    @property
    def weight(self) -> float:
        """The block error is this times the chance that a frame counts as wrong."""
        return 1.0 if self.method == "plain" else tables_for(self.model.sc, self.channel).weight

    @property
    def block(self) -> int:
        """In frames. Errors in different blocks are independent, or nearly so."""
        model = self.model
        return BATCH * lead_of(model, self.weight) if isinstance(model, RetryDecoder) else 1

    def run(self, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
        return run_shard(self, first, frames, most_errors)


def key_of(text: str) -> Words:
    return np.frombuffer(hashlib.sha256(text.encode()).digest(), dtype="<u8").copy()


def run_shard(job: FixedJob, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
    """Run frames from `first` on. Returns the rows that `PointJob.run` describes."""
    engines = {"model": _model, "float": _ideal, "rtl": _hardware}
    engine = _at_full_rate if job.model.retries else engines[job.engine]
    found, errors = [], 0
    for start, tallies in engine(job, range(first // BATCH, -(-(first + frames) // BATCH))):
        rows = tallies.reshape(-1, tallies.shape[-1])[: first + frames - start * BATCH]
        bits, failed, cut_short = rows[:, 0], rows[:, 1], rows[:, 2:]
        wrong = np.flatnonzero(bits | failed * job.counts_marked | cut_short.any(axis=1))
        columns = [start * BATCH + wrong, bits[wrong], 1 - failed[wrong], cut_short[wrong]]
        if job.model.retries:
            blocks = columns[0] // job.block
            columns.append(np.arange(len(blocks)) - np.searchsorted(blocks, blocks))
        found.append(np.column_stack(columns))
        if (errors := errors + len(wrong)) >= most_errors:
            break
    return np.concatenate(found)[:most_errors]


def _parts(
    job: FixedJob, decoder: BatchDecoder | None = None
) -> tuple[Chain, FrontEnd, BatchDecoder]:
    model, chain = job.model, Chain.of(job.model.code, job.key, job.model.min_nonzero_llrs)
    decoder = decoder or _TWINS[model.kind].fixed_point(model)
    if job.method == "conditional":
        decoder = ConditionalBatches(model, job.channel, chain, decoder)
    elif isinstance(job.channel, Modulated):
        decoder = SymbolBatches(model, job.channel, decoder)
    return chain, FrontEnd.of(model, job.channel, job.is_paired), decoder


def _model(job: FixedJob, numbers: range) -> Iterator[tuple[int, Tally]]:
    (chain, front_end, decoder), rows, done = _parts(job), 1, 0
    # Calls grow, so that a noisy point stops early and a quiet one spends no time in Python.
    while chunk := numbers[done : done + rows]:
        tallies = new_tallies(len(chunk))
        decoder.count(chain, front_end, chunk.start, tallies)
        yield chunk.start, tallies
        done, rows = done + rows, min(4 * rows, _ROWS_PER_CALL)


class Frames(NamedTuple):
    """What goes into the cores and must come out, with a frame in each row."""

    messages: NDArray[np.uint8]
    sent: NDArray[np.uint8]
    llrs: NDArray[np.int8]
    decoded: NDArray[np.uint8]
    passed: NDArray[np.bool_]
    counted: NDArray[np.bool_]


def frames_of_batches(job: FixedJob, numbers: Iterable[int]) -> Frames:
    code, (chain, front_end, decoder) = job.model.code, _parts(job)
    sent_words, decoded_words, llr_rows, counted = [], [], [], []
    for batch in numbers:
        decoder.decode(chain, front_end, batch)
        sent_words.append(chain.codeword.copy())
        decoded_words.append(chain.decoded.copy())
        llr_rows.append(front_end.received.reshape(-1, BATCH).T.copy())
        counted.append(decoder.counted)
    sent, decoded = (frames_of(np.array(words)) for words in (sent_words, decoded_words))
    llrs = reorder(code, np.concatenate(llr_rows))
    messages, passed = checked_message_of(code, decoded)
    return Frames(
        message_of(code, sent),
        code.matching.send(reorder(code, sent)),
        llrs,
        messages,
        passed & job.model.has_evidence(llrs),
        np.concatenate(counted),
    )


def _hardware(job: FixedJob, numbers: range) -> Iterator[tuple[int, Tally]]:
    """The `rtl` engine, which sends the `model` engine's frames through the Verilog."""
    assert job.cores is not None
    messages, sent, llrs, expected, passed, counted = frames_of_batches(job, numbers)
    job.cores.check("encoder", messages, sent)
    job.cores.check("decoder", llrs < 0 if job.model.hard_input else llrs, expected, ~passed)
    wrong_bits = np.count_nonzero(messages != expected, axis=1) * counted
    yield numbers.start, np.column_stack([wrong_bits, ~passed & counted])


def _at_full_rate(job: FixedJob, numbers: range) -> Iterator[tuple[int, Tally]]:
    """The `model` and `rtl` engines of a decoder with retries."""
    model = job.model
    assert isinstance(model, RetryDecoder)
    lead, by_sc = lead_of(model, job.weight), replace(job, model=model.sc)
    stretch, rows = range(numbers.start - lead, numbers.stop + lead), None
    if job.cores:
        frames = frames_of_batches(by_sc, stretch)
        job.cores.check("encoder", frames.messages, frames.sent)
        is_plain = job.method == "plain"
        llrs = frames.llrs if is_plain else among_clean_frames(frames.llrs[frames.counted])
        decoded, marks = model.at_full_rate(llrs)
        job.cores.check("decoder", llrs < 0 if model.hard_input else llrs, decoded, marks)
        if is_plain:
            wrong_bits = np.count_nonzero(frames.messages != decoded, axis=1)
            rows = np.column_stack([wrong_bits, marks % CUT_SHORT, marks // CUT_SHORT])
    if rows is None:
        retries = RetryBatches(model)
        chain, front_end, source = _parts(by_sc, retries.first_attempts)
        rows = tally_stretch(retries, source, chain, front_end, stretch, job.weight)
    yield numbers.start, rows[lead * BATCH : -lead * BATCH]


def _ideal(job: FixedJob, numbers: range) -> Iterator[tuple[int, Tally]]:
    code, chain = job.model.code, Chain.of(job.model.code, job.key, job.model.min_nonzero_llrs)
    ideal = _TWINS[job.model.kind].ideal
    assert ideal is not None
    decoder = ideal(job.model)
    root, channel = decoder.ratios, job.channel
    noise = (
        IdealSymbols(channel, code)
        if isinstance(channel, Modulated)
        else IdealNoise(channel, code.length * BATCH)
    )
    received = np.zeros(code.length * BATCH) if code.rate_matching else root
    for batch in numbers:
        draw_frames(chain, batch)
        noise.fill(chain.state, chain.frame, received)
        count_nonzero(chain, received, 1.0)
        if code.rate_matching:
            recover_ratios(received, chain.first * BATCH, root)
        decoder.decode(chain)
        tallies = new_tallies(1)
        count_errors(chain, tallies[0])
        yield batch, tallies

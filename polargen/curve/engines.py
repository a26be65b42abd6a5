"""Running one shard of batches, on any of the three engines."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..channels import Channel
from ..codes.polar import message_of, reorder
from ..decoding.interface import DecoderModel
from ..decoding.schedule import prune
from ..runtime.kernels import kernel
from . import batches
from .batches import BATCH, Words
from .ideal_noise import IdealNoise
from .vector_decoders import compile_tree, decode_fixed, decode_ideal, value_type

if TYPE_CHECKING:
    from ..verify.native import NativeCores

# Coded bits in a shard: a tenth of a second or so.
_SHARD_BITS = {"model": 1 << 28, "float": 1 << 23, "rtl": 1 << 20}
_MOST_BATCHES = 1 << 13
_ROWS_PER_CALL = 256


@dataclass(frozen=True)
class Job:
    """All that a worker needs for one point, even on another machine."""

    engine: str
    model: DecoderModel
    channel: Channel
    seed: int
    cores: "NativeCores | None" = None

    @property
    def shard_frames(self) -> int:
        return BATCH * min(
            max(_SHARD_BITS[self.engine] // BATCH >> self.model.code.n, 1), _MOST_BATCHES
        )

    @property
    def key(self) -> Words:
        digest = hashlib.sha256(f"{self.seed} {self.channel.to_json()}".encode()).digest()
        return np.frombuffer(digest, dtype="<u8").copy()


def run_shard(job: Job, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
    """A row for each wrong frame, up to `most_errors`: its number, and its wrong bits."""
    engine = {"model": _model, "float": _ideal, "rtl": _hardware}[job.engine]
    found, errors = [np.zeros((0, 2), dtype=np.int64)], 0
    for start, counts in engine(job, range(first // BATCH, -(-(first + frames) // BATCH))):
        wrong = np.flatnonzero(counts[: first + frames - start * BATCH])
        found.append(np.column_stack([start * BATCH + wrong, counts[wrong]]))
        if (errors := errors + len(wrong)) >= most_errors:
            break
    return np.concatenate(found)[:most_errors]


class _Link(NamedTuple):
    """A code, a channel and a decoder, with one thread's memory for them."""

    key: Words
    mask: NDArray[np.bool_]
    systematic: bool
    program: NDArray
    limit: int
    is_bsc: bool
    table: NDArray[np.int8]
    edges: Words
    state: Words
    sent: Words
    received: NDArray[np.int8]
    llrs: NDArray
    bits: NDArray[np.int8]
    decoded: Words
    spare: NDArray[np.int32]


def _link(job: Job) -> _Link:
    code, schedule = job.model.code, job.model.schedule
    inputs = job.model.input_distribution(job.channel)
    is_bsc = np.delete(inputs, [schedule.llr_limit - 1, schedule.llr_limit + 1]).max() == 0
    if is_bsc:
        inputs = inputs[schedule.llr_limit - 1 : schedule.llr_limit + 2]
    return _Link(
        job.key,
        code.mask,
        code.systematic,
        compile_tree(schedule.root),
        schedule.internal_limit,
        bool(is_bsc),
        *batches.sampling_tables(inputs),
        state=np.zeros(4, np.uint64),
        sent=np.zeros(code.length, np.uint64),
        received=np.zeros(code.length * BATCH, np.int8),
        llrs=np.zeros(2 * code.length * BATCH, value_type(schedule.internal_limit)),
        bits=np.zeros(code.length * BATCH, np.int8),
        decoded=np.zeros(code.length, np.uint64),
        spare=np.zeros(2 * BATCH, np.int32),
    )


@kernel
def _send_and_decode(link: _Link, batch: int) -> None:
    batches.seed(link.state, link.key, batch)
    batches.draw_codewords(link.state, link.mask, link.sent)
    received = link.received
    if link.is_bsc:
        batches.through_bsc(link.state, link.sent, link.edges[0], received)
    else:
        batches.through_any(link.state, link.sent, link.table, link.edges, received)
    root = link.llrs[len(received) :]
    for i in range(len(received)):
        root[i] = received[i]
    decode_fixed(link.program, link.llrs, link.limit, link.bits, link.spare)
    batches.pack(link.bits, link.decoded)


@kernel
def _count_batches(link: _Link, first: int, counts: NDArray) -> None:
    for row in range(len(counts)):
        _send_and_decode(link, first + row)
        batches.count_errors(link.sent, link.decoded, link.mask, link.systematic, counts[row])


def _model(job: Job, numbers: range) -> Iterator[tuple[int, NDArray]]:
    link, rows, done = _link(job), 1, 0
    # Calls grow, so that a noisy point stops early and a quiet one spends no time in Python.
    while chunk := numbers[done : done + rows]:
        counts = np.zeros((len(chunk), BATCH), dtype=np.int64)
        _count_batches(link, chunk.start, counts)
        yield chunk.start, counts.ravel()
        done, rows = done + rows, min(4 * rows, _ROWS_PER_CALL)


def _hardware(job: Job, numbers: range) -> Iterator[tuple[int, NDArray]]:
    """The same frames as the model's, through the Verilog."""
    assert job.cores is not None
    code, link = job.model.code, _link(job)
    sent_words, decoded_words, llr_rows = [], [], []
    for batch in numbers:
        _send_and_decode(link, batch)
        sent_words.append(link.sent.copy())
        decoded_words.append(link.decoded.copy())
        llr_rows.append(link.received.reshape(-1, BATCH).T.copy())
    sent, decoded = (batches.frames_of(np.array(words)) for words in (sent_words, decoded_words))
    messages, expected = message_of(code, sent), message_of(code, decoded)
    llrs = reorder(code, np.concatenate(llr_rows))
    job.cores.check("encoder", messages, reorder(code, sent))
    job.cores.check("decoder", llrs < 0 if job.model.hard_input else llrs, expected)
    yield numbers.start, np.count_nonzero(messages != expected, axis=1)


def _ideal(job: Job, numbers: range) -> Iterator[tuple[int, NDArray]]:
    code, link = job.model.code, _link(job)
    program = compile_tree(prune(code.mask, {}))
    ratios = np.zeros(2 * code.length * BATCH)
    root, counts = ratios[code.length * BATCH :], np.zeros(BATCH, dtype=np.int64)
    noise = IdealNoise(job.channel, len(root))
    for batch in numbers:
        batches.seed(link.state, link.key, batch)
        batches.draw_codewords(link.state, link.mask, link.sent)
        noise.fill(link.state, link.sent, root)
        decode_ideal(program, ratios, link.bits)
        batches.pack(link.bits, link.decoded)
        batches.count_errors(link.sent, link.decoded, link.mask, link.systematic, counts)
        yield batch, counts

"""One size of 5G NR on one channel, on any of the three engines."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...channels import Awgn, Channel, Modulated
from ...decoding.compiled.batches import BATCH, Words
from ...decoding.compiled.ideal import fill_with_normals
from ...decoding.compiled.lists import surviving_bits
from ...limits import CRC_FAILED
from ...measure.engines import key_of
from ...nr.cases import Case, size_config
from ...nr.fixed_point import FixedPointReceiver, quantised
from ...nr.receiving import FloatReceiver, Receiver
from ...nr.sending import Bits, send
from ...nr.size import Size

if TYPE_CHECKING:
    from .simulation import NrCores

# The coded bits that are drawn from one seed, and those that a worker is given at a time.
_DRAWN_BITS, _SHARD_BITS = 1 << 19, 1 << 22


@dataclass(frozen=True)
class NrJob:
    """Every engine gets the same messages and the same noise."""

    engine: str
    model: FixedPointReceiver
    size: Size
    channel: Channel
    seed: int
    cores: "NrCores | None" = None

    @property
    def shard_frames(self) -> int:
        return self._drawn_frames * (1 if self.cores else _SHARD_BITS // _DRAWN_BITS)

    @property
    def key(self) -> Words:
        return key_of(f"{self.seed} {self.size} {self.channel.to_json()}")

    @property
    def _drawn_frames(self) -> int:
        return BATCH * max(_DRAWN_BITS // (BATCH * max(self.size.E, self.size.N)), 1)

    def run(self, first: int, frames: int, most_errors: int) -> NDArray[np.int64]:
        """A block that fails its CRC is an error, even if its message is right."""
        found, step, errors = [], self._drawn_frames, 0
        for start in range(first, first + frames, step):
            random = np.random.default_rng([*self.key.tolist(), start // step])
            wrong_bits, passed = self._try(random, min(step, first + frames - start))
            wrong = np.flatnonzero((wrong_bits > 0) | ~passed)
            found.append(np.column_stack([start + wrong, wrong_bits[wrong], passed[wrong]]))
            if (errors := errors + len(wrong)) >= most_errors:
                break
        return np.concatenate(found)[:most_errors]

    def _try(self, random: np.random.Generator, frames: int) -> tuple[NDArray, NDArray[np.bool_]]:
        size, rnti = self.size, int(random.integers(1 << 16))
        messages = random.integers(0, 2, (self._drawn_frames, size.A), np.uint8)[:frames]
        sent = send(size, messages, rnti)
        llrs, receiver = _through(self.channel, sent, self._drawn_frames, random), self._receiver
        if self.engine != "float":
            llrs = quantised(llrs, self.model.llr_scale)
        decoded, passed, *_ = receiver.receive(size, llrs, rnti, surviving_bits)
        if self.cores:
            config, marks = size_config(size, rnti), np.where(passed, 0, CRC_FAILED)
            if size.link in self.cores.native.specs["encoder"].links:
                pairs = zip(messages, sent, strict=True)
                self.cores.check("encoder", [Case(config, *pair, 0, size) for pair in pairs])
            rows = zip(llrs.view(np.uint8), decoded, marks.tolist(), strict=True)
            self.cores.check("decoder", [Case(config, *row, size=size) for row in rows])
        return np.count_nonzero(decoded != messages, axis=1), passed

    @property
    def _receiver(self) -> Receiver:
        return FloatReceiver(self.model.list_size) if self.engine == "float" else self.model


def _through(channel: Channel, sent: Bits, drawn: int, random: np.random.Generator) -> NDArray:
    """The true LLRs. Noise is drawn for `drawn` frames, however few of them are sent."""
    if isinstance(channel, Modulated):
        return channel.llrs(np.pad(sent, ((0, drawn - len(sent)), (0, 0))), random)[: len(sent)]
    signs = 1 - 2 * sent.astype(np.float32)
    if isinstance(channel, Awgn):
        noise = np.empty(drawn * sent.shape[1], np.float32)
        fill_with_normals(random.integers(1 << 64, size=4, dtype=np.uint64), noise)
        signs += channel.parameter * noise[: sent.size].reshape(sent.shape)
        return signs * (2 / channel.parameter**2)
    masses, crossovers = channel.mixture(upgraded=False)
    with np.errstate(divide="ignore"):
        llrs = np.log1p(-crossovers) - np.log(crossovers)
    chances = np.concatenate([masses * (1 - crossovers), masses * crossovers])
    outputs = np.concatenate([llrs, -llrs]).astype(np.float32)
    return signs * random.choice(outputs, sent.shape, p=chances / chances.sum())

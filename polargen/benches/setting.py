"""What run.py hands to the benches inside the simulator, and the counts that they hand back."""

import json
import os
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .reference import Reference


class Setting:
    def __init__(self, work: Path) -> None:
        settings = json.loads((work / "settings.json").read_text())
        self.manifest, self.frames = settings["manifest"], settings["frames"]
        self.input_distribution = np.array(settings["input_distribution"])
        self.reference = Reference(self.manifest)
        self.random = np.random.default_rng(settings["seed"])
        self.counts: Counter[str] = Counter()
        self._work = work

    def count(self, **amounts: int) -> None:
        self.counts.update(amounts)
        (self._work / "counts.json").write_text(json.dumps(self.counts))

    def random_messages(self, frames: int) -> NDArray:
        return self.random.integers(0, 2, (frames, self.reference.k), dtype=np.uint8)

    def through_channel(self, codewords: NDArray, distribution: NDArray) -> NDArray:
        """Decoder inputs, given the chance of each LLR from -L to L when 0 is sent."""
        edges = np.cumsum(distribution)[:-1] / np.sum(distribution)
        draws = self.random.random(codewords.shape)
        llrs = np.searchsorted(edges, draws, "right") - len(edges) // 2
        return self.reference.decoder_input(np.where(codewords, -llrs, llrs))


@cache
def setting() -> Setting:
    return Setting(Path(os.environ["POLARGEN_WORK"]))

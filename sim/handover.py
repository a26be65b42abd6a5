"""What run.py hands to the benches inside the simulator, and the counts that they hand back."""

import json
import os
from collections import Counter
from pathlib import Path

import numpy as np


class Handover:
    def __init__(self) -> None:
        self._work = Path(os.environ["POLARGEN_WORK"])
        self.settings = json.loads((self._work / "settings.json").read_text())
        self.manifest, self.frames = self.settings["manifest"], self.settings["frames"]
        self.random = np.random.default_rng(self.settings["seed"])
        self.counts: Counter[str] = Counter()

    def count(self, **amounts: int) -> None:
        self.counts.update(amounts)
        (self._work / "counts.json").write_text(json.dumps(self.counts))

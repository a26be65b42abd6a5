"""Sending a link's frames through helper-data cores, for `curve --engine rtl`."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...bundle.framing import Framing
from ...decoding.helper_data import HelperDataModel
from ...measure.native import NativeCores
from ...ports import HELPER


@dataclass(frozen=True)
class NativeKeyCores(NativeCores):
    """A frame XOR any helper data is a reading, so each frame gets random helper data."""

    model: HelperDataModel = field(kw_only=True)

    def check(
        self, role: str, inputs: NDArray, expected: NDArray, failed: ArrayLike = False
    ) -> None:
        model, spec = self.model, self.specs[role]
        readings = (expected if role == "encoder" else inputs).astype(np.uint8)
        shape = len(readings), model.code.length - model.code.k
        helper = np.random.default_rng(0).integers(0, 2, shape, np.uint8)
        readings[:, ~model.is_key] ^= helper
        marked = model.is_stuck(readings) | np.asarray(failed)
        if role == "encoder":
            self._compare(role, readings, helper, marked, {})
            return
        beats = Framing.of(spec.interface.stream(HELPER), helper, spec.helper_per_beat).pack(helper)
        self._compare(role, readings, expected * ~marked[:, None], marked, {HELPER: beats})

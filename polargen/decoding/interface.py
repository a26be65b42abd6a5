"""What bundles, curves, benches and reports know of a decoder."""

from abc import ABC, abstractmethod
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels import Channel, Floats
from ..codes.polar import PolarCode, message_of, reorder
from ..errors import InputError
from ..files.fields import Fields
from .bound import Bounds, input_distribution
from .llrs import require_llrs
from .schedule import Schedule

_VALUES_PER_BATCH = 1 << 20


class DecoderModel(ABC):
    """A bit-exact model. The chain round it is here; each kind finds codewords in its own way."""

    kind: ClassVar[str]  # Its key in the tables of manifests, gateware, engines and benches.
    title: ClassVar[str]
    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float

    @abstractmethod
    def find_codewords(self, llrs: NDArray) -> NDArray[np.uint8]:
        """From the tree's inputs to its decisions, both of shape (frames, 2^n)."""

    @abstractmethod
    def bound(self, channel: str | Channel) -> Bounds:
        """Lower and upper bounds on this decoder's block error, for uniformly random messages."""

    @abstractmethod
    def to_json(self) -> Fields:
        """Its fields in a manifest's `decoder`."""

    @classmethod
    @abstractmethod
    def from_json(cls, fields: Fields, code: PolarCode, lanes: int) -> Self:
        """Undo `to_json`, checking every field."""

    @property
    def hard_input(self) -> bool:
        return self.schedule.llr_bits == 1

    def input_distribution(self, channel: Channel) -> Floats:
        return input_distribution(self.schedule, channel, self.llr_scale)

    def quantise(self, llrs: ArrayLike) -> NDArray[np.int8]:
        """Turn a soft channel's LLRs, log P(0)/P(1), into decoder inputs."""
        values = require_llrs(llrs, self.code.length).astype(np.float64)
        if self.hard_input:
            return np.where(values < 0, -1, 1).astype(np.int8)
        limit = self.schedule.llr_limit
        return np.rint(np.clip(values * self.llr_scale, -limit, limit)).astype(np.int8)

    def decode(self, llrs: ArrayLike) -> NDArray[np.uint8]:
        """Decode integer inputs of shape (..., N) into messages of shape (..., K)."""
        values = require_llrs(llrs, self.code.length)
        if values.dtype.kind != "i":
            raise InputError(
                "decode takes signed integers; use quantise() for soft LLRs, "
                "or 1 - 2 * bits.astype(int) for hard bits"
            )
        frames = reorder(self.code, values.reshape(-1, self.code.length))
        if self.hard_input:
            frames = self.quantise(frames)
        batches = np.array_split(frames, 1 + frames.size // _VALUES_PER_BATCH)
        messages = message_of(self.code, np.concatenate(list(map(self.find_codewords, batches))))
        return messages.reshape(*values.shape[:-1], self.code.k)

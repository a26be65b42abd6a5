"""What bundles, curves, benches and reports know of a decoder."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..channels import Channel, Floats
from ..codes.polar import PolarCode, checked_message_of, reorder
from ..errors import InputError
from ..support.json_fields import Fields
from .bound import Bounds, RootInputs, block_error_bounds, input_distribution
from .evidence import min_nonzero_llrs
from .geometry import Geometry
from .llrs import require_llrs, warn_of_a_bad_scale, warn_of_hard_zeros
from .schedule import Schedule

VALUES_PER_BATCH = 1 << 20


class DecoderModel(ABC):
    """A bit-exact model. The chain round it is here; each kind finds codewords in its own way."""

    kind: ClassVar[str]  # Its key in the tables of manifests, gateware, engines and benches.
    title: ClassVar[str]  # To stand before "decoder".
    noun: ClassVar[str] = "decoder"
    # If so, it does better than its `sc`, by a margin that only a measurement can tell.
    is_measured: ClassVar[bool] = False
    first_format: ClassVar[int] = 1  # The oldest format of manifest that can hold this kind.
    code: PolarCode
    schedule: Schedule
    lanes: int
    llr_scale: float
    list_size: int
    flips: tuple[tuple[int, int], ...] = ()  # The threshold and the mask of each retry.
    # The cores in bundles of format 2 do not. Their messages are the same, so `==` ignores it.
    checks_evidence: bool

    @abstractmethod
    def find_codewords(self, llrs: NDArray) -> NDArray[np.uint8]:
        """From the tree's inputs to its decisions, both of shape (frames, 2^n)."""

    def search(self, llrs: NDArray) -> dict[str, NDArray]:
        """The `codewords`, and any fields of the status that tell how they were found."""
        return {"codewords": self.find_codewords(llrs)}

    @abstractmethod
    def bound(self, channel: str | Channel) -> Bounds:
        """Lower and upper bounds on this decoder's block error, for uniformly random messages.

        Where none is proven, as beyond QPSK, they are 0 and 1.
        """

    @abstractmethod
    def quickest_with(self, lanes: int) -> Self:
        """A decoder like this one, and no slower than any that `build` makes with those lanes."""

    @abstractmethod
    def to_json(self) -> Fields:
        """Its fields in a manifest's `decoder`."""

    @classmethod
    @abstractmethod
    def from_json(cls, fields: Fields, code: PolarCode, lanes: int) -> Self:
        """Undo `to_json`, checking every field."""

    def within(self, code: PolarCode, schedule: Schedule, lanes: int) -> Self:
        """This decoder as the end of a longer code's, whose earlier leaves are all frozen."""
        model: Any = self
        return replace(model, code=code, schedule=schedule, lanes=lanes)

    @property
    def retries(self) -> int:
        return len(self.flips)

    def llrs_per_beat(self, geometry: Geometry) -> int:
        """The width of its core's input, by default."""
        return geometry.code_bits

    @property
    def build_options(self) -> dict[str, Any]:
        """The options of `build` that ask for this kind of decoder, with their values."""
        return {}

    @property
    def summary_rows(self) -> list[tuple[str, str]]:
        """What `build` prints about this kind of decoder."""
        return []

    @property
    def remedy(self) -> str:
        """What to change if its block error is too high."""
        return "lower the rate, or lengthen the code"

    @property
    def is_bounded(self) -> bool:
        """If not, `bound` gives 0 and 1, and no output may present that as a result."""
        return True

    def proven_bounds(self, channel: Channel) -> Bounds | None:
        return self.bound(channel) if self.is_bounded and channel.is_memoryless else None

    def any_message_bound(self, channel: Channel) -> float | None:
        """An upper bound that holds for each message by itself, if one is proven.

        Hard input reads an LLR of 0 as a bit of 0, so only on a BSC are all messages alike to it.
        """
        is_symmetric = channel.family == "bsc" or not self.hard_input
        if not (self.is_bounded and channel.is_memoryless and is_symmetric):
            return None
        sc = self.sc
        return block_error_bounds(
            sc.schedule, channel, sc.llr_scale, sc.code.matching, any_message=True
        ).upper

    def is_measured_on(self, channel: Channel) -> bool:
        return self.is_measured or not channel.is_memoryless

    def sc_figure(self, channel: Channel) -> float:
        """To steer a search by: the upper bound of its `sc`, or beyond QPSK an estimate."""
        return self.sc.sc_figure(channel)

    @property
    def sc(self) -> "DecoderModel":
        """The SC decoder with the same leaves and widths."""
        return self

    @property
    def hard_input(self) -> bool:
        return self.schedule.llr_bits == 1

    @property
    def min_nonzero_llrs(self) -> int:
        """A frame with fewer is marked as failed. Hard input has no zeros, and so no such check."""
        code = self.code
        if self.hard_input or not self.checks_evidence:
            return 0
        return min_nonzero_llrs(code.length, code.payload_bits, code.payload_bits - code.k)

    @property
    def status_bits(self) -> dict[str, int]:
        """The width of each field that `decode_with_status` gives."""
        length, limit = self.code.length, self.schedule.llr_limit
        return {
            "crc_failed": 1,
            **({"no_signal": 1} if self.min_nonzero_llrs else {}),
            "corrected_bits": length.bit_length(),
            **({"corrected_sum": (length * limit).bit_length()} if limit > 1 else {}),
        }

    def input_distribution(self, channel: Channel) -> Floats:
        return input_distribution(self.schedule, channel, self.llr_scale)

    def root_inputs(self, channel: Channel) -> RootInputs:
        return RootInputs.of(self.schedule, channel, self.llr_scale, self.code.matching)

    def quantise(self, llrs: ArrayLike) -> NDArray[np.int8]:
        """From a soft channel's LLRs, log P(0)/P(1), to decoder inputs of shape (..., length)."""
        values = require_llrs(llrs, self.code.length).astype(np.float64)
        if self.hard_input:
            warn_of_hard_zeros(values, stacklevel=3)
        else:
            warn_of_a_bad_scale(values, self.llr_scale, self.schedule.llr_limit)
        return self.rounded(values)

    def rounded(self, llrs: NDArray) -> NDArray[np.int8]:
        """As `quantise`, with no checks."""
        if self.hard_input:
            return np.where(llrs < 0, -1, 1).astype(np.int8)
        limit = self.schedule.llr_limit
        return np.rint(np.clip(llrs * self.llr_scale, -limit, limit)).astype(np.int8)

    def decode(self, llrs: ArrayLike) -> NDArray[np.uint8]:
        """Decode integer inputs of shape (..., length) into messages of shape (..., k)."""
        return self._decode(require_llrs(llrs, self.code.length))[0]

    def decode_checked(self, llrs: ArrayLike) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
        """As `decode`, and with an array of shape (...) that says which frames passed.

        A frame passes if its CRC holds and enough of its LLRs are not 0. With no CRC, all do.
        """
        return self._decode(require_llrs(llrs, self.code.length))[:2]

    def decode_with_status(self, llrs: ArrayLike) -> tuple[NDArray[np.uint8], dict[str, NDArray]]:
        """As `decode`, and with an array of shape (...) for each field of the status beat.

        >>> from polargen import FixedPointDecoder, PolarCode
        >>> model = FixedPointDecoder.for_code(PolarCode(2, [3]), llr_bits=4, internal_bits=6)
        >>> _, status = model.decode_with_status([5, -2, 0, 3])  # An input of 0 is never corrected.
        >>> {name: values.item() for name, values in status.items()}
        {'crc_failed': False, 'corrected_bits': 1, 'corrected_sum': 2}
        """
        values = require_llrs(llrs, self.code.length)
        messages, passed, found = self._decode(values)
        codewords = found.pop("codewords")
        sent = self.code.matching.send(reorder(self.code, codewords)).reshape(values.shape)
        inputs = self._saturated(values)
        against = np.maximum(np.where(sent, inputs, -inputs), 0)
        status = {
            "crc_failed": ~passed,
            "no_signal": ~self.has_evidence(values),
            "corrected_bits": np.count_nonzero(against, axis=-1),
            "corrected_sum": against.sum(axis=-1),
            **{name: field.reshape(passed.shape) for name, field in found.items()},
        }
        return messages, {name: np.asarray(status[name]) for name in self.status_bits}

    def _decode(self, values: NDArray) -> tuple[NDArray[np.uint8], NDArray[np.bool_], Fields]:
        """The messages and their verdicts, and what `search` gives, with a row for each frame."""
        if values.dtype.kind != "i":
            raise InputError(
                "decode takes signed integers; use quantise() for soft LLRs, "
                "or 1 - 2 * bits.astype(int) for hard bits"
            )
        if self.hard_input:
            warn_of_hard_zeros(values, stacklevel=4)
        code, frames = self.code, values.reshape(-1, self.code.length)
        held = code.size * self.list_size
        count = 1 + len(frames) * max(code.length, held) // VALUES_PER_BATCH
        parts = [self.search(self._recover(part)) for part in np.array_split(frames, count)]
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        messages, passed = checked_message_of(code, found["codewords"])
        shape = values.shape[:-1]
        passed &= self.has_evidence(frames)
        return messages.reshape(*shape, code.k), passed.reshape(shape), found

    def has_evidence(self, frames: NDArray) -> NDArray[np.bool_]:
        return np.count_nonzero(frames, axis=-1) >= self.min_nonzero_llrs

    def _saturated(self, frames: NDArray) -> NDArray[np.int32]:
        limit = self.schedule.llr_limit
        llrs = np.where(frames < 0, -1, 1) if self.hard_input else np.clip(frames, -limit, limit)
        return llrs.astype(np.int32)

    def _recover(self, frames: NDArray) -> NDArray[np.int32]:
        """A shortened bit enters as the largest value. Copies are summed, and then saturated."""
        most = self.schedule.internal_limit
        recovered = self.code.matching.recover(self._saturated(frames), known=most)
        return np.clip(reorder(self.code, recovered), -most, most)

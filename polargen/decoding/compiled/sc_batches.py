"""The successive-cancellation decoder's part in the `model` and `rtl` engines."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..interface import DecoderModel
from .batches import BATCH, pack
from .link import Link, Tally, count_errors, draw_frames
from .receiver import Receiver, receive, recover
from .vector_decoders import compile_tree, decode_fixed, value_type


class _Memory(NamedTuple):
    program: NDArray
    llrs: NDArray
    bits: NDArray[np.int8]
    spare: NDArray[np.int32]


class ScBatches:
    def __init__(self, model: DecoderModel) -> None:
        values, schedule = model.code.size * BATCH, model.schedule
        self._memory = _Memory(
            compile_tree(schedule.root),
            llrs=np.zeros(2 * values, value_type(schedule.internal_limit)),
            bits=np.zeros(values, np.int8),
            spare=np.zeros(2 * BATCH, np.int32),
        )

    def decode(self, link: Link, receiver: Receiver, batch: int) -> None:
        """Send one batch, and leave its decisions in `link.decoded`."""
        _decode(link, receiver, self._memory, batch)

    def count(self, link: Link, receiver: Receiver, first: int, tallies: Tally) -> None:
        """The same for many, with no return to Python between them."""
        _count(link, receiver, self._memory, first, tallies)

    def decode_received(self, link: Link, receiver: Receiver) -> None:
        """For frames that the caller has put in `receiver.received`."""
        _decode_received(link, receiver, self._memory)


@kernel
def _decode(link: Link, receiver: Receiver, memory: _Memory, batch: int) -> None:
    draw_frames(link, batch)
    receive(link, receiver)
    _decode_received(link, receiver, memory)


@kernel
def _decode_received(link: Link, receiver: Receiver, memory: _Memory) -> None:
    recover(link, receiver, memory.llrs[len(memory.bits) :])
    decode_fixed(memory.program, memory.llrs, receiver.limit, memory.bits, memory.spare)
    pack(memory.bits, link.decoded)


@kernel
def _count(link: Link, receiver: Receiver, memory: _Memory, first: int, tallies: Tally) -> None:
    for row in range(len(tallies)):
        _decode(link, receiver, memory, first + row)
        count_errors(link, tallies[row])

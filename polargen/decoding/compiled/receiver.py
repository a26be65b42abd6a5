"""A batch's way through the channel to a fixed-point decoder's tree."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...channels import Channel
from ...support.kernels import kernel
from ..interface import DecoderModel
from .batches import BATCH, Words, sampling_tables, through_any, through_bsc
from .link import Link, count_nonzero


class Receiver(NamedTuple):
    is_bsc: bool
    is_paired: bool
    table: NDArray[np.int8]
    edges: Words
    limit: int  # Of the decoder's internal LLRs.
    received: NDArray[np.int8]
    sums: NDArray[np.int32]  # Of the copies of repeated bits.

    @classmethod
    def of(cls, model: DecoderModel, channel: Channel, is_paired: bool = False) -> Self:
        code, zero = model.code, model.schedule.llr_limit
        inputs = model.input_distribution(channel)
        is_bsc = bool(np.delete(inputs, [zero - 1, zero + 1]).max() == 0)
        return cls(
            is_bsc,
            is_paired,
            *sampling_tables(inputs[zero - 1 : zero + 2] if is_bsc else inputs),
            limit=model.schedule.internal_limit,
            received=np.zeros(code.length * BATCH, np.int8),
            sums=np.zeros(code.size * BATCH * (code.length > code.size), np.int32),
        )


@kernel
def receive(link: Link, receiver: Receiver) -> None:
    """Add noise to the link's frames."""
    received = receiver.received
    if receiver.is_bsc:
        through_bsc(link.state, link.frame, receiver.edges[0], received)
    else:
        table, edges = receiver.table, receiver.edges
        through_any(link.state, link.frame, table, edges, received, receiver.is_paired)


@kernel
def recover(link: Link, receiver: Receiver, root: NDArray) -> None:
    """Undo the rate matching of what was received, into `root`, and count its non-zero LLRs."""
    received, sums, limit = receiver.received, receiver.sums, receiver.limit
    count_nonzero(link, received, 0)
    if len(sums):
        sums[:] = 0
        for start in range(0, len(received), len(sums)):
            copy = received[start : start + len(sums)]
            for i in range(len(copy)):
                sums[i] += copy[i]
        for i in range(len(sums)):
            root[i] = min(max(sums[i], -limit), limit)
        return
    sent = root[link.first * BATCH :]
    root[: link.first * BATCH] = 0
    sent[len(received) :] = limit
    for i in range(len(received)):
        sent[i] = received[i]

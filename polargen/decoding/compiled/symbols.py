"""Batches that pass through a mapper, noise and a demapper."""

import numpy as np
from numpy.typing import NDArray

from ...channels import Modulated
from ...codes.polar import PolarCode, reorder
from ..interface import DecoderModel
from .batches import Words, frames_of
from .chain import BatchDecoder, Chain, FrontEnd, draw_frames


def through_symbols(channel: Modulated, code: PolarCode, state: Words, frames: Words) -> NDArray:
    """A batch's LLRs, with all its frames' side by side for each code bit."""
    llrs = channel.llrs(reorder(code, frames_of(frames)), np.random.default_rng(state))
    return reorder(code, llrs).T.ravel()


class SymbolBatches(BatchDecoder):
    """Feeds `decoder` from real symbols, in place of the front end's table."""

    def __init__(self, model: DecoderModel, channel: Modulated, decoder: BatchDecoder) -> None:
        self._model, self._channel, self._decoder = model, channel, decoder

    def decode(self, chain: Chain, front_end: FrontEnd, batch: int) -> None:
        draw_frames(chain, batch)
        llrs = through_symbols(self._channel, self._model.code, chain.state, chain.frame)
        front_end.received[:] = self._model.rounded(llrs)
        self.decode_received(chain, front_end)

    def decode_received(self, chain: Chain, front_end: FrontEnd) -> None:
        self._decoder.decode_received(chain, front_end)

"""The `float` engine: a batch's unquantised likelihood ratios, and the decoders that take them."""

import numpy as np
from numba import int64, uint64
from numpy.typing import NDArray

from ...channels import Awgn, Channel, Floats, Modulated
from ...codes.polar import PolarCode
from ...support.kernels import kernel
from ..ideal import ideal_rules
from ..interface import DecoderModel
from ..list_decoder import ListDecoder
from ..schedule import prune
from .batches import BATCH, Words, edges_of, pack, random_word
from .chain import Chain
from .lists import ListTree, decode_list
from .sc import SUREST, compile_tree, decode_ideal
from .symbols import through_symbols

# LLRs are clipped here so that their ratios fit single precision, in which exp() is vectorised.
_LARGEST_GAUSSIAN_LLR = 85


class IdealNoise:
    def __init__(self, channel: Channel, values: int) -> None:
        self._channel = channel
        if isinstance(channel, Awgn):
            self._llrs = np.zeros(values, dtype=np.float32)
            return
        masses, crossovers = channel.mixture(upgraded=False)
        ratios = (1 - crossovers) / np.maximum(crossovers, 1 / SUREST)
        self._edges = edges_of(np.concatenate([masses * crossovers, masses * (1 - crossovers)]))
        self._ratios = np.array([[*1 / ratios, *ratios], [*ratios, *1 / ratios]])

    def fill(self, state: Words, codewords: Words, out: Floats) -> None:
        if isinstance(self._channel, Awgn):
            fill_with_normals(state, self._llrs)
            _gaussian_llrs(codewords, self._channel.parameter, self._llrs)
            out[:] = np.exp(self._llrs, out=self._llrs)
        else:
            _draw_ratios(state, codewords, self._edges, self._ratios, out)


class IdealSymbols:
    """As `IdealNoise`, through a mapper and a demapper."""

    def __init__(self, channel: Modulated, code: PolarCode) -> None:
        self._channel, self._code = channel, code

    def fill(self, state: Words, codewords: Words, out: Floats) -> None:
        llrs = through_symbols(self._channel, self._code, state, codewords)
        out[:] = np.exp(llrs.clip(-_LARGEST_GAUSSIAN_LLR, _LARGEST_GAUSSIAN_LLR))


@kernel
def recover_ratios(received: Floats, first: int, root: Floats) -> None:
    """Undo the rate matching. The values that were sent start at `first` in `root`."""
    root[:] = 1.0
    root[first + len(received) :] = SUREST
    for start in range(0, len(received), len(root)):
        copy, own = received[start : start + len(root)], root[first:]
        for i in range(len(copy)):
            own[i] = min(max(own[i] * copy[i], 1 / SUREST), SUREST)


def fill_with_normals(state: Words, out: NDArray) -> None:
    """Box and Muller's method, in vector operations. Its 40-bit radii reach 7.5 sigma."""
    radii, angles = np.split(out, 2)
    _draw_polar(state, radii, angles)
    lengths = np.sqrt(-2 * np.log(radii))
    np.multiply(lengths, np.cos(angles), out=radii)
    np.multiply(lengths, np.sin(angles), out=angles)


@kernel
def _draw_polar(state: Words, radii: NDArray, angles: NDArray) -> None:
    for i in range(len(radii)):
        random = random_word(state)
        radii[i] = (int64(random >> uint64(24)) + 0.5) * 2.0**-40
        angles[i] = (int64(random & uint64(0xFFFFFF)) + 0.5) * (np.pi * 2.0**-23)


@kernel
def _gaussian_llrs(codewords: Words, sigma: float, noise: NDArray) -> None:
    """Turn standard normal noise into LLRs, in place."""
    mean, spread = 2 / sigma**2, 2 / sigma
    for i in range(len(codewords)):
        word = codewords[i]
        for frame in range(BATCH):
            place = uint64(i * BATCH + frame)
            llr = spread * noise[place] + (-mean if (word >> uint64(frame)) & uint64(1) else mean)
            noise[place] = min(max(llr, -_LARGEST_GAUSSIAN_LLR), _LARGEST_GAUSSIAN_LLR)


@kernel
def _draw_ratios(state: Words, codewords: Words, edges: Words, ratios: Floats, out: Floats) -> None:
    for i in range(len(codewords)):
        for frame in range(BATCH):
            random, output, left = random_word(state), uint64(0), uint64(len(edges))
            while left > uint64(1):
                half = left >> uint64(1)
                output += half * uint64(edges[output + half - uint64(1)] <= random)
                left -= half
            output += uint64(edges[output] <= random)
            bit = (codewords[i] >> uint64(frame)) & uint64(1)
            out[uint64(i * BATCH + frame)] = ratios[bit, output]


class IdealSc:
    def __init__(self, model: DecoderModel) -> None:
        values = model.code.size * BATCH
        self._program = compile_tree(prune(model.code.mask, {}))
        self._nodes, self._bits = np.zeros(2 * values), np.zeros(values, np.int8)
        self.ratios = self._nodes[values:]

    def decode(self, chain: Chain) -> None:
        decode_ideal(self._program, self._nodes, self._bits)
        pack(self._bits, chain.decoded)


class IdealList:
    """An ideal list. It keeps the SC path if the hardware does, so only widths and forks differ."""

    def __init__(self, model: ListDecoder) -> None:
        rules = ideal_rules(model.code, model.list_size, model.keep_sc_path)
        self._tree = ListTree.of(rules, np.float32)
        self.ratios = np.zeros(model.code.size * BATCH)

    def decode(self, chain: Chain) -> None:
        self._tree.root[:] = np.log(self.ratios)
        decode_list(self._tree, chain)

"""The decoders of the `float` engine. Each takes a batch's likelihood `ratios`."""

import numpy as np

from ..ideal import ideal_rules
from ..interface import DecoderModel
from ..list_decoder import ListDecoder
from ..schedule import prune
from .batches import BATCH, pack
from .link import Link
from .list_tree import Tree, decode_list
from .vector_decoders import compile_tree, decode_ideal


class IdealSc:
    def __init__(self, model: DecoderModel) -> None:
        values = model.code.size * BATCH
        self._program = compile_tree(prune(model.code.mask, {}))
        self._nodes, self._bits = np.zeros(2 * values), np.zeros(values, np.int8)
        self.ratios = self._nodes[values:]

    def decode(self, link: Link) -> None:
        decode_ideal(self._program, self._nodes, self._bits)
        pack(self._bits, link.decoded)


class IdealList:
    """It keeps the SC path if the hardware does, so that only widths and forks tell them apart."""

    def __init__(self, model: ListDecoder) -> None:
        rules = ideal_rules(model.code, model.list_size, model.keep_sc_path)
        self._tree = Tree.of(rules, np.float32)
        self.ratios = np.zeros(model.code.size * BATCH)

    def decode(self, link: Link) -> None:
        self._tree.root[:] = np.log(self.ratios)
        decode_list(self._tree, link)

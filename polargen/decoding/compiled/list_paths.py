"""`decode_paths` of decoding/list_model.py, compiled, for callers that bring their own LLRs."""

import numpy as np
from numpy.typing import NDArray

from ...support.kernels import kernel
from ..list_model import ListRules
from .batches import BATCH, Words, frames_of, transform
from .list_tree import Tree, narrowest_integer, walk


def surviving_bits(
    llrs: NDArray, rules: ListRules, indices: NDArray[np.intp]
) -> tuple[NDArray[np.uint8], NDArray]:
    """From (frames, N) LLRs to each path's u at `indices`, and the (frames, paths) metrics."""
    if llrs.dtype.kind == "i":
        llrs = llrs.astype(np.promote_types(llrs.dtype, narrowest_integer(rules)), copy=False)
    tree, frames = Tree.of(rules, llrs.dtype.type), len(llrs)
    padded = np.pad(llrs, ((0, -frames % BATCH), (0, 0))).reshape(-1, BATCH, llrs.shape[1])
    words = np.zeros((len(padded), rules.paths, len(indices)), np.uint64)
    metrics = np.zeros((len(padded), BATCH, rules.paths), llrs.dtype)
    count = _decode(tree, padded, np.array(indices), words, metrics)
    bits = frames_of(words.reshape(len(words), -1)).reshape(-1, rules.paths, len(indices))
    return bits[:frames, :count], metrics.reshape(-1, rules.paths)[:frames, :count]


@kernel
def _decode(tree: Tree, llrs: NDArray, indices: NDArray, words: Words, metrics: NDArray) -> int:
    count = 0
    for batch in range(len(llrs)):
        for i in range(llrs.shape[2]):
            for frame in range(BATCH):
                tree.root[i * BATCH + frame] = llrs[batch, frame, i]
        count = walk(tree)
        for slot in range(count):
            transform(tree.bits[slot])
            for k in range(len(indices)):
                words[batch, slot, k] = tree.bits[slot, indices[k]]
            for frame in range(BATCH):
                metrics[batch, frame, slot] = tree.paths.metrics[slot, frame]
    return count

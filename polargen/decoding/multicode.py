"""Several codes in one tree, which is how one datapath serves them all.

Freeze all of a tree but its last subtree, and its codeword is that subtree's, over and over. So any
code, with its rate matching, is a *window* on the codeword of a longer mother code. The LLRs before
the window are 0, which g adds without effect. Each code is therefore decided exactly as by itself.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..codes.matching import RateMatching
from ..codes.polar import PolarCode, require_code
from ..errors import InputError
from .fixed_point import FixedPointDecoder
from .geometry import Geometry, shared_geometry
from .interface import DecoderModel
from .schedule import Leaf, MixedLeaf, Node, NodeKind, Split, is_frozen, kind_of, largest_leaves


class CodeWindow(NamedTuple):
    """The bits of the mother codeword that a frame carries."""

    first: int
    length: int
    is_shortened: bool  # If so, the bits after it are known to be 0. Otherwise they are unknown.

    @classmethod
    def of(cls, matching: RateMatching, n: int) -> Self:
        first = (1 << n) - (1 << span_of(matching)) + matching.first
        return cls(first, matching.length, matching.method == "shorten")

    @property
    def end(self) -> int:
        return self.first + self.length


def span_of(matching: RateMatching) -> int:
    """The level of the smallest tree that has a window for it."""
    if matching.most_copies > 2:  # g would saturate the sum of the copies before it is complete.
        raise InputError(
            f"among several codes a bit is sent at most twice, so {matching.length} bits cannot be "
            f"{matching}"
        )
    return matching.n + (matching.method == "repeat")


def checked_codes(codes: Sequence[PolarCode]) -> int:
    """Refuses codes that cannot share a core. Returns the n of their mother code."""
    if not isinstance(codes, Sequence) or not 1 <= len(codes) <= limits.MAX_CODES:
        raise InputError(f"a core holds a list of 1 to {limits.MAX_CODES} codes")
    for code in codes:
        require_code(code)
    if len({(code.crc, code.systematic, code.bit_reversed) for code in codes}) > 1:
        raise InputError("the codes must share their CRC and bit order, and be systematic or not")
    if codes[0].bit_reversed and len({code.n for code in codes}) > 1:
        raise InputError("codes in bit-reversed order must all have one length")
    return max(span_of(code.matching) for code in codes)


def embedded_code(code: PolarCode, n: int) -> PolarCode:
    info, form = code.info + (1 << n) - code.size, (code.systematic, code.bit_reversed)
    return PolarCode(n, info, crc=code.crc, systematic=form[0], bit_reversed=form[1])


class MulticodeModel(tuple[DecoderModel, ...]):
    """The bit-exact model of a decoder for several codes: entry i is the model of code i."""

    checks_evidence = True

    @classmethod
    def checked(cls, models: Sequence[DecoderModel], arch: str) -> Self:
        """With the leaves that a core of that architecture gives them."""
        for model in models if isinstance(models, Sequence) else [None]:
            limits.require_type("each of the models", model, DecoderModel, "a decoder's model")
            if model.retries:
                raise InputError(
                    "a core for several codes has no retries, so takes no RetryDecoder"
                )
        checked_codes([model.code for model in models])
        shared = {
            (m.schedule.llr_bits, m.schedule.internal_bits, *m.build_options.items())
            for m in models
        }
        if len(shared) > 1:
            raise InputError("the models must share their word lengths and their kind of list")
        own = cls(models)
        return own._with_shared_leaves() if arch == "pipelined" else own

    @property
    def n(self) -> int:
        return max(span_of(model.code.matching) for model in self)

    @property
    def lanes(self) -> int:
        return max(model.lanes for model in self)

    @property
    def windows(self) -> list[CodeWindow]:
        return [CodeWindow.of(model.code.matching, self.n) for model in self]

    @property
    def is_padded(self) -> bool:
        return any(model.code.length < 1 << self.n for model in self)

    @property
    def stored_bits(self) -> int:
        """Of the mother code's LLRs, which must hold 0 and the LLR of a known bit if they occur."""
        schedule = self[0].schedule
        if any(window.is_shortened for window in self.windows):
            return schedule.internal_bits
        return max(schedule.llr_bits, 2 * self.is_padded)

    @property
    def status_bits(self) -> dict[str, int]:
        widest = {name: max(m.status_bits[name] for m in self) for name in self[0].status_bits}
        return {"illegal": 1, "code": max(len(self) - 1, 1).bit_length(), **widest}

    def geometry(self, arch: str) -> Geometry:
        return shared_geometry(embedded_code(self[0].code, self.n), self.lanes, arch)

    def embedded(self, arch: str) -> list[DecoderModel]:
        """What the engine decodes. A pipelined one has the same tree for every code."""
        n, shared = self.n, self._shared_tree() if arch == "pipelined" else None
        models = []
        for model in self:
            root = model.schedule.root
            while root.level < n:
                root = Split(root.level + 1, Leaf(NodeKind.RATE0, root.level), root)
            schedule = replace(model.schedule, root=shared or root, llr_bits=self.stored_bits)
            models.append(model.within(embedded_code(model.code, n), schedule, self.lanes))
        return models

    def _with_shared_leaves(self) -> Self:
        shared, models = self._shared_tree(), []
        for number, model in enumerate(self):
            if not isinstance(model, FixedPointDecoder):
                raise InputError(f"a {model.title} decoder cannot be pipelined")
            root = shared
            while root.level > model.code.n and isinstance(root.right, Split):
                root = root.right
            root = Split(root.level, _own(root.left, number), _own(root.right, number))
            models.append(replace(model, schedule=replace(model.schedule, root=root)))
        return type(self)(models)

    def _shared_tree(self) -> Split:
        """A node is a leaf only if it is one in every code, though not always of the same kind."""
        masks = np.array([np.pad(m.code.mask, ((1 << self.n) - m.code.size, 0)) for m in self])
        largest, lowest_root = largest_leaves(self.lanes), min(model.code.n for model in self)

        def split(masks: NDArray, is_root: bool) -> Split:
            level, (left, right) = masks.shape[1].bit_length() - 1, np.hsplit(masks, 2)
            has_root = is_root and level > lowest_root
            return Split(level, node(left), split(right, True) if has_root else node(right))

        def node(masks: NDArray) -> Node:
            kinds = tuple(kind for mask in masks if (kind := kind_of(mask, largest)))
            if len(kinds) < len(masks):
                return split(masks, False)
            level = masks.shape[1].bit_length() - 1
            return Leaf(kinds[0], level) if len(set(kinds)) == 1 else MixedLeaf.of(level, kinds)

        return split(masks, True)


def _own(node: Node, number: int) -> Node:
    """As that code sees a shared node."""
    if isinstance(node, MixedLeaf):
        return Leaf(node.by_code[number], node.level)
    if isinstance(node, Leaf):
        return node
    left, right = _own(node.left, number), _own(node.right, number)
    if is_frozen(left) and is_frozen(right):
        return Leaf(NodeKind.RATE0, node.level)
    return Split(node.level, left, right)

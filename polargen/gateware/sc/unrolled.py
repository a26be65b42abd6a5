"""The unrolled decoder: every step of the schedule is a pipeline stage of its own."""

from collections.abc import Mapping

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.schedule import Leaf, Node, NodeKind, Split, is_frozen, mask_of
from ..engine import EngineTiming, Pace, Workload, engine_ports
from ..lib import llr
from ..lib.llr import BIT_SLICED, Llrs
from ..lib.logic import delayed, instance
from ..lib.matching import recover_at_once, stages_at_once
from ..lib.memory import RamWrite, ram_word
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stream import through
from ..lib.transform import Transform
from .leaves import decide, leaf_latency

# Longer delays are memories.
_LONGEST_REGISTER_CHAIN = 4


def _latency(node: Node) -> int:
    """The clocks from a node's LLRs to its bits."""
    if isinstance(node, Leaf):
        return leaf_latency(node) + (node.kind in (NodeKind.REPETITION, NodeKind.PARITY))
    return sum(1 + _latency(child) for child in (node.left, node.right) if not is_frozen(child))


def _codeword_latency(model: DecoderModel) -> int:
    return stages_at_once(model.code.matching) + _latency(model.schedule.root) + 1


class UnrolledEngine(wiring.Component):
    def __init__(self, work: Workload) -> None:
        (model,) = work.models
        self._model = model
        super().__init__(engine_ports(model, work.geometry))
        source = "the codeword" if model.code.systematic else "the codeword's transform"
        self.about = f"""Decodes a whole frame in every clock. A frame is taken, and reserve pulses,
        whenever i_valid and has_room are high. Nothing can stall it after that. o_data is
        {source}, without the frozen positions.

        Each node of the decoding tree is an instance within its parent, so that tree.left.right
        decodes the second quarter of the frame. A module named node32_k17_w5 decodes 32 bits, of
        which 17 are not frozen, from LLRs of 5 bits. A node gives its left child f of the halves
        of its LLRs. It holds the LLRs until that child's bits come, gives its right child g, and
        holds the left child's bits until it can combine the two. Every f and g takes a clock.

        A delay of over {_LONGEST_REGISTER_CHAIN} clocks is a RAM, which is written in every clock
        and read a fixed distance behind. All RAMs of one depth share their write address.

        {BIT_SLICED} i_data has the signs lowest, then mag0, and so on."""

    @staticmethod
    def interval(model: DecoderModel, geometry: Geometry, pace: Pace) -> int:
        return 1

    @staticmethod
    def timing(model: DecoderModel, geometry: Geometry, pace: Pace) -> EngineTiming:
        word = np.array([_codeword_latency(model)])
        if not model.code.systematic:
            word = Transform.departures(word, geometry.lanes, 1)
        return EngineTiming(starting=0, words=word)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, schedule = self._model.code, self._model.schedule
        m.d.comb += [self.i.ready.eq(self.has_room), self.reserve.eq(self.i.valid & self.has_room)]
        inputs, reach = recover_at_once(m, self._model, Llrs.unpack(self.i.payload, code.length))
        pointers = {}
        for bits in range(2, (_latency(schedule.root) - 2).bit_length() + 1):
            pointers[bits] = pointer = Signal(bits, name=f"pointer_mod{1 << bits}")
            m.d.sync += pointer.eq(pointer + 1)
        tree = _Subtree(schedule.root, inputs.layout, reach, schedule.internal_limit, pointers)
        word = delayed(m, instance(m, "tree", tree, llr=inputs.pack()).bits, "codeword")
        in_flight = Signal(_codeword_latency(self._model), name="in_flight")
        noted(in_flight, "Bit c says that a frame was taken c + 1 clocks ago.")
        m.d.sync += in_flight.eq(Cat(self.reserve, in_flight)[:-1])
        valid = in_flight[-1]
        sent = word.replicate(code.matching.most_copies)[code.matching.first :]
        m.d.comb += [self.decided.valid.eq(valid), self.decided.data.eq(sent)]
        if not code.systematic:
            valid, word = through(m, "transform", Transform(code.size, 1), valid, word)
        m.d.comb += [
            self.o.valid.eq(valid),
            self.o.data.eq(Cat(word[index] for index in code.info.tolist())),
            self.last.eq(1),
        ]
        return m


def _described(node: Node) -> str:
    if isinstance(node, Split):
        return "a smaller node"
    return "frozen, so that its bits are 0" if is_frozen(node) else f"a {node.kind.value} leaf"


class _Subtree(wiring.Component):
    """A node's pipeline. Each stage has only the bits for the magnitude that it can `reach`.

    `pointers` has the free-running write addresses of the delay memories, by their widths.
    """

    def __init__(
        self,
        node: Split,
        llrs: data.StructLayout,
        reach: int,
        limit: int,
        pointers: Mapping[int, Signal],
    ) -> None:
        self._node, self._reach, self._limit, self._pointers = node, reach, limit, pointers
        size, latency = 1 << node.level, _latency(node)
        super().__init__({"llr": In(llrs), "bits": Out(size)})
        self.module_name = f"node{size}_k{mask_of(node).sum()}_w{llrs.size // size}"
        self.about = f"""Decodes a node of {size} bits: they follow its LLRs by
        {several(latency, "clock")}. The left child is {_described(node.left)}, and the right
        child is {_described(node.right)}."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        node, reach, bits = self._node, self._reach, self._reach.bit_length()
        values = Llrs.unpack(self.llr, len(self.bits))
        left = right = Const(0, values.lanes // 2)
        if not is_frozen(node.left):
            smaller = llr.f(m, *values.widened(bits).halves(), "f_row")
            if not values.magnitude:  # Hard decisions stay hard decisions.
                smaller = Llrs(smaller.sign, [])
            left = self._child(m, "left", node.left, smaller, reach)
        if not is_frozen(node.right):
            if not is_frozen(node.left):
                held = self._delay(m, values.pack(), "held_llrs", 1 + _latency(node.left))
                values = Llrs.unpack(held, values.lanes).named(m, "held")
            reach = min(2 * reach, self._limit)
            summed = llr.g(m, *values.widened(bits).halves(), left, reach.bit_length(), "g_row")
            right = self._child(m, "right", node.right, summed, reach)
            if not is_frozen(node.left):
                left = self._delay(m, left, "held_left", 1 + _latency(node.right))
        m.d.comb += self.bits.eq(Cat(left ^ right, right))
        return m

    def _child(self, m: Module, side: str, node: Node, values: Llrs, reach: int) -> Value:
        values = values.registered(m, f"to_{side}")
        if isinstance(node, Split):
            child = _Subtree(node, values.layout, reach, self._limit, self._pointers)
            return instance(m, side, child, llr=values.pack()).bits
        decided = decide(m, node, values.widened(reach.bit_length()), side)
        return delayed(m, decided, f"{side}_decided", _latency(node) - leaf_latency(node))

    def _delay(self, m: Module, value: Value, name: str, cycles: int) -> Value:
        if cycles <= _LONGEST_REGISTER_CHAIN:
            return delayed(m, value, name, cycles)
        stored = cycles - 2  # The read port and the register after it take a clock each.
        bits = stored.bit_length()
        pointer = self._pointers[bits]
        behind = delayed(m, (pointer + ((1 - stored) % (1 << bits)))[:bits], f"{name}_address")
        write = RamWrite(Const(1), pointer, value)
        about = f"With the two registers after it, this makes {name} {cycles} clocks late."
        return delayed(m, ram_word(m, f"{name}_ram", 1 << bits, write, behind, about=about), name)

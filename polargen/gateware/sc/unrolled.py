"""The unrolled decoder: every step of the schedule is a pipeline stage of its own."""

import numpy as np
from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.schedule import Leaf, Node, NodeKind, is_frozen
from ..engine import EngineTiming, Pace, engine_ports
from ..lib import llr
from ..lib.llr import Llrs
from ..lib.logic import delayed, wire
from ..lib.matching import recover_at_once, stages_at_once
from ..lib.memory import RamWrite, ram_word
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
    def __init__(self, model: DecoderModel, geometry: Geometry, pace: Pace) -> None:
        self._model = model
        super().__init__(engine_ports(model, geometry))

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
        tree = _Tree(m, schedule.internal_limit)
        word = delayed(m, tree.decode(schedule.root, inputs, reach), "codeword")
        valid = delayed(m, self.reserve, "valid", _codeword_latency(self._model), reset=True)
        if not code.systematic:
            valid, word = through(m, "transform", Transform(code.size, 1), valid, word)
        m.d.comb += [
            self.o.valid.eq(valid),
            self.o.data.eq(Cat(word[index] for index in code.info.tolist())),
            self.last.eq(1),
        ]
        return m


class _Tree:
    """Builds the pipeline. Each stage has only the bits for the magnitude that it can `reach`."""

    def __init__(self, m: Module, limit: int) -> None:
        self._m, self._limit, self._memories = m, limit, 0
        self._pointers: dict[int, Signal] = {}

    def decode(self, node: Node, values: Llrs, reach: int) -> Value:
        m, bits = self._m, reach.bit_length()
        if isinstance(node, Leaf):
            decided = decide(m, node, values.widened(bits))
            return delayed(m, decided, "decided", _latency(node) - leaf_latency(node))

        half = values.lanes // 2
        left = right = Const(0, half)
        if not is_frozen(node.left):
            smaller = llr.f(m, *values.widened(bits).halves())
            if not values.magnitude:  # Hard decisions stay hard decisions.
                smaller = Llrs(smaller.sign, [])
            left = self.decode(node.left, smaller.registered(m, f"f{half}"), reach)
        if not is_frozen(node.right):
            waited = 0 if is_frozen(node.left) else 1 + _latency(node.left)
            held = Llrs.unpack(self._delay(values.pack(), waited), values.lanes)
            reach = min(2 * reach, self._limit)
            summed = llr.g(m, *held.widened(bits).halves(), left, reach.bit_length())
            right = self.decode(node.right, summed.registered(m, f"g{half}"), reach)
            if not is_frozen(node.left):
                left = self._delay(left, 1 + _latency(node.right))
        return wire(m, Cat(left ^ right, right), f"bits{values.lanes}")

    def _delay(self, value: Value, cycles: int) -> Value:
        m = self._m
        if cycles <= _LONGEST_REGISTER_CHAIN:
            return delayed(m, value, "held", cycles)
        stored = cycles - 2  # The read port and the register after it take a clock each.
        bits = stored.bit_length()
        if bits not in self._pointers:
            self._pointers[bits] = pointer = Signal(bits, name=f"pointer{bits}")
            m.d.sync += pointer.eq(pointer + 1)
        self._memories += 1
        behind = delayed(m, (self._pointers[bits] + ((1 - stored) % (1 << bits)))[:bits], "behind")
        write = RamWrite(Const(1), self._pointers[bits], value)
        return delayed(m, ram_word(m, f"delay{self._memories}", 1 << bits, write, behind), "held")

"""Each slot's LLRs, and the crossbar through which a path reads those of its ancestors."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ..llr import Llrs
from ..parts import any_of, delayed, gated, ram, wire
from .ancestry import Ancestry
from .controls import Controls
from .program import Source
from .slots import Slots, crossbar, crossbar_settings


class LlrBanks:
    """Gives each slot its `operands`, and keeps its `results`.

    A bank is two memories, one for each half of a node. A node's second half is formed first, and
    is stored a clock late: so a node of two words, like any smaller one, comes whole in one clock,
    and can go straight on to the next step.
    """

    def __init__(
        self,
        m: Module,
        slots: Slots,
        controls: Controls,
        ancestry: Ancestry,
        bits: int,
        channel: tuple[Llrs, Llrs],
    ) -> None:
        self._m, self._slots, self._controls = m, slots, controls
        self._width = width = bits * controls.lanes
        self.results = [Signal(width, name="result") for _ in slots.modules]
        halves = [(self.results[slot], self._second_half(slot)) for slot in range(slots.count)]
        stored = self._store(halves)
        from_channel = self._fetching(Source.CHANNEL)
        inputs = Cat(half.widened(bits - 1).pack() for half in channel)
        stored[0] = wire(m, Mux(from_channel, inputs, stored[0]), "first_bank")

        self.operands: list[tuple[Llrs, Llrs]] = []
        from_result, is_held = self._fetching(Source.RESULT), self._fetching(Source.HELD)
        for slot, settings in enumerate(self._settings(ancestry, ~from_result)):
            module, pair = slots.modules[slot], Signal(2 * width, name="operands", reset_less=True)
            if slots.is_fixed(slot):
                read = gated(~from_result, stored[0])
            else:
                read = crossbar(module, settings, stored)
            a, b = (Llrs.unpack(half, controls.lanes) for half in halves[slot])
            with module.If(~is_held):
                module.d.sync += pair.eq(read | gated(from_result, Cat(a.pack(), b.pack())))
            a, b = (Llrs.unpack(half, controls.lanes) for half in (pair[:width], pair[width:]))
            self.operands.append((a, b))

    def _fetching(self, source: Source) -> Value:
        is_it = self._controls.address.source == source
        return delayed(self._m, is_it, f"from_{source.name.lower()}")

    def _settings(self, ancestry: Ancestry, enable: Value) -> list[Value]:
        """Each slot's setting of the crossbar, for the operation that is being fetched."""
        slots, controls, operation = self._slots, self._controls, self._controls.address
        is_own = wire(self._m, operation.source == Source.OWN, "from_own")
        levels = {
            level: wire(
                self._m, (operation.source == Source.ANCESTOR) & (operation.level == level), "level"
            )
            for level in range(controls.top - 1)
        }
        bits = slots.count.bit_length() - 1
        wanted = [
            wire(m, ancestry.at(slot, levels) | gated(is_own, Const(slot, bits)), "wanted_bank")
            for slot, m in enumerate(slots.modules)
        ]
        # A fork may come in any clock before the operands cross. Only a path that reads an
        # ancestor's bank can meet one; the channel is bank 0 for all.
        banks = [slots.after_fork(slot, own, wanted) for slot, own in enumerate(wanted)]
        if controls.pipeline.crossing_clocks:
            reads = operation.source != Source.RESULT
            return [
                delayed(m, crossbar_settings(wire(m, bank, "bank"), reads), "crossbar")
                for m, bank in zip(slots.modules, banks, strict=True)
            ]
        banks = [delayed(m, bank, "bank") for m, bank in zip(slots.modules, banks, strict=True)]
        return [
            wire(
                m, crossbar_settings(slots.after_fork(slot, banks[slot], banks), enable), "crossbar"
            )
            for slot, m in enumerate(slots.modules)
        ]

    def _second_half(self, slot: int) -> Value:
        """Of the node that is being formed, moved down to lane 0."""
        m, controls = self._slots.modules[slot], self._controls
        result = Llrs.unpack(self.results[slot], controls.lanes)
        earlier = Llrs.unpack(delayed(m, self.results[slot], "earlier"), controls.lanes)

        def moved(plane: Value, otherwise: Value) -> Value:
            # Lanes beyond a narrow node may hold anything, so wider ones need no gate there.
            for level in range(controls.word_level, 0, -1):
                half = 1 << level - 1
                is_narrow = controls.decoded(f"within{2 * half}", lambda op: op.level <= level)  # noqa: B023
                otherwise = Cat(
                    Mux(is_narrow, plane[half : 2 * half], otherwise[:half]), otherwise[half:]
                )
            return otherwise

        planes = zip(
            [result.sign, *result.magnitude], [earlier.sign, *earlier.magnitude], strict=True
        )
        return wire(m, Cat(moved(*pair) for pair in planes), "second_half")

    def _store(self, halves: list[tuple[Value, Value]]) -> list[Value]:
        """Both halves of the word that each bank has for the operation that is being fetched."""
        m, controls = self._m, self._controls
        writing = controls.fetch
        address, depth = self._address(writing, writing.level, 0)
        length = controls.length(writing, range(controls.word_level + 1, controls.top))
        is_long = length.any()
        in_first_half = (writing.word & length[1:]).any()
        is_kept = writing.forming & (writing.level != 0)
        first_at = delayed(m, address, "first_half_at")
        writes_first = delayed(m, is_kept & (~is_long | in_first_half), "writes_first_half")
        is_late = delayed(m, is_kept & is_long & ~in_first_half, "second_half_waits")
        second_at = delayed(m, Mux(is_late, first_at, address), "second_half_at")
        writes_second = delayed(m, is_late | (is_kept & ~is_long), "writes_second_half")
        read_at = wire(m, self._address(controls.address, controls.address.level, 1)[0], "read_at")

        stored = []
        for module, pair in zip(self._slots.modules, halves, strict=True):
            words = []
            ports = ("first", first_at, writes_first), ("second", second_at, writes_second)
            for half, (name, write_at, enable) in zip(pair, ports, strict=True):
                writer, reader = ram(module, f"{name}_halves", self._width, depth)
                module.d.comb += [
                    writer.addr.eq(write_at),
                    writer.data.eq(half),
                    writer.en.eq(enable),
                    reader.addr.eq(read_at),
                ]
                words.append(reader.data)
            stored.append(wire(module, Cat(words), "stored"))
        return stored

    def _address(self, operation: data.View, level: Value, above: int) -> tuple[Value, int]:
        """Of the operation's word in the node `above` levels over `level`; and the memory's depth.

        A node of one word takes address 0, which the heap leaves free. Smaller ones follow it.
        """
        word_level, top = self._controls.word_level, self._controls.top
        heap = 1 << top - 1 - word_level
        half = Cat(level == node - above for node in range(word_level + 1, top))
        depth = max(heap + word_level - 1, heap, 2)
        bits = (depth - 1).bit_length()
        small = (
            gated(level == node - above, Const(heap + node - 1, bits))
            for node in range(1, word_level)
        )
        return any_of([half | operation.word[: len(half)], *small], bits), depth

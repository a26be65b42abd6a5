"""Each slot's LLRs, and the crossbar through which a path reads those of its ancestors."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ..lib.llr import Llrs
from ..lib.logic import any_of, delayed, gated, one_hot, wire
from ..lib.memory import RamWrite, ram_word
from .program import Source
from .slots import BankPointers, PathSlots

# The depth of one cell of distributed RAM.
_SHALLOW = 16


class LlrBanks:
    """Gives each slot its `operands`, and keeps its `results`.

    A bank is two memories, one for each half of a node. A node's second half is formed first, and
    is stored a clock late: so a node of two words, like any smaller one, comes whole in one clock,
    and can go straight on to the next step.
    """

    def __init__(
        self, slots: PathSlots, pointers: BankPointers, bits: int, channel: tuple[Llrs, Llrs]
    ) -> None:
        m, controls = slots.shared, slots.controls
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
        settings = self._settings(pointers)
        for slot, module in enumerate(slots.modules):
            pair = Signal(2 * width, name="operands", reset_less=True)
            read = self._crossed(slot, settings, stored)
            with module.If(~is_held):
                module.d.sync += pair.eq(read | gated(from_result, Cat(halves[slot])))
            a, b = (Llrs.unpack(half, controls.lanes) for half in (pair[:width], pair[width:]))
            self.operands.append((a, b))

    def _fetching(self, source: Source) -> Value:
        is_it = self._controls.address.source == source
        return delayed(self._m, is_it, f"from_{source.name.lower()}")

    def _settings(self, pointers: BankPointers) -> list[Value]:
        """Each slot's setting of the crossbar, as the operation's fetching begins."""
        slots, operation = self._slots, self._controls.address
        is_own = wire(self._m, operation.source == Source.OWN, "from_own")
        levels = dict(enumerate(operation.ancestor_at[:-1]))
        bits = slots.number_bits
        wanted = [
            wire(m, pointers.at(slot, levels) | gated(is_own, Const(slot, bits)), "wanted_bank")
            for slot, m in enumerate(slots.modules)
        ]
        # A fork may come in any clock before the operands cross. Only a path that reads an
        # ancestor's bank can meet one; the channel is bank 0 for all.
        banks = [slots.after_fork(slot, own, wanted) for slot, own in enumerate(wanted)]
        reads = operation.source != Source.RESULT
        return [
            delayed(m, gated(reads, one_hot(wire(m, bank, "bank"))), "setting")
            for m, bank in zip(slots.modules, banks, strict=True)
        ]

    def _crossed(self, slot: int, settings: list[Value], stored: list[Value]) -> Value:
        """The slot's operands. Only the low lanes, near the sorter, follow a fork at once."""
        slots, lanes = self._slots, self._controls.lanes
        if slots.is_fixed(slot):
            return gated(settings[0][0], stored[0])
        m, quick = slots.modules[slot], min(self._controls.pipeline.quick_lanes, lanes)
        latest = wire(m, slots.after_fork(slot, settings[slot], settings), "latest_setting")
        chosen = [
            Cat(new.replicate(quick), old.replicate(lanes - quick))
            for new, old in zip(latest, settings[slot], strict=True)
        ]
        planes = len(stored[0]) // lanes
        banks = zip(chosen, stored, strict=True)
        return any_of((wire(m, on, "on").replicate(planes) & bank for on, bank in banks), 0)

    def _second_half(self, slot: int) -> Value:
        """The second half of the node that is being formed, moved down to lane 0."""
        m, controls = self._slots.modules[slot], self._controls
        result = Llrs.unpack(self.results[slot], controls.lanes)
        earlier = Llrs.unpack(delayed(m, self.results[slot], "earlier"), controls.lanes)

        def moved(plane: Value, otherwise: Value) -> Value:
            # Lanes beyond a narrow node may hold anything, so wider ones need no gate there.
            for level in range(controls.word_level, 0, -1):
                half = 1 << level - 1
                is_narrow = controls.within(level)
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

        ports = ("first", first_at, writes_first), ("second", second_at, writes_second)
        stored = []
        for module, pair in zip(self._slots.modules, halves, strict=True):
            words = [
                self._memory(module, f"{name}_halves", depth, RamWrite(on, at, half), read_at)
                for half, (name, at, on) in zip(pair, ports, strict=True)
            ]
            stored.append(wire(module, Cat(words), "stored"))
        return stored

    def _memory(self, m: Module, name: str, depth: int, write: RamWrite, read_at: Value) -> Value:
        (enable, write_at, word), lanes = write, self._controls.lanes

        def read(name: str, start: int, stop: int, depth: int, enable: Value) -> Llrs:
            # Lane by lane, so that each RAM cell can lie beside the few lanes that it serves.
            part = Cat(word[lane::lanes] for lane in range(start, stop))
            port = RamWrite(enable, write_at, part)
            stored = ram_word(m, name, depth, port, read_at, block=self._controls.in_block_ram)
            bits = len(word) // lanes
            sign, *magnitude = (stored[plane::bits] for plane in range(bits))
            return Llrs(sign, magnitude)

        if not _SHALLOW < depth < 2 * _SHALLOW:
            return read(name, 0, lanes, depth, enable).pack()
        # The small nodes need more depth than one cell has, but only in a quarter of the lanes.
        low = read(name, 0, lanes // 4, depth, enable)
        high = read(f"upper_{name}", lanes // 4, lanes, _SHALLOW, enable & ~write_at[-1])
        return Cat(map(Cat, [low.sign, *low.magnitude], [high.sign, *high.magnitude]))

    def _address(self, operation: data.View, level: Value, above: int) -> tuple[Value, int]:
        """The address of the operation's word, `above` levels over `level`, and the memory's depth.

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
        in_heap = [half | operation.word[: len(half)]] if len(half) else []
        return any_of([*in_heap, *small], bits), depth

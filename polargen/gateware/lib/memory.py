"""RAMs, ROMs and tables, in forms that every FPGA tool infers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.lib.wiring import Out

from .logic import any_of, delayed, gated, item, wire
from .naming import noted

# A deeper memory may become block RAM, which takes most of a fast clock to answer.
DEEPEST_LUT_RAM = 32
# The depth of a block RAM when it is a byte wide, and when it is at its widest.
_BANK_WORDS, _FEWEST_WORDS = 2048, 512
# Up to these depths, a RAM of one bit and a table of a few are cheaper in LUTs than in a block.
_DEEPEST_PACKED, _DEEPEST_IN_LOGIC = 256, 4096
_LUT_RAM_BITS = 4  # A LUT RAM is so wide, however few of its bits are used.
_BANKS_IN_A_LUT = 3  # Choosing among so few costs no more than ORing them.


def ram(
    m: Module, name: str, width: int, depth: int, *, block: bool = False, about: str = ""
) -> tuple[WritePort, ReadPort]:
    """One write port and one clocked read port, which every FPGA tool infers as RAM.

    No component uses a word read in the cycle it is written. The attributes tell Yosys and Quartus
    so, which spares them the bypass logic. `block` asks for block RAM, where LUTs are the dearer.
    """
    memory = _memory(m, name, width, depth, about, **({"ram_style": "block"} if block else {}))
    return _named(memory.write_port(), f"{name}_write"), _named(memory.read_port(), f"{name}_read")


def _memory(m: Module, name: str, width: int, depth: int, about: str, **style: str) -> Memory:
    attrs = {"no_rw_check": 1, "ramstyle": "no_rw_check", **style}
    m.submodules[name] = memory = Memory(shape=width, depth=depth, init=[], attrs=attrs)
    memory.data.about = about
    return memory


def _named(port: Any, name: str) -> Any:
    for signal, part in ((port.addr, "address"), (port.data, "data"), (port.en, "enable")):
        Value.cast(signal).name = f"{name}_{part}"
    return port


class RamWrite(NamedTuple):
    enable: Value
    address: Value
    data: Value


def _connect_write(m: Module, port: WritePort, write: RamWrite) -> None:
    m.d.comb += [port.addr.eq(write.address), port.data.eq(write.data), port.en.eq(write.enable)]


def ram_word(
    m: Module, name: str, depth: int, write: RamWrite, address: Value, **options: Any
) -> Value:
    """A `ram` that is read in every clock. Returns the word at `address`, a clock later."""
    writer, reader = ram(m, name, len(write.data), depth, **options)
    _connect_write(m, writer, write)
    m.d.comb += reader.addr.eq(address)
    return reader.data


def halves_share_a_ram(lanes: int, width: int, depth: int) -> bool:
    """Whether two RAMs of that shape would each leave most of a block unused."""
    return lanes == 1 and width <= 9 and depth >= 128


def ram_pair(
    m: Module, name: str, depth: int, write: RamWrite, address: Value, about: str
) -> list[Value]:
    """A RAM of `depth` pairs, written word by word. Returns the pair at `address`, a clock later.

    A block RAM's read port may be twice as wide as its write port. A tool that does not see that
    makes two copies, which is no worse than a RAM for each word of the pair.
    """
    about += " Both words of a pair are read together, by one port of twice the width."
    memory = _memory(m, name, len(write.data), 2 * depth, about)
    _connect_write(m, _named(memory.write_port(), f"{name}_write"), write)
    readers = [_named(memory.read_port(), f"{name}_{half}") for half in ("low", "high")]
    m.d.comb += [each.addr.eq(Cat(Const(half, 1), address)) for half, each in enumerate(readers)]
    return [each.data for each in readers]


def serial_bit(
    m: Module, name: str, write: RamWrite, earlier: Value, address: Value, about: str
) -> Value:
    """A `ram_word` of one bit, for runs of writes from address 0 to the end, one in each clock.

    `earlier` has the data of the three clocks before, the oldest lowest. With them a LUT RAM can be
    filled to its full width: each word is written four times, and is right after the last.
    """
    depth = 1 << len(address)
    if not 8 * _LUT_RAM_BITS <= depth <= _DEEPEST_PACKED:
        return ram_word(m, name, depth, write, address, about=about)
    packed = RamWrite(write.enable, write.address[2:], Cat(earlier, write.data))
    about += f" {_LUT_RAM_BITS} neighbours share an address."
    word = ram_word(m, name, depth // _LUT_RAM_BITS, packed, address[2:], about=about)
    return item(word, delayed(m, address[:2], f"{name}_place"))


def rom(
    m: Module, name: str, shape: Any, rows: Sequence[Any], about: str = "", *, regular: bool = False
) -> ReadPort:
    """If `shape` is a record, the Verilog lists its fields below the comment `about`.

    `regular` rows, such as a frozen set's, take few LUTs, and synthesis is told to use those.
    """
    depth = max(2, 1 << (len(rows) - 1).bit_length())
    attrs = {"romstyle": "logic"} if regular and depth <= _DEEPEST_IN_LOGIC else {}
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=rows, attrs=attrs)
    memory.data.about = about
    return _named(memory.read_port(), f"{name}_read")


class RamShape(NamedTuple):
    width: int
    depth: int

    @property
    def banks(self) -> list[int]:
        """The banks' depths, largest first. Unless there is only one, they are powers of two."""
        if self.depth <= _FEWEST_WORDS:
            return [self.depth]
        largest = _BANK_WORDS << (max(8 // self.width, 1).bit_length() - 1)
        grain = max(_FEWEST_WORDS, largest // 2 if self.width <= 18 else 0)
        whole, rest = divmod(-(-self.depth // grain) * grain, largest)
        return [largest] * whole + [size for size in (largest // 2, largest // 4) if rest & size]

    @property
    def delay(self) -> int:
        """The fewest clocks from an address to its word."""
        return 1 + (self.depth > DEEPEST_LUT_RAM) + (len(self.banks) > 1)


def banked_ram(
    m: Module, name: str, depth: int, write: RamWrite, address: Value, delay: int, about: str = ""
) -> Value:
    """A RAM of any depth that keeps up with a fast clock. The word comes `delay` clocks later.

    Block RAM takes most of a clock to answer, which leaves no time for the multiplexer that
    synthesis puts behind a deep one. So it is cut into banks, whose words are registered first.
    """
    banks = RamShape(len(write.data), depth).banks
    if len(banks) == 1:
        word = ram_word(m, name, banks[0], write, address, about=about)
        return delayed(m, word, f"{name}_read", delay - 1)
    words, start = [], 0
    only_if = _zero_unless if len(banks) <= _BANKS_IN_A_LUT else _cleared_unless
    for number, size in enumerate(banks):
        label, bits = f"{name}_bank{number}", size.bit_length() - 1
        here = Const(start >> bits, len(address) - bits)
        own = write._replace(enable=write.enable & (write.address[bits:] == here))
        chosen = delayed(m, address[bits:] == here, f"{label}_chosen")
        share = f"{'' if number else about} This bank has addresses {start} to {start + size - 1}."
        word = ram_word(m, label, size, own, address, about=share)
        words.append(only_if(m, chosen, word, label))
        start += size
    return delayed(m, any_of(words, len(write.data)), f"{name}_read", delay - 2)


def _zero_unless(m: Module, chosen: Value, word: Value, name: str) -> Value:
    """Flip-flops that share no reset are free to be placed right beside the block RAM."""
    return gated(delayed(m, chosen, f"{name}_was_read"), delayed(m, word, f"{name}_word"))


def _cleared_unless(m: Module, chosen: Value, word: Value, name: str) -> Value:
    """Written so that synthesis uses the flip-flops' own reset, and no logic."""
    register = delayed(m, word, f"{name}_word", about="It is 0 unless this bank was read.")
    with m.If(~chosen):
        m.d.sync += register.eq(0)
    return register


def packed_rows(layout: data.StructLayout, rows: Sequence[Mapping[str, int]]) -> list[data.Const]:
    fields = [(name, field.offset) for name, field in layout]
    words = (sum(int(row[name]) << offset for name, offset in fields) for row in rows)
    return [layout.from_bits(word) for word in words]


class CyclicTable(wiring.Component):
    """Offers the rows of a table in order, over and over, and moves on whenever o_ready is high.

    The first row comes 2 clocks after reset, and from then on there is always one.
    """

    module_name = "cyclic_table"

    def __init__(
        self,
        layout: data.StructLayout,
        rows: Sequence[Mapping[str, int]],
        about: str = "",
        regular: bool = False,
    ) -> None:
        """`about` says what the rows and their fields mean, and `regular` is as for `rom`."""
        self._rows, self._regular = packed_rows(layout, rows), regular
        self._layout, self._contents = layout, about
        super().__init__({"o": Out(stream.Signature(layout))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gap = "\n\n" if "\n" in self._contents else " "
        about = f"{self._contents}{gap}The last row that is used is {len(self._rows) - 1}."
        table = rom(m, "rows", self._layout, self._rows, about, regular=self._regular)
        index = noted(Signal.like(table.addr, name="index"), "The next row to be read.")
        fetched = noted(Signal(name="fetched"), "The table has been read since reset.")
        row = Signal(self._layout, name="row", reset_less=True)
        noted(row, "Registered once more, since the table may be in slow block RAM.")
        advance = wire(m, ~self.o.valid | self.o.ready, "advance")
        m.d.comb += [table.addr.eq(index), table.en.eq(advance), self.o.payload.eq(row)]
        with m.If(advance):
            m.d.sync += [index.eq(index + 1), fetched.eq(1), self.o.valid.eq(fetched)]
            with m.If(fetched):
                m.d.sync += row.eq(table.data)
            if len(self._rows) != 1 << len(index):
                with m.If(index == len(self._rows) - 1):
                    m.d.sync += index.eq(0)
        return m

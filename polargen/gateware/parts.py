"""Small helpers that the components share."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_, xor
from typing import Any

from amaranth import Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.lib.wiring import Out

# A deeper memory may become block RAM, which takes most of a fast clock to answer.
DEEPEST_LUT_RAM = 32


def beat_stream(bits: int, *, user: bool = False) -> stream.Signature:
    """A stream of `data`, padded to whole bytes, `last`, and perhaps `user`."""
    fields = {"data": -(-bits // 8) * 8, "last": 1}
    return stream.Signature(data.StructLayout(fields | ({"user": 1} if user else {})))


def word_flow(shape: Any) -> wiring.Signature:
    """Words with gaps between them, and no back-pressure."""
    return wiring.Signature({"valid": Out(1), "data": Out(shape)})


def through(
    m: Module, name: str, block: wiring.Component, valid: Value, word: Value
) -> tuple[Value, Value]:
    """Add a block whose `i` and `o` are word flows, and pass a flow through it."""
    m.submodules[name] = block
    m.d.comb += [block.i.valid.eq(valid), block.i.data.eq(word)]
    return block.o.valid, block.o.data


def wire(m: Module, value: Value, name: str) -> Signal:
    signal = Signal(len(value), name=name)
    m.d.comb += signal.eq(value)
    return signal


def delayed(m: Module, value: Any, name: str, cycles: int = 1, *, reset: bool = False) -> Any:
    """`value`, some clocks later. Only control paths need a reset."""
    for cycle in range(cycles):
        label = name if cycle == cycles - 1 else f"{name}_{cycle}"
        register = Signal(value.shape(), name=label, reset_less=not reset)
        m.d.sync += register.eq(value)
        value = register
    return value


def gated(enable: Value, value: Value) -> Value:
    # Yosys would declare an operation on no bits as [-1:0].
    return value & enable.replicate(len(value)) if len(value) else value


def select(choose: Value, if_one: Value, if_zero: Value) -> Value:
    """A multiplexer for each bit."""
    return (choose & if_one) | (~choose & if_zero)


def any_of(values: Iterable[Value], width: int) -> Value:
    return _balanced(or_, list(values), width)


def parity_of(values: Iterable[Value], width: int) -> Value:
    return _balanced(xor, list(values), width)


def _balanced(operator: Any, values: list[Value], width: int) -> Value:
    while len(values) > 1:
        values = [reduce(operator, values[i : i + 2]) for i in range(0, len(values), 2)]
    return values[0] if values else Const(0, width)


def bits_to_int(bits: Iterable[Any]) -> int:
    return sum(1 << place for place, bit in enumerate(bits) if bit)


def ram(
    m: Module, name: str, width: int, depth: int, *, block: bool = False
) -> tuple[WritePort, ReadPort]:
    """One write port and one clocked read port, which every FPGA tool infers as RAM.

    No component uses a word read in the cycle it is written. The attributes tell Yosys and Quartus
    so, which spares them the bypass logic. `block` asks for block RAM, where LUTs are the dearer.
    """
    attrs = {"no_rw_check": 1, "ramstyle": "no_rw_check"}
    attrs |= {"ram_style": "block"} if block else {}
    m.submodules[name] = memory = Memory(shape=width, depth=depth, init=[], attrs=attrs)
    return memory.write_port(), memory.read_port()


def rom(m: Module, name: str, width: int, rows: Sequence[int]) -> ReadPort:
    depth = max(2, 1 << (len(rows) - 1).bit_length())
    m.submodules[name] = memory = Memory(shape=width, depth=depth, init=rows)
    return memory.read_port()

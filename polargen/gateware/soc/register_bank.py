"""An AXI4-Lite slave, from a description of its registers."""

from collections.abc import Sequence

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...registers import WORD_BITS, Access, Register
from ...soc_ports import AXI_LITE, axi_lite_ports
from ..lib.logic import any_of, gated, wire
from ..lib.naming import noted

_OKAY, _SLVERR = 0, 2


class RegisterBank(wiring.Component):
    """The registers, as an AXI4-Lite slave that answers one write and one read at a time.

    A write gets SLVERR, and changes nothing, unless it is of a whole register that can be written.
    A read gets SLVERR and zeros if no register is there. Reading changes nothing. An address's two
    lowest bits are ignored. A pulse on an input whose name ends in _set sets its field.
    """

    def __init__(self, registers: Sequence[Register]) -> None:
        self._registers = registers
        members = {
            port.name.removeprefix(f"{AXI_LITE}_"): (In if port.direction == "input" else Out)(
                port.width
            )
            for port in axi_lite_ports()
        }
        self.bus_names = list(members)
        self._values: dict[tuple[str, str], Value] = {}
        self._setters: dict[tuple[str, str], Value] = {}
        super().__init__(members)
        for register in registers:
            for field in register.fields:
                key = register.group, field.name
                name = register.group if field.name == "value" else "_".join(key)
                self._values[key] = noted(Signal(field.bits, name=name), f"{field.meaning}.")
                if field.access == Access.CONSTANT:
                    self._values[key] = Const(field.value, field.bits)
                elif field.access == Access.LATCHED:
                    self._setters[key] = Signal(name=f"{name}_set")

    def field(self, group: str, name: str = "value") -> Value:
        """Its user drives it if it is only read, and otherwise reads it."""
        return self._values[group, name]

    def setter(self, group: str, name: str) -> Value:
        return self._setters[group, name]

    def has(self, group: str, name: str = "value") -> bool:
        return (group, name) in self._values

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._write(m)
        self._read(m)
        return m

    def _write(self, m: Module) -> None:
        taking = noted(Signal(name="takes_write"), "The address and the data are taken together.")
        m.d.sync += taking.eq(self.awvalid & self.wvalid & ~taking & ~self.bvalid)
        m.d.comb += [self.awready.eq(taking), self.wready.eq(taking)]
        is_whole, hits = wire(m, taking & self.wstrb.all(), "writes_word"), []
        for register in (each for each in self._registers if each.is_writable):
            is_it = is_whole & (self.awaddr[2:] == register.address >> 2)
            hits.append(writes := wire(m, is_it, f"writes_{register.name}"))
            for field in register.fields:
                key, bits = (register.group, field.name), self.wdata[field.offset :][: field.bits]
                value = self._values[key]
                if field.access == Access.PULSE:
                    m.d.sync += value.eq(writes & bits)
                elif field.access == Access.LATCHED:
                    m.d.sync += value.eq(self._setters[key] | (value & ~(writes & bits)))
                elif field.access == Access.STORED:
                    with m.If(writes):
                        m.d.sync += value.eq(bits)
        with m.If(taking):
            m.d.sync += [self.bvalid.eq(1), self.bresp.eq(Mux(any_of(hits, 1), _OKAY, _SLVERR))]
        with m.Elif(self.bready):
            m.d.sync += self.bvalid.eq(0)

    def _read(self, m: Module) -> None:
        m.d.sync += self.arready.eq(self.arvalid & ~self.arready & ~self.rvalid)
        # The address is held until it is taken, so it is decoded a clock ahead.
        layout = data.StructLayout({register.name: 1 for register in self._registers})
        chosen = Signal(layout, name="reads", reset_less=True)
        m.d.sync += chosen.eq(Cat(self.araddr[2:] == each.address >> 2 for each in self._registers))
        words = (gated(chosen[each.name], self._word(each)) for each in self._registers)
        with m.If(self.arready):
            m.d.sync += [self.rvalid.eq(1), self.rdata.eq(any_of(words, WORD_BITS))]
            m.d.sync += self.rresp.eq(Mux(chosen.as_value().any(), _OKAY, _SLVERR))
        with m.Elif(self.rready):
            m.d.sync += self.rvalid.eq(0)

    def _word(self, register: Register) -> Value:
        parts: list[Value] = []
        for field in (each for each in register.fields if each.access != Access.PULSE):
            parts += [
                Const(0, field.offset - len(Cat(parts))),
                self.field(register.group, field.name),
            ]
        return Cat(parts)

"""All of NAME_soc but the two cores."""

from collections.abc import Mapping

from amaranth import Cat, Module, ResetInserter, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In

from ...registers import INTERRUPTS, STATUS_QUEUE, WORD_BITS, register_map
from ...soc_ports import AXI_LITE, shell_interface
from ..core import StreamCore
from ..lib.logic import any_of, gated, instance, wire
from ..lib.naming import block, noted
from ..lib.stream import connect, new_stream, queued, transfers
from .counter import EventCounter
from .dma_port import DmaPort
from .register_bank import RegisterBank

_ABOUT = """Stands between the two cores and a processor with a DMA.

- registers is the processor's view.
- encoder_port and decoder_port turn the DMA's packets into frames, and back.
- status_queue keeps the decoder's status beats until the processor has read them.
- counters counts frames and faults.

The streams whose names have no axis in them lead to the cores. cores_reset is the soft reset. It
clears everything here too, but for the registers."""
_ABOUT_QUEUE = f"""Keeps up to {STATUS_QUEUE} status beats, and shows the oldest, or else zeros.

A beat's framing_error is the decoder port's, which knows of faults that the core never saw. While
the queue is full it holds the decoder back, unless beats are being discarded."""
_ABOUT_COUNTERS = (
    """Counts frames and faults. One pulse captures all the counts in the same clock."""
)


class SocShell(StreamCore):
    def __init__(self, cores: Mapping[str, StreamCore], identity: int) -> None:
        """`cores` are by role. Only their ports and sizes are used."""
        interfaces = {role: core.interface for role, core in cores.items()}
        self._cores, self._status = cores, cores["decoder"].status
        self._registers = register_map(identity, interfaces, self._status)
        super().__init__(shell_interface(interfaces))
        self.about = _ABOUT

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.registers = bank = RegisterBank(self._registers)
        for name in bank.bus_names:
            inner, outer = getattr(bank, name), getattr(self, f"{AXI_LITE}_{name}")
            is_input = bank.signature.members[name].flow == In
            m.d.comb += inner.eq(outer) if is_input else outer.eq(inner)
        m.d.comb += self.cores_reset.eq(bank.field("command", "reset"))
        m.submodules += ResetInserter(bank.field("command", "reset"))(cleared := Module())

        ports = {role: self._add_port(cleared, bank, role) for role in self._cores}
        arrives, status = self._queue_status(cleared, bank, ports["decoder"])
        verdicts = (
            status[each.name] for each in self._status if each.name in ("crc_failed", "illegal")
        )
        failed, encoding, encoded = any_of(verdicts, 1), ports["encoder"].ended, self.m_axis_encoder
        events = {
            "encoder_frames": encoding.valid,
            "encoder_framing_errors": encoding.valid & encoding.payload.misframed,
            "decoder_frames": arrives,
            "decoder_framing_errors": arrives & status.framing_error,
            "decoder_failures": arrives & failed,
        }
        if bank.has("encoder_failures"):
            events["encoder_failures"] = transfers(encoded) & encoded.payload.user.any()
        if bank.has("corrected_bits"):
            events["corrected_bits"] = gated(arrives & ~failed, status.corrected_bits)
        events = {name: wire(m, value, f"more_{name}") for name, value in events.items()}
        m.d.comb += encoding.ready.eq(1)

        for name, ending in (("failure", "failures"), ("framing_error", "framing_errors")):
            happened = any_of((events[each] for each in events if each.endswith(ending)), 1)
            m.d.comb += bank.setter("interrupt_pending", name).eq(happened)
        m.d.comb += [
            bank.field("interrupt_pending", "status").eq(bank.field("queued").any()),
            bank.field("interrupt_pending", "half_full").eq(_count(cleared, bank, events)),
        ]
        pending, enabled = (
            Cat(bank.field(f"interrupt_{each}", name) for name in INTERRUPTS)
            for each in ("pending", "enable")
        )
        m.d.sync += self.irq.eq((pending & enabled).any())
        return m

    def _add_port(self, m: Module, bank: RegisterBank, role: str) -> DmaPort:
        m.submodules[f"{role}_port"] = port = DmaPort(self._cores[role])
        connect(m, getattr(self, f"s_axis_{role}"), port.i)
        connect(m, port.to_core, getattr(self, f"m_{role}"))
        connect(m, getattr(self, f"s_{role}"), port.from_core)
        connect(m, port.o, getattr(self, f"m_axis_{role}"))
        if self._cores[role].interface.config:
            connect(m, port.config, getattr(self, f"m_{role}_config"))
            names = [name for name, _ in port.settings.shape() if bank.has(f"{role}_config", name)]
            m.d.comb += [port.settings[n].eq(bank.field(f"{role}_config", n)) for n in names]
        return port

    def _queue_status(
        self, m: Module, bank: RegisterBank, port: DmaPort
    ) -> tuple[Value, data.View]:
        """Returns whether a beat arrives, and that beat."""
        m, source = block(m, "status_queue", _ABOUT_QUEUE), self.s_decoder_status
        depth = 1 << (self._cores["decoder"].status_frames - 1).bit_length()
        faults = queued(m, port.ended, "faults", depth, "whether each frame was misframed")
        beats = new_stream(data.StructLayout({f.name: f.bits for f in self._status}), "arriving")
        oldest = queued(m, beats, "waiting", STATUS_QUEUE, "status beats")
        count = noted(Signal.like(bank.field("queued"), name="count"), "The beats in the queue.")
        is_discarded = bank.field("control", "discard_status")
        arrives = wire(m, transfers(source), "arrives")
        m.d.comb += [beats.payload[f.name].eq(source.payload[f.name]) for f in self._status]
        m.d.comb += [
            beats.payload.framing_error.eq(faults.payload.misframed),
            source.ready.eq(is_discarded | (count != STATUS_QUEUE)),
            faults.ready.eq(arrives),
            beats.valid.eq(arrives & ~is_discarded),
            oldest.ready.eq(bank.field("command", "pop_status")),
            bank.field("queued").eq(gated(oldest.valid, count)),
        ]
        for name, _, _ in self._status:
            m.d.comb += bank.field("status", name).eq(gated(oldest.valid, oldest.payload[name]))
        m.d.sync += count.eq(count + beats.valid - transfers(oldest))
        return arrives, beats.payload


def _count(m: Module, bank: RegisterBank, events: Mapping[str, Value]) -> Value:
    """Returns whether any count is half full."""
    m, capture, halves = block(m, "counters", _ABOUT_COUNTERS), bank.field("command", "capture"), []
    for name, amount in events.items():
        counter = EventCounter(len(amount), WORD_BITS)
        instance(m, f"{name}_counter", counter, amount=amount, capture=capture)
        m.d.comb += bank.field(name).eq(counter.captured)
        halves.append(counter.is_half_full)
    return wire(m, any_of(halves, 1), "is_half_full")

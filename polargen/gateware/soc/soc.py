"""Both cores with their shell, as one Amaranth component. soc/top.v.j2 does so in Verilog."""

from amaranth import Module, ResetInserter

from ...errors import InputError
from ...limits import require_integer, require_type
from ...soc_ports import facing, soc_interface
from ..core import StreamCore
from ..decoder import Decoder
from ..encoder import Encoder
from ..lib.stream import connect
from ..multicode.decoder import MulticodeDecoder
from ..multicode.encoder import MulticodeEncoder
from ..nr.decoder import NrDecoder
from ..nr.encoder import NrEncoder
from .shell import SocShell

_KINDS = {
    "encoder": Encoder | MulticodeEncoder | NrEncoder,
    "decoder": Decoder | MulticodeDecoder | NrDecoder,
}


class Soc(StreamCore):
    """An encoder, and a decoder that has a status, for a processor and a DMA.

    Its ports are those of a bundle's NAME_soc, as `interface` describes them: the streams
    `s_axis_encoder`, `m_axis_encoder`, `s_axis_decoder` and `m_axis_decoder`, whose payloads have a
    `keep`; a signal for each of AXI4-Lite's, from `s_axi_awaddr` on; and `irq`. `identity` is the
    value of the register of that name.

    >>> from polargen.gateware import NrDecoder, NrEncoder
    >>> soc = Soc(NrEncoder("dci", code_bits_per_beat=32), NrDecoder("dci", status=True))
    >>> soc.m_axis_encoder.payload.shape()
    StructLayout({'data': 32, 'last': 1, 'user': 2, 'keep': 4})
    """

    def __init__(self, encoder: StreamCore, decoder: StreamCore, *, identity: int = 0) -> None:
        self._cores = cores = {"encoder": encoder, "decoder": decoder}
        for role, core in cores.items():
            require_type(role, core, _KINDS[role], f"one of polargen.gateware's {role}s")
            for bits in core.input_per_beat * core.sizes[0].item_bits, core.output_per_beat:
                if bits < 8 or bits.bit_count() > 1:
                    raise InputError(
                        f"a DMA's beat has 8, 16, 32 or more bits, but one of the {role}'s "
                        f"has {bits} bits"
                    )
        if not decoder.status:
            raise InputError("the decoder needs status=True")
        require_integer("identity", identity, 0, (1 << 32) - 1)
        self._identity = int(identity)
        super().__init__(soc_interface({role: core.interface for role, core in cores.items()}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.shell = shell = SocShell(self._cores, self._identity)
        for each in self.interface.streams:
            ends = getattr(self, each.name), getattr(shell, each.name)
            connect(m, *(ends if each.is_input else reversed(ends)))
        for name, direction, *_ in self.interface.wires:
            outer, inner = getattr(self, name), getattr(shell, name)
            m.d.comb += inner.eq(outer) if direction == "input" else outer.eq(inner)
        for role, core in self._cores.items():
            m.submodules[role] = ResetInserter(shell.cores_reset)(core)
            for each in core.interface.streams:
                ends = getattr(shell, facing(role, each).name), getattr(core, each.name)
                connect(m, *(ends if each.is_input else reversed(ends)))
        return m

"""The core that enrols a reading."""

import numpy as np
from amaranth import Cat, Module

from ...decoding.helper_data import HelperDataModel
from ...ports import KEY_REFUSED, FrameSize, Interface
from ..core import in_whole_bytes
from ..encoder import Encoder
from ..lib.logic import wire
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stage import Queue, Widener, in_turn
from ..lib.stream import transfers
from .core import HelperDataCore, port_width, require_model
from .reading import Reader

# A LUT RAM is so wide, so fewer lanes only make the encoder's RAMs deeper.
_LANES = 4
_ROLES = {
    "held_reading": "keeps the reading until the key's codeword comes",
    "encoder": "takes the key's bits, and gives their systematic codeword",
    "packer": "collects the codeword XOR the reading, without the key's positions, where that is 0",
}


class HelperDataEncoder(HelperDataCore):
    """Gives a reading's helper data, as `model.enrol` does. The key never leaves it.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis`, a stream in: `data` has `input_per_beat` bits of a reading, and `last` ends it.
    - `m_axis`, a stream out: `data` has `output_per_beat` helper bits, and `last` ends them. On
      that beat `user` is 1 if the reading was stuck or short. A short one gives zeros.
    - `framing_error`, a bit out: it pulses once for a frame with a misplaced or missing `last`.
    - `zeroise`, a bit in: it drops any frame and clears the core, in `zeroise_cycles`.
    - `zeroised`, a bit out: the core has been cleared, and has taken no beat since.

    A reset and the end of each frame clear it too. With no stalls a frame takes `interval_cycles`,
    and its last beat leaves `latency_cycles` after its first came in.

    >>> from polargen import HelperDataModel, PolarCode
    >>> code = PolarCode(4, [7, 11, 13, 14, 15], systematic=True)
    >>> model = HelperDataModel.for_code(code, llr_bits=1, internal_bits=4, lanes=1)
    >>> HelperDataEncoder(model).m_axis.payload.shape()
    StructLayout({'data': 8, 'last': 1, 'user': 1})
    """

    def __init__(
        self,
        model: HelperDataModel,
        *,
        reading_bits_per_beat: int | None = None,
        helper_bits_per_beat: int | None = None,
    ) -> None:
        require_model(model)
        code, helper_bits = model.code, model.code.length - model.code.k
        self.input_per_beat = port_width("reading_bits_per_beat", reading_bits_per_beat)
        self.output_per_beat = port_width("helper_bits_per_beat", helper_bits_per_beat)
        self.sizes = FrameSize(code.length), FrameSize(helper_bits)
        widths = in_whole_bytes(self.input_per_beat), in_whole_bytes(self.output_per_beat)
        super().__init__(model, Interface.of_readings(*widths))
        self._encoder = Encoder(
            code, lanes=min(_LANES, code.size), message_bits_per_beat=1, code_bits_per_beat=1
        )
        self._packer = Widener(helper_bits, 1, self.output_per_beat)
        noted(
            self.m_axis.payload,
            data=f"{several(self.output_per_beat, 'helper bit')}, the first lowest.",
            user=KEY_REFUSED.meaning.replace("tlast", "m_axis_last") + ".",
        )
        codeword = self._encoder.departures(1 + model.key_positions)
        codeword = in_turn(np.maximum(codeword, 1 + code.length))
        opening = f"""Enrols a reading of {code.length} bits. Of those, the key has {code.k}, and
            it gives {several(helper_bits, "bit")} of public helper data for the others."""
        self._finish(opening, _ROLES, int(self._packer.departures(codeword[~model.is_key])[-1]))

    def _datapath(self, m: Module, reader: Reader) -> int:
        purpose = "which are the bits of a reading, each with whether it is one of the key's"
        m.submodules.held_reading = held = Queue(2, self._model.code.length, purpose=purpose)
        m.submodules.encoder = encoder = self._encoder
        m.submodules.packer = packer = self._packer
        read, (held_bit, was_key) = reader.o.payload, held.o.payload.data
        is_paired = wire(m, encoder.m_axis.valid & held.o.valid & reader.has_ended, "is_paired")
        step = wire(m, is_paired & packer.i.ready, "step", "A code bit meets the reading's.")
        given, differs = packer.o.payload, encoder.m_axis.payload.data[0] ^ held_bit
        helper_bit = wire(m, differs & ~reader.is_short, "helper_bit")
        noted(helper_bit, "Of a short reading, it would give away the bits that did come.")
        m.d.comb += [
            # Both have room for a whole frame, so neither ever stalls the reader.
            reader.o.ready.eq(1),
            held.i.valid.eq(transfers(reader.o)),
            held.i.payload.data.eq(Cat(read.bit, read.is_key)),
            encoder.s_axis.valid.eq(transfers(reader.o) & read.is_key),
            encoder.s_axis.payload.data.eq(read.bit),
            encoder.m_axis.ready.eq(step),
            held.o.ready.eq(step),
            packer.i.valid.eq(is_paired & ~was_key),
            packer.i.payload.data.eq(helper_bit),
            packer.o.ready.eq(self.m_axis.ready),
            self.m_axis.valid.eq(packer.o.valid & ~self._is_wiping),
            self.m_axis.payload.data.eq(given.data),
            self.m_axis.payload.last.eq(given.last),
            self.m_axis.payload.user.eq(given.last & reader.is_refused),
        ]
        return 0

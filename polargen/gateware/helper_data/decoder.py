"""The core that reconstructs a key."""

from amaranth import Module, Value

from ...decoding.helper_data import HelperDataModel
from ...ports import KEY_REFUSED, FrameSize, Interface
from ..core import in_whole_bytes
from ..lib.logic import gated, wire
from ..lib.naming import noted
from ..lib.phrases import several
from .core import HelperDataCore, port_width, require_model
from .key_store import KeyDecoder
from .reading import Reader, Unpacker

_ROLES = {
    "helper_unpacker": "gives a helper bit to XOR into each bit that is not the key's",
    "decoder": "takes the result, which is the key's codeword with noise, and finds the key",
}


class HelperDataDecoder(HelperDataCore):
    """Regains a key from a reading and its helper data, as `model.reconstruct` does.

    Ports, in the `sync` domain, as `interface` describes them:

    - `s_axis`, a stream in: `data` has `input_per_beat` bits of a reading, and `last` ends it.
    - `s_axis_helper`, a stream in: `data` has `helper_per_beat` helper bits, and `last` ends them.
      It is taken side by side with the reading.
    - `m_axis`, a stream out: `data` has `output_per_beat` bits of the key, and `last` ends it. If
      the CRC fails, the reading is stuck or either input is short, the key is zeros, and `user` is
      1 on its last beat.
    - `framing_error`, `zeroise` and `zeroised` are as on `HelperDataEncoder`, and so is the timing.

    >>> from polargen import HelperDataModel, PolarCode
    >>> code = PolarCode(4, [7, 11, 13, 14, 15], systematic=True)
    >>> model = HelperDataModel.for_code(code, llr_bits=1, internal_bits=4, lanes=1)
    >>> HelperDataDecoder(model).s_axis_helper.payload.shape()
    StructLayout({'data': 8, 'last': 1})
    """

    def __init__(
        self,
        model: HelperDataModel,
        *,
        reading_bits_per_beat: int | None = None,
        helper_bits_per_beat: int | None = None,
        key_bits_per_beat: int | None = None,
    ) -> None:
        require_model(model)
        code = model.code
        self.input_per_beat = port_width("reading_bits_per_beat", reading_bits_per_beat)
        self.helper_per_beat = port_width("helper_bits_per_beat", helper_bits_per_beat)
        self.output_per_beat = width = port_width("key_bits_per_beat", key_bits_per_beat)
        self.sizes = FrameSize(code.length), FrameSize(code.k)
        widths = map(in_whole_bytes, (self.input_per_beat, width, self.helper_per_beat))
        super().__init__(model, Interface.of_readings(*widths))
        self._decoder = KeyDecoder(model, llrs_per_beat=1, message_bits_per_beat=width)
        helper_bits = several(self.helper_per_beat, "helper bit")
        noted(self.s_axis_helper.payload, data=f"{helper_bits}, the first lowest.")
        noted(
            self.m_axis.payload,
            data=f"{several(width, 'bit')} of the key, the first lowest.",
            user=KEY_REFUSED.meaning.replace("tlast", "m_axis_last") + ".",
        )
        opening = f"""Regains a key of {several(code.k, "bit")} from a noisy reading of
            {code.length} bits and the helper data that was made at enrolment."""
        self._finish(opening, _ROLES, 1 + self._decoder.latency_cycles)

    def _datapath(self, m: Module, reader: Reader) -> Value:
        m.submodules.helper_unpacker = helper = Unpacker(self.helper_per_beat)
        m.submodules.decoder = decoder = self._decoder
        self._admit(m, self.s_axis_helper, helper.i)
        read, found = reader.o.payload, decoder.m_axis.payload
        step = wire(m, reader.o.valid & (read.is_key | helper.o.valid), "step")
        noted(step, "The decoder has room for a whole frame, so it takes this bit.")
        m.d.comb += [
            reader.o.ready.eq(step),
            helper.o.ready.eq(step & ~read.is_key),
            helper.is_final.eq(read.ends_helper),
            decoder.s_axis.valid.eq(step),
            decoder.s_axis.payload.data.eq(read.bit ^ (helper.o.payload & ~read.is_key)),
        ]
        is_refused = wire(m, reader.is_refused | helper.is_short, "is_refused")
        given, has_failed = self.m_axis, found.user if self._model.code.crc else 0
        is_shown = wire(m, given.valid & ~is_refused, "is_shown")
        noted(is_shown, "Otherwise m_axis_data is 0, so that no bit of a key shows early.")
        m.d.comb += [
            given.valid.eq(decoder.m_axis.valid & ~self._is_wiping),
            decoder.m_axis.ready.eq(given.ready),
            given.payload.data.eq(gated(is_shown, found.data)),
            given.payload.last.eq(found.last),
            given.payload.user.eq(given.valid & found.last & (is_refused | has_failed)),
        ]
        return helper.is_misframed

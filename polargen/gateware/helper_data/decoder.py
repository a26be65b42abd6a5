"""The core that reconstructs a key."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...decoding.helper_data import HelperDataModel
from ...ports import KEY_REFUSED, FrameSize, Interface
from ..core import in_whole_bytes
from ..decoder import Decoder
from ..lib.control import word_counter
from ..lib.logic import gated, wire
from ..lib.naming import noted
from ..lib.phrases import several
from ..lib.stage import Queue, beats_for
from ..lib.stream import beat_layout, connect, transfers
from .core import HelperDataCore, port_width, require_model
from .reading import Reader, Unpacker

_ROLES = {
    "helper_unpacker": "gives a helper bit to XOR into each bit that is not the key's",
    "decoder": "takes the result, which is the key's codeword with noise, and finds the key",
    "key_gate": "holds the key back until it is whole, and gives zeros for one that failed",
}


class KeyGate(wiring.Component):
    """Holds a key until its last beat has brought the verdict. A key that failed leaves as zeros.

    o_data is 0 whenever o_valid is low, so no bit of the key shows early.
    """

    def __init__(self, width: int, beats: int) -> None:
        self._width, self._beats = width, beats
        self.latency = max(beats, 2)  # From the last beat in to the last beat out.
        layout = stream.Signature(beat_layout(width, [KEY_REFUSED]))
        super().__init__({"i": In(layout), "is_shut": In(1), "o": Out(layout)})
        noted(self.i.payload, user="With i_last: the key failed.")
        noted(self.is_shut, "Nothing may leave.")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.key = key = Queue(self._width, self._beats, purpose="which are one key")
        connect(m, self.i, key.i)
        is_judged, has_passed = Signal(name="is_judged"), Signal(name="has_passed")
        with m.If(transfers(self.i) & self.i.payload.last):
            m.d.sync += [is_judged.eq(1), has_passed.eq(~self.i.payload.user)]
        _, last = word_counter(m, transfers(self.o), self._beats, name="beat")
        is_shown = wire(m, self.o.valid & has_passed, "is_shown")
        m.d.comb += [
            self.o.valid.eq(key.o.valid & is_judged & ~self.is_shut),
            key.o.ready.eq(self.o.ready & is_judged),
            self.o.payload.data.eq(gated(is_shown, key.o.payload.data)),
            self.o.payload.last.eq(last),
            self.o.payload.user.eq(self.o.valid & last & ~has_passed),
        ]
        return m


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
        self._decoder = Decoder(model, llrs_per_beat=1, message_bits_per_beat=width)
        self._gate = KeyGate(width, beats_for(code.k, width))
        helper_bits = several(self.helper_per_beat, "helper bit")
        noted(self.s_axis_helper.payload, data=f"{helper_bits}, the first lowest.")
        noted(
            self.m_axis.payload,
            data=f"{several(width, 'bit')} of the key, the first lowest.",
            user=KEY_REFUSED.meaning.replace("tlast", "m_axis_last") + ".",
        )
        opening = f"""Regains a key of {several(code.k, "bit")} from a noisy reading of
            {code.length} bits and the helper data that was made at enrolment."""
        self._finish(opening, _ROLES, 1 + self._decoder.latency_cycles + self._gate.latency)

    def _datapath(self, m: Module, reader: Reader) -> Value:
        m.submodules.helper_unpacker = helper = Unpacker(self.helper_per_beat)
        m.submodules.decoder = decoder = self._decoder
        m.submodules.key_gate = gate = self._gate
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
            gate.is_shut.eq(self._is_wiping),
        ]
        failed = reader.is_refused | helper.is_short | (found.user if self._model.code.crc else 0)
        beat = Cat(found.data[: self.output_per_beat], found.last, wire(m, failed, "has_failed"))
        connect(m, decoder.m_axis, gate.i, beat)
        connect(m, gate.o, self.m_axis)
        return helper.is_misframed

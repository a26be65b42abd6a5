"""A helper-data core beside its reference."""

from typing import Any

import cocotb
import numpy as np
from numpy.typing import NDArray

from fixed.checker import CheckedCore
from polargen.bundle.framing import Framing, Rows, column
from polargen.ports import HELPER


class CheckedKeyCore(CheckedCore):
    def __init__(self, dut: Any, role: str) -> None:
        super().__init__(dut, role)
        spec, own = self.run.manifest[role], self.run.manifest["helper_data"]
        length = self.run.reference.length
        self._is_key = np.isin(np.arange(length), own["key_positions"])
        self.input = Framing(self.s_axis, length, spec["input_per_beat"])
        if role == "encoder":
            self.output = self.output._replace(items=own["helper_bits"])
        else:
            stream = self.interface.stream(HELPER)
            self._helper = Framing(stream, own["helper_bits"], spec["helper_per_beat"])
        self.frames_in_flight, self.frames_held = 2, 2

    @property
    def withheld(self) -> NDArray:
        return self.fields["crc_failed"]

    async def check_frames(self, items: NDArray) -> tuple[NDArray, NDArray]:
        """Takes and returns what a link's core would. This one gets random helper data too."""
        reference, is_encoder = self.run.reference, self.role == "encoder"
        frames = reference.encode(items) if is_encoder else items
        helper = self.run.random.integers(0, 2, (len(items), (~self._is_key).sum()), np.uint8)
        readings = frames ^ self._spread(helper)
        beats = {self.s_axis: self.input.pack(readings)}
        if not is_encoder:
            beats[self._helper.stream] = self._helper.pack(helper)
        no_fault = np.zeros(len(items), bool)
        expected = self._due(readings, helper, no_fault)
        self._compare(await self.play(beats, len(items), len(expected)), expected, {}, no_fault)
        return frames if is_encoder else self._decoded, self.fields["crc_failed"]

    async def check(self, beats: Rows, is_gapless: bool = False, **traffic: Any) -> None:
        """Send them beat by beat. The decoder gets the helper data of readings near these."""
        whole, is_misframed = self._repaired(beats)
        readings, frames = self.input.unpack(whole), len(is_misframed)
        lasts = whole[:, column(self.s_axis, "last").start].reshape(frames, -1)
        helper = self._enrol(self._near(readings))
        self._send_helper(helper, traffic.get("gaps", 0))
        expected = self._due(readings, helper, lasts[:, :-1].sum(axis=1) > 0)
        received = await self.exchange(beats, frames, len(expected), **traffic)
        self._compare(received, expected, {}, is_misframed)

    def start_sending(self, beats: Rows) -> list[Any]:
        helper = self._enrol(self.input.unpack(beats))
        return [cocotb.start_soon(self.send(self.s_axis, beats)), *self._send_helper(helper, 0)]

    async def zeroise(self) -> None:
        """For one clock. The senders must have stopped."""
        for stream in (each for each in self.interface.streams if each.is_input):
            self.port(f"{stream.name}_tvalid").value = 0
        self.port("zeroise").value = 1
        await self._edge
        self.port("zeroise").value = 0

    async def until_zeroised(self, clocks: int) -> None:
        await self.idle(clocks - 1)
        is_clear = self.port("zeroised").value and not self.port("m_axis_tvalid").value
        assert is_clear, f"{self.role}: it is not zeroised after {clocks} clocks"

    def _send_helper(self, helper: NDArray, gaps: float) -> list[Any]:
        if self.role == "encoder":
            return []
        return [cocotb.start_soon(self.send(self._helper.stream, self._helper.pack(helper), gaps))]

    def _near(self, readings: NDArray) -> NDArray:
        """Every third is too far off, so that failures are tried too."""
        near = self.run.through_channel(readings)
        near[2::3] = self.run.random.integers(0, 2, near[2::3].shape)
        return near

    def _spread(self, helper: NDArray) -> NDArray:
        offsets = np.zeros((len(helper), len(self._is_key)), np.uint8)
        offsets[:, ~self._is_key] = helper
        return offsets

    def _enrol(self, readings: NDArray) -> NDArray:
        return (readings ^ self.run.reference.encode(readings[:, self._is_key]))[:, ~self._is_key]

    def _due(self, readings: NDArray, helper: NDArray, is_short: NDArray) -> Rows:
        """The beats that the core must give."""
        marked = is_short | (readings == readings[:, :1]).all(axis=1)
        if self.role == "encoder":
            self.fields = {"crc_failed": np.zeros(len(readings), bool)}
            return self.output.pack(self._enrol(readings) * ~is_short[:, None], user=marked)
        self._decoded, self.fields = self.run.reference.decode(readings ^ self._spread(helper))
        marked |= self.fields["crc_failed"]
        return self.output.pack(self._decoded * ~marked[:, None], user=marked)

"""Driving one core's ports, inside the simulator. Beats are rows of bytes, as in framing.py."""

import json
import os
import random
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, Self

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, SimTimeoutError, Timer, with_timeout

from framing import Rows, columns, row_bytes
from ports import CLOCK, Field, Interface, Port, Stream

PERIOD_NS = 10


class BenchRun:
    """What run.py hands to the benches, and the counts that they hand back."""

    def __init__(self) -> None:
        self.work = Path(os.environ["POLARGEN_WORK"])
        self.settings = json.loads((self.work / "settings.json").read_text())
        self.manifest, self.frames = self.settings["manifest"], self.settings["frames"]
        self.random = np.random.default_rng(self.settings["seed"])
        self.counts: Counter[str] = Counter()

    @classmethod
    @cache
    def current(cls) -> Self:
        return cls()

    def interface(self, role: str) -> Interface:
        streams, wires = json.loads((self.work / "ports.json").read_text())[role]
        return Interface(
            tuple(Stream(name, tuple(Field(*f[:3]) for f in fields)) for name, fields in streams),
            tuple(Port(*wire) for wire in wires),
        )

    def count(self, **amounts: int) -> None:
        self.counts.update(amounts)
        (self.work / "counts.json").write_text(json.dumps(self.counts))


class CoreDriver:
    """`async with` runs the core's clock. Python wakes for handshakes, not for every clock."""

    def __init__(self, dut: Any, role: str, run: BenchRun, latency: int, interval: int) -> None:
        self.role, self.latency, self.interval = role, latency, interval
        self.interface, self._dut, self._work = run.interface(role), dut, run.work
        self.s_axis, self.m_axis = map(self.interface.stream, ("s_axis", "m_axis"))
        self._random = random.Random(int(run.random.integers(1 << 32)))
        self._clock = Clock(self.port(CLOCK.name), PERIOD_NS, "ns", impl="gpi")
        self._edge = RisingEdge(self.port(CLOCK.name))

    def port(self, name: str) -> Any:
        return self._dut[f"{self.role}_{name}"]

    async def __aenter__(self) -> Self:
        self._clock.start(start_high=False)
        await self.reset()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._clock.stop()

    async def reset(self) -> None:
        inputs = [p.name for p in self.interface.ports if p.direction == "input" and p != CLOCK]
        for name in (*inputs, "in_batch", "saw_x"):
            self.port(name).value = 0
        await self._edge
        self.port("aresetn").value = 1
        await self._edge
        for name in (port.name for port in self.interface.ports if port.direction == "output"):
            assert self.port(name).value.is_resolvable, f"{self.role}: {name} is X after reset"
        assert not self.port("m_axis_tvalid").value, f"{self.role}: tvalid is high after reset"
        # The clocks at which frames start, on each input stream, and at which they end.
        self.starts: dict[Stream, list[int]] = {stream: [] for stream in self.interface.streams}
        self.ends: list[int] = []
        self._framing_errors = 0

    async def idle(self, cycles: int) -> None:
        await Timer(cycles * PERIOD_NS + 1, "ns")
        await self._edge

    async def exchange(
        self,
        beats: Rows,
        frames: int,
        expected: int,
        gaps: float = 0,
        stalls: float = 0,
        blocked: int = 0,
    ) -> Rows:
        """Send the beats of `frames` frames; after `blocked` clocks, collect `expected` beats."""
        port_clocks = len(beats) / (1 - gaps) + expected / (1 - stalls)
        patience = blocked + self._patience(frames, port_clocks)
        sender = cocotb.start_soon(self.send(self.s_axis, beats, gaps))
        try:
            received = await with_timeout(
                self._receive(expected, stalls, blocked), patience * PERIOD_NS, "ns"
            )
        except SimTimeoutError:
            raise AssertionError(f"{self.role}: hung; no answer in {patience} clocks") from None
        await self._expect_silence()
        assert sender.done(), f"{self.role}: gave its output before taking all its input"
        return received

    async def play(self, beats: dict[Stream, Rows], frames: int, expected: int) -> Rows:
        """As `exchange` with no gaps or stalls, but harness.v moves the beats, not Python."""
        files = {s: self._work / f"{self.role}_{s.name}.beats" for s in self.interface.streams}
        patience = self._patience(frames, len(beats[self.s_axis]) + expected)
        await FallingEdge(self.port(CLOCK.name))
        self._clock.stop()
        await Timer(PERIOD_NS, "ns")
        for stream, path in files.items():
            if stream.is_input:  # Verilog reads and writes the highest byte first.
                path.write_bytes(beats[stream][:, ::-1].tobytes())
            self.port(f"{stream.name}_file").value = 0
            self.port(f"{stream.name}_left").value = len(beats.get(stream, range(expected)))
        self.port("clocks_left").value = patience
        for name in ("m_axis_tready", "in_batch", "playing"):
            self.port(name).value = 1
        await FallingEdge(self.port("playing"))
        await Timer(PERIOD_NS, "ns")
        self._clock.start(start_high=False)

        assert not self.port("saw_x").value, f"{self.role}: tvalid or tready is X"
        is_whole = self.port("m_axis_left").value == 0
        assert is_whole, f"{self.role}: hung; no answer in {patience} clocks"
        await self._expect_silence()
        is_sending = any(self.port(f"{stream.name}_tvalid").value for stream in beats)
        assert not is_sending, f"{self.role}: gave its output before taking all its input"
        self.port("in_batch").value = 0
        digits = files[self.m_axis].read_text()
        if len(digits) != 2 * expected * row_bytes(self.m_axis):
            raise OSError(f"{files[self.m_axis]} was not written in full")
        assert not any(x in digits for x in "xXzZ"), f"{self.role}: an output beat has X in it"
        return np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(expected, -1)[:, ::-1]

    def expect_framing_errors(self, due: int) -> None:
        """Counted since the last call, or since the reset."""
        pulses = int(self.port("framing_errors").value) - self._framing_errors
        self._framing_errors += pulses
        assert pulses == due, f"{self.role}: framing_error pulsed {pulses} times, not {due}"

    async def send(self, stream: Stream, beats: Rows, gaps: float = 0) -> None:
        """In a gap, the fields carry noise. A stream with no tlast has a frame in each beat."""
        valid, ready, fields = self._ports(stream)
        edge, became_ready, chance = self._edge, RisingEdge(ready), self._random.random
        places, is_first = columns(stream), True
        for beat in map(bytes, beats):
            while gaps and chance() < gaps:
                valid.value = 0
                for field, port in fields.items():
                    port.value = self._random.getrandbits(field.width)
                await edge
            valid.value, is_last = 1, True
            for field, port in fields.items():
                port.value = value = int.from_bytes(beat[places[field]], "little")
                is_last = bool(value) if field.name == "last" else is_last
            await edge
            while not ready.value:
                await became_ready
                await edge
            if is_first:
                self.starts[stream].append(_now())
            is_first = is_last
        valid.value = 0

    async def _receive(self, count: int, stalls: float, blocked: int) -> Rows:
        valid, ready, fields = self._ports(self.m_axis)
        edge, became_valid, chance = self._edge, RisingEdge(valid), self._random.random
        sizes, last = [-(-field.width // 8) for field in fields], self.port("m_axis_tlast")
        if blocked:
            await self.idle(blocked)
        received: list[bytes] = []
        held, taking = None, not stalls
        ready.value = taking
        while len(received) < count:
            await edge
            if not valid.value:
                assert held is None, f"{self.role}: tvalid dropped before its beat was taken"
                await became_valid
                continue
            values = zip(fields.values(), sizes, strict=True)
            beat = b"".join(int(port.value).to_bytes(size, "little") for port, size in values)
            assert held in (None, beat), f"{self.role}: a stalled beat changed"
            held = None if taking else beat
            if taking:
                received.append(beat)
                if last.value:
                    self.ends.append(_now())
            if stalls:
                ready.value = taking = chance() >= stalls
        return np.frombuffer(b"".join(received), np.uint8).reshape(count, -1)

    async def _expect_silence(self) -> None:
        valid, ready, _ = self._ports(self.m_axis)
        ready.value = 0
        await self._edge
        if not valid.value:
            await First(RisingEdge(valid), Timer((self.latency + 2) * PERIOD_NS + 1, "ns"))
        assert not valid.value, f"{self.role}: offers a beat that belongs to no frame"
        await self._edge

    def _patience(self, frames: int, port_clocks: float) -> int:
        """The clocks after which a core counts as hung."""
        return 100 + 4 * round(self.latency + frames * self.interval + port_clocks)

    def _ports(self, stream: Stream) -> tuple[Any, Any, dict[Field, Any]]:
        fields = {field: self.port(f"{stream.name}_t{field.name}") for field in stream.fields}
        return self.port(f"{stream.name}_tvalid"), self.port(f"{stream.name}_tready"), fields


def _now() -> int:
    return round(get_sim_time("ns")) // PERIOD_NS

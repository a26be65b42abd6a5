"""Driving one core's ports, inside the simulator. Beats are rows of bytes, as in framing.py."""

import json
import os
import random
from collections import Counter, defaultdict
from functools import cache
from pathlib import Path
from typing import Any, Self

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import (
    FallingEdge,
    First,
    NullTrigger,
    RisingEdge,
    SimTimeoutError,
    Timer,
    with_timeout,
)

from framing import Rows, columns, row_bytes
from ports import CLOCK, LAST, Field, Interface, Port, Stream
from status import STATUS, StatusLayout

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


class PortDriver:
    """`async with` runs a module's clock. Python wakes for handshakes, not for every clock."""

    def __init__(self, dut: Any, role: str, run: BenchRun) -> None:
        self.role, self.interface, self._dut = role, run.interface(role), dut
        self.outputs = [stream for stream in self.interface.streams if not stream.is_input]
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
        for stream in self.outputs:
            assert not self._ports(stream)[0].value, f"{self.role}: tvalid is high after reset"
        # The clocks at which frames start, on each input stream, and end, on each output stream.
        self.starts: dict[Stream, list[int]] = defaultdict(list)
        self.ends: dict[Stream, list[int]] = defaultdict(list)

    async def idle(self, cycles: int) -> None:
        await Timer(cycles * PERIOD_NS + 1, "ns")
        await self._edge

    async def within(self, clocks: int, work: Any) -> Any:
        try:
            return await with_timeout(work, clocks * PERIOD_NS, "ns")
        except SimTimeoutError:
            raise AssertionError(f"{self.role}: hung; no answer in {clocks} clocks") from None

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

    async def receive(self, stream: Stream, count: int, stalls: float, blocked: int = 0) -> Rows:
        valid, ready, fields = self._ports(stream)
        edge, became_valid, chance = self._edge, RisingEdge(valid), self._random.random
        sizes, last = [-(-field.width // 8) for field in fields], fields.get(LAST)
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
                if last is None or last.value:
                    self.ends[stream].append(_now())
            if stalls:
                ready.value = taking = chance() >= stalls
        return np.frombuffer(b"".join(received), np.uint8).reshape(count, -1)

    def _ports(self, stream: Stream) -> tuple[Any, Any, dict[Field, Any]]:
        fields = {field: self.port(f"{stream.name}_t{field.name}") for field in stream.fields}
        return self.port(f"{stream.name}_tvalid"), self.port(f"{stream.name}_tready"), fields


class CoreDriver(PortDriver):
    """Beside m_axis, an output stream has one beat for each frame."""

    def __init__(self, dut: Any, role: str, run: BenchRun, latency: int, interval: int) -> None:
        super().__init__(dut, role, run)
        self.latency, self.interval, self._run = latency, interval, run
        self.worst_latency = latency
        self.s_axis, self.m_axis = map(self.interface.stream, ("s_axis", "m_axis"))
        self.status = StatusLayout.from_json(run.manifest[role].get("status", ()))

    async def reset(self) -> None:
        await super().reset()
        self._framing_errors = 0

    async def exchange(
        self,
        beats: Rows,
        frames: int,
        expected: int,
        gaps: float = 0,
        stalls: float = 0,
        blocked: int = 0,
        status_blocked: int = 0,
    ) -> dict[str, Rows]:
        """Send the beats of `frames` frames. Returns what each output stream gave, by its name.

        m_axis must give `expected` beats, and is not ready for the first `blocked` clocks.
        """
        port_clocks = len(beats) / (1 - gaps) + expected / (1 - stalls)
        patience = blocked + status_blocked + self._patience(frames, port_clocks)
        sender = cocotb.start_soon(self.send(self.s_axis, beats, gaps))

        async def collect(stream: Stream, count: int, wait: int) -> Rows:
            rows = await self.receive(stream, count, stalls, wait)
            self._ports(stream)[1].value = 0
            return rows

        wanted = {"m_axis": (expected, blocked), "m_axis_status": (frames, status_blocked)}
        tasks = {s.name: cocotb.start_soon(collect(s, *wanted[s.name])) for s in self.outputs}
        received = {name: await self.within(patience, task) for name, task in tasks.items()}
        await self._expect_silence()
        assert sender.done(), f"{self.role}: gave its output before taking all its input"
        return received

    async def play(self, beats: dict[Stream, Rows], frames: int, expected: int) -> dict[str, Rows]:
        """As `exchange` with no gaps or stalls, but harness.v moves the beats, not Python."""
        files = {s: self._run.work / f"{self.role}_{s.name}.beats" for s in self.interface.streams}
        patience = self._patience(frames, len(beats[self.s_axis]) + expected)
        await FallingEdge(self.port(CLOCK.name))
        self._clock.stop()
        await Timer(PERIOD_NS, "ns")
        counts = {stream: expected if stream == self.m_axis else frames for stream in self.outputs}
        for stream, path in files.items():
            if stream.is_input:  # Verilog reads and writes the highest byte first.
                path.write_bytes(beats[stream][:, ::-1].tobytes())
            self.port(f"{stream.name}_file").value = 0
            self.port(f"{stream.name}_left").value = counts.get(stream) or len(beats[stream])
        self.port("clocks_left").value = patience
        for name in (*(f"{stream.name}_tready" for stream in counts), "in_batch", "playing"):
            self.port(name).value = 1
        await FallingEdge(self.port("playing"))
        await Timer(PERIOD_NS, "ns")
        self._clock.start(start_high=False)
        await NullTrigger()  # A clock that is stopped before its task has run goes on for ever.

        assert not self.port("saw_x").value, f"{self.role}: tvalid or tready is X"
        is_whole = all(self.port(f"{stream.name}_left").value == 0 for stream in counts)
        assert is_whole, f"{self.role}: hung; no answer in {patience} clocks"
        await self._expect_silence()
        is_sending = any(self.port(f"{stream.name}_tvalid").value for stream in beats)
        assert not is_sending, f"{self.role}: gave its output before taking all its input"
        self.port("in_batch").value = 0
        return {
            s.name: self._recorded(files[s], count, row_bytes(s)) for s, count in counts.items()
        }

    def _recorded(self, path: Path, beats: int, size: int) -> Rows:
        digits = path.read_text()
        if len(digits) != 2 * beats * size:
            raise OSError(f"{path} was not written in full")
        assert not any(x in digits for x in "xXzZ"), f"{self.role}: an output beat has X in it"
        return np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(beats, -1)[:, ::-1]

    def expect_status(self, received: dict[str, Rows], due: Rows) -> None:
        for frame in np.flatnonzero((received[STATUS] != due).any(axis=1)):
            self._run.count(mismatches=1)
            got, own = (int.from_bytes(rows[frame], "little") for rows in (received[STATUS], due))
            wrong = [
                name for name, low, bits in self.status if (got ^ own) >> low & (1 << bits) - 1
            ]
            raise AssertionError(
                f"{self.role}: a status has the wrong {', '.join(wrong) or 'spare bits'}"
            )

    def expect_framing_errors(self, due: int) -> None:
        """Counted since the last call, or since the reset."""
        pulses = int(self.port("framing_errors").value) - self._framing_errors
        self._framing_errors += pulses
        assert pulses == due, f"{self.role}: framing_error pulsed {pulses} times, not {due}"

    async def _expect_silence(self) -> None:
        valids = [self._ports(stream)[0] for stream in self.outputs]
        for stream in self.outputs:
            self._ports(stream)[1].value = 0
        await self._edge
        if not any(valid.value for valid in valids):
            await First(*map(RisingEdge, valids), Timer((self.latency + 2) * PERIOD_NS + 1, "ns"))
        is_silent = not any(valid.value for valid in valids)
        assert is_silent, f"{self.role}: offers a beat that belongs to no frame"
        await self._edge

    def _patience(self, frames: int, port_clocks: float) -> int:
        """The clocks after which a core counts as hung."""
        return 100 + 4 * round(self.worst_latency + frames * self.interval + port_clocks)


def _now() -> int:
    return round(get_sim_time("ns")) // PERIOD_NS

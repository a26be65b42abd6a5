"""Driving one core's ports. Python wakes for handshakes, not for every clock."""

import random
from typing import Any, Self

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, SimTimeoutError, Timer, with_timeout

from framing import Beat

PERIOD_NS = 10
_OUTPUTS = (
    "s_axis_tready",
    "framing_error",
    *(f"m_axis_t{name}" for name in ("data", "valid", "last", "user")),
)


class Core:
    """`async with` runs its clock. It notes the clocks at which frames start and end."""

    def __init__(self, dut: Any, role: str, spec: dict[str, Any], seed: int) -> None:
        self.role, self._dut, self._random = role, dut, random.Random(seed)
        self.latency, self.interval = spec["latency_cycles"], spec["interval_cycles"]
        self._has_user = bool(spec.get("m_axis_user_width"))
        self._clock = Clock(self.port("aclk"), PERIOD_NS, "ns", impl="gpi")
        self._edge = RisingEdge(self.port("aclk"))
        self.starts: list[int] = []
        self.ends: list[int] = []
        self.framing_errors = 0

    def port(self, name: str) -> Any:
        return self._dut[f"{self.role}_{name}"]

    async def __aenter__(self) -> Self:
        self._clock.start(start_high=False)
        await self.reset()
        self._counter = cocotb.start_soon(self._count_framing_errors())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._counter.cancel()
        self._clock.stop()

    async def reset(self) -> None:
        for name in ("aresetn", "s_axis_tdata", "s_axis_tvalid", "s_axis_tlast", "m_axis_tready"):
            self.port(name).value = 0
        await self._edge
        self.port("aresetn").value = 1
        await self._edge
        for name in _OUTPUTS:
            assert self.port(name).value.is_resolvable, f"{self.role}: {name} is X after reset"
        assert not self.port("m_axis_tvalid").value, f"{self.role}: tvalid is high after reset"
        self.starts, self.ends, self.framing_errors = [], [], 0

    async def idle(self, cycles: int) -> None:
        await Timer(cycles * PERIOD_NS + 1, "ns")
        await self._edge

    async def exchange(
        self,
        beats: list[Beat],
        frames: int,
        expected: int,
        gaps: float = 0,
        stalls: float = 0,
        blocked: int = 0,
    ) -> list[Beat]:
        """Send the beats of `frames` frames; after `blocked` clocks, collect `expected` beats."""
        work = self.latency + frames * self.interval
        patience = (
            100 + blocked + 4 * round(work + len(beats) / (1 - gaps) + expected / (1 - stalls))
        )
        sender = cocotb.start_soon(self.send(beats, gaps))
        try:
            received = await with_timeout(
                self._receive(expected, stalls, blocked), patience * PERIOD_NS, "ns"
            )
        except SimTimeoutError:
            raise AssertionError(f"{self.role}: hung; no answer in {patience} clocks") from None
        await self.expect_silence()
        assert sender.done(), f"{self.role}: gave its output before taking all its input"
        return received

    async def expect_silence(self) -> None:
        valid = self.port("m_axis_tvalid")
        self.port("m_axis_tready").value = 0
        await self._edge
        if not valid.value:
            await First(RisingEdge(valid), Timer((self.latency + 2) * PERIOD_NS + 1, "ns"))
        assert not valid.value, f"{self.role}: offers a beat that belongs to no frame"
        await self._edge

    async def send(self, beats: list[Beat], gaps: float = 0) -> None:
        data, valid, ready, last = self._stream("s")
        edge, became_ready, chance = self._edge, RisingEdge(ready), self._random.random
        previous = None
        for beat in beats:
            while gaps and chance() < gaps:
                valid.value, last.value = 0, chance() < 0.5
                data.value = self._random.getrandbits(len(data))
                await edge
            data.value = beat.data
            if gaps or previous is None or previous.last != beat.last:
                valid.value, last.value = 1, beat.last
            await edge
            while not ready.value:
                await became_ready
                await edge
            if previous is None or previous.last:
                self.starts.append(now())
            previous = beat
        valid.value = 0

    async def _receive(self, count: int, stalls: float, blocked: int) -> list[Beat]:
        data, valid, ready, last = self._stream("m")
        edge, became_valid, chance = self._edge, RisingEdge(valid), self._random.random
        user = self.port("m_axis_tuser") if self._has_user else None
        if blocked:
            await self.idle(blocked)
        received: list[Beat] = []
        held, taking = None, not stalls
        ready.value = taking
        while len(received) < count:
            await edge
            if not valid.value:
                assert held is None, f"{self.role}: tvalid dropped before its beat was taken"
                await became_valid
                continue
            beat = Beat(int(data.value), bool(last.value), 0 if user is None else int(user.value))
            assert held in (None, beat), f"{self.role}: a stalled beat changed"
            held = None if taking else beat
            if taking:
                received.append(beat)
                if beat.last:
                    self.ends.append(now())
            if stalls:
                ready.value = taking = chance() >= stalls
        return received

    async def _count_framing_errors(self) -> None:
        error = self.port("framing_error")
        while True:
            await RisingEdge(error)
            await self._edge
            while error.value:
                self.framing_errors += 1
                await self._edge

    def _stream(self, side: str) -> list[Any]:
        return [self.port(f"{side}_axis_t{name}") for name in ("data", "valid", "ready", "last")]


def now() -> int:
    return round(get_sim_time("ns")) // PERIOD_NS

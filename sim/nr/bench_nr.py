"""Both NR cores: their stated clocks, their stream rules, and blocks of many sizes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, count, cycle, islice
from typing import Any

import cocotb
import numpy as np

from driver import BenchRun, CoreDriver
from polargen.bundle.framing import Rows, frame_beats, with_random_tids, with_tlast
from polargen.limits import CRC_FAILED
from polargen.nr.cases import Case, Cases, config_beats, status_beats
from polargen.nr.fixed_point import FixedPointReceiver
from polargen.nr.size import Size, parse_size

each_core = cocotb.parametrize(role=["encoder", "decoder"])
_BATCH = 25
_WATCHED_CLOCKS = 200  # How long an idle core is watched for a beat that belongs to no block.
# A core drops the tail of an overlong block within these, even if no config beat follows.
_TAIL_CLOCKS = 500
# The chances of an input gap, a config gap and an output stall. The batches take turns at them.
_TRAFFIC = [(0, 0, 0), (0.5, 0.9, 0.5), (0, 0, 0.8), (0.7, 0.99, 0)]


def cases_for(role: str) -> Cases:
    run, model = BenchRun.current(), None
    spec = run.manifest[role]
    if role == "decoder":
        sizes = spec["list"], spec["internal_bits"], spec["path_metric_bits"]
        model = FixedPointReceiver(*sizes, checks_evidence=spec.get("checks_evidence", False))
    counts = {name: spec.get(name, 0) for name in ("tag_bits", "rntis")}
    return Cases(spec["links"], model, run.random, reports="status" in spec, **counts)


class CheckedNrCore(CoreDriver):
    """An NR core beside its model."""

    def __init__(self, dut: Any, role: str) -> None:
        self.run = run = BenchRun.current()
        self.spec = spec = run.manifest[role]
        super().__init__(dut, role, run, _WATCHED_CLOCKS, spec["worst_latency_cycles"])
        self.s_axis_config = self.interface.stream("s_axis_config")
        self.cases = cases_for(role)

    def beats(self, *cases: Case) -> Rows:
        """Their input beats, with random padding, and noise on tid after the first."""
        per_beat, bits, rows = self.spec["input_per_beat"], 8 if self.role == "decoder" else 1, []
        for case in cases:
            spare = self.run.random.integers(1 << bits, size=-len(case.inputs) % per_beat)
            items = np.append(case.inputs, spare)
            beats = frame_beats(self.s_axis, items, per_beat, bits, id=case.tag)
            rows.append(with_random_tids(self.s_axis, beats, self.run.random, start=1))
        return np.vstack(rows)

    async def configure(self, cases: Sequence[Case], gaps: float = 0) -> None:
        """The reserved bits carry noise."""
        bits = 10 if "rntis" in self.spec else 14
        noisy = [
            c._replace(config=c.config | self._random.getrandbits(bits) << 64 - bits) for c in cases
        ]
        await self.send(self.s_axis_config, config_beats(self.interface, noisy), gaps)

    async def check(
        self,
        cases: Sequence[Case],
        beats: Sequence[Rows] = (),
        framing_errors: int = 0,
        config_gaps: float = 0,
        **traffic: Any,
    ) -> None:
        """Require each case's outputs. `beats` are sent in place of the cases' own."""
        per_beat = self.spec["output_per_beat"]
        due = [frame_beats(self.m_axis, c.outputs, per_beat, user=c.user, id=c.tag) for c in cases]
        ends = np.cumsum([len(rows) for rows in due]).tolist()
        sent = np.vstack(beats) if beats else self.beats(*cases)
        configuring = cocotb.start_soon(self.configure(cases, config_gaps))
        outputs = await self.exchange(sent, len(cases), ends[-1], **traffic)
        received = np.split(outputs["m_axis"], ends[:-1])
        assert configuring.done(), f"{self.role}: gave its output before taking every config beat"

        wrong = [c for c, own, got in zip(cases, due, received, strict=True) if (own != got).any()]
        failures = sum(case.user == CRC_FAILED for case in cases)
        sizes = Counter(f"{self.role} {case.size}" for case in cases if case.size)
        self.run.count(mismatches=len(wrong), crc_failures=failures, **sizes)
        assert not wrong, (
            f"{self.role}: {len(wrong)} of {len(cases)} blocks differ from the model, "
            f"first for {wrong[0].size or 'an illegal request'}"
        )
        if self.status:
            self.expect_status(outputs, status_beats(self.status, cases))
        self.expect_framing_errors(framing_errors)


def _short_case(core: CheckedNrCore) -> Case:
    """Of two beats at least, if the core has such a size, so that tlast can come early."""
    sizes = sorted(core.cases.spread(), key=lambda size: size.N + size.E)
    items = [size.A if core.role == "encoder" else size.E for size in sizes]
    long_enough = (s for s, n in zip(sizes, items, strict=True) if n > core.spec["input_per_beat"])
    return core.cases.legal(next(long_enough, sizes[0]))


@cocotb.test()
@each_core
async def stated_clocks(dut: Any, role: str) -> None:
    """In a run of one size, block b must end within the latency and b intervals."""
    async with CheckedNrCore(dut, role) as core:
        rows, blocks = sorted(core.spec["timing"], key=lambda row: row["latency_cycles"]), 8
        if core.run.settings["is_slow"]:
            rows, blocks = rows[:1], 2
        for row in rows:
            await core.check([core.cases.legal(parse_size(row["size"]))] * blocks)
            for block, end in enumerate(core.ends[core.m_axis][-blocks:]):
                took, most = end - core.starts[core.s_axis_config][-blocks], row["latency_cycles"]
                most += block * row["interval_cycles"]
                assert took <= most, f"{role}: {row['size']} took {took} clocks, not {most}"


@cocotb.test()
@each_core
async def illegal_requests(dut: Any, role: str) -> None:
    async with CheckedNrCore(dut, role) as core:
        first, *others = core.cases.illegal()
        await core.check(
            [first, _short_case(core), *others, _short_case(core)], gaps=0.2, stalls=0.2
        )


@cocotb.test()
async def faint_blocks(dut: Any) -> None:
    """With one non-zero LLR too few, and with just enough."""
    async with CheckedNrCore(dut, "decoder") as core:
        sizes = sorted(core.cases.spread(), key=lambda size: size.N + size.E)
        sizes = sizes[:1] if core.run.settings["is_slow"] else sizes[:1] * 10 + sizes
        cases = [core.cases.faint(size, spare) for size in sizes for spare in (-1, 0)]
        # The verdicts must wait beside their blocks while the output is blocked.
        core.run.random.shuffle(cases)
        await core.check(cases, blocked=50 * len(cases))


@cocotb.test()
@each_core
async def bad_tlast(dut: Any, role: str) -> None:
    async with CheckedNrCore(dut, role) as core:
        case = _short_case(core)
        whole, per_beat = core.beats(case), core.spec["input_per_beat"]
        unended = with_tlast(core.s_axis, whole, last=False)
        extra = with_tlast(core.s_axis, np.eye(1, whole.shape[1], dtype=np.uint8))
        await core.check([case.misframed(), case], [unended, whole], framing_errors=1)
        # A sender may hold its next config beat back until the whole of its block is taken.
        await core.check(
            [case.misframed()], [unended, extra], framing_errors=1, blocked=_TAIL_CLOCKS
        )
        await core.check([case])
        if len(whole) > 1:
            early = [core.cases.cut_short(case, per_beat), case]
            await core.check(early, [with_tlast(core.s_axis, whole[:1]), whole], framing_errors=1)
            await core.check([case.misframed(), case], [unended, extra, whole], framing_errors=2)


@cocotb.test()
@each_core
async def blocked_until_full(dut: Any, role: str) -> None:
    async with CheckedNrCore(dut, role) as core:
        blocks = 3 if core.run.settings["is_slow"] else 24
        cases = [_short_case(core) for _ in range(blocks)]
        await core.check(cases, stalls=0.3, blocked=150 * blocks)
        if core.status:
            await core.check(cases, status_blocked=150 * blocks)


@cocotb.test()
@each_core
async def reset_in_mid_block(dut: Any, role: str) -> None:
    async with CheckedNrCore(dut, role) as core:
        for clocks in core.run.random.integers(1, 300, 1 if core.run.settings["is_slow"] else 12):
            cases = [_short_case(core) for _ in range(3)]
            senders = [
                cocotb.start_soon(core.configure(cases)),
                cocotb.start_soon(core.send(core.s_axis, core.beats(*cases))),
            ]
            await core.idle(int(clocks))
            for sender in senders:
                sender.cancel()
            await core.reset()
            await core.check([_short_case(core)])


def _sizes(core: CheckedNrCore) -> Iterator[Size]:
    """The sizes that the user gave; or else a fixed spread, and then random ones."""
    settings = core.run.settings
    if settings["sizes"]:
        given = map(parse_size, settings["sizes"])
        return cycle([size for size in given if size.link in core.spec["links"]])
    return chain(core.cases.spread(), (core.cases.random_size() for _ in count()))


@cocotb.test()
async def many_sizes(dut: Any) -> None:
    run, cores = BenchRun.current(), [CheckedNrCore(dut, role) for role in ("encoder", "decoder")]
    sizes, traffic = list(map(_sizes, cores)), cycle(_TRAFFIC)
    while (done := run.counts["frames"]) < run.frames:
        cocotb.log.info("frame %d of %d", done, run.frames)
        blocks, (gaps, config_gaps, stalls) = min(_BATCH, run.frames - done), next(traffic)
        for core, own in zip(cores, sizes, strict=True):
            if cases := [core.cases.legal(size) for size in islice(own, blocks)]:
                async with core:
                    await core.check(cases, gaps=gaps, config_gaps=config_gaps, stalls=stalls)
        run.count(frames=blocks)

"""Both NR cores: their stated clocks, their stream rules, and blocks of many sizes."""

from collections.abc import Iterator
from itertools import chain, count, cycle, islice
from typing import Any

import cocotb
import numpy as np

from driver import BenchRun
from nr.checker import CheckedNrCore
from polargen.bundle.framing import with_tlast
from polargen.nr.cases import Case
from polargen.nr.size import Size, parse_size

each_core = cocotb.parametrize(role=["encoder", "decoder"])
_BATCH = 25
# A core drops the tail of an overlong block within these, even if no config beat follows.
_TAIL_CLOCKS = 500
# The chances of an input gap, a config gap and an output stall. The batches take turns at them.
_TRAFFIC = [(0, 0, 0), (0.5, 0.9, 0.5), (0, 0, 0.8), (0.7, 0.99, 0)]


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
            for block, end in enumerate(core.ends[-blocks:]):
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
        await core.check([case, case], [unended, whole], framing_errors=1)
        # A sender may hold its next config beat back until the whole of its block is taken.
        await core.check([case], [unended, extra], framing_errors=1, blocked=_TAIL_CLOCKS)
        await core.check([case])
        if len(whole) > 1:
            early = [core.cases.cut_short(case, per_beat), case]
            await core.check(early, [with_tlast(core.s_axis, whole[:1]), whole], framing_errors=1)
            await core.check([case, case], [unended, extra, whole], framing_errors=2)


@cocotb.test()
@each_core
async def blocked_until_full(dut: Any, role: str) -> None:
    async with CheckedNrCore(dut, role) as core:
        blocks = 3 if core.run.settings["is_slow"] else 24
        cases = [_short_case(core) for _ in range(blocks)]
        await core.check(cases, stalls=0.3, blocked=150 * blocks)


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

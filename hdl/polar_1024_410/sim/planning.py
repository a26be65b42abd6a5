"""How many frames `sim` can afford. It is estimated, not timed, so machines agree."""

from typing import Any

BITS_PER_BATCH = 1 << 18
# The time allowed, and cautious costs for a small machine. A seed's counts depend on them.
_SECONDS = 150
_SECONDS_PER_BEAT = 4e-5
_SECONDS_PER_LANE_CLOCK = {"verilator": 1.5e-7, "icarus": 1.5e-5}


def frames_in_a_batch(length: int) -> int:
    return max(1, min(BITS_PER_BATCH // length, 2000))


def affordable_frames(manifest: dict[str, Any], simulator: str) -> int:
    encoder, decoder = manifest["encoder"], manifest["decoder"]
    k, length, lanes = manifest["k"], manifest.get("length", 1 << manifest["n"]), manifest["lanes"]
    beats = sum(
        -(-takes // core["input_per_beat"]) + -(-gives // core["output_per_beat"])
        for core, takes, gives in ((encoder, k, length), (decoder, length, k))
    )
    is_one_row = manifest["arch"] == "semi-parallel"
    busy_lanes = max(lanes, 32) if is_one_row else lanes * manifest["n"]
    clocks = decoder["interval_cycles"] * decoder.get("list", 1) + encoder["interval_cycles"]
    if manifest["arch"] == "pipelined":  # Each batch drains it, and then waits for stray beats.
        clocks += 2 * decoder["latency_cycles"] // frames_in_a_batch(length)
    seconds = beats * _SECONDS_PER_BEAT + clocks * busy_lanes * _SECONDS_PER_LANE_CLOCK[simulator]
    return max(int(_SECONDS / seconds), 1)

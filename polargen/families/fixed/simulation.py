"""`polargen sim` for a fixed code."""

import json
from typing import Any

from ...channels import Channel
from ...limits import SMALLEST_BOUND
from ...measure.cosim import Result, run_benches
from ...support.tools.simulators import require_tools
from .designed_code import DesignedCode
from .ideal_bounds import assess
from .manifest import FixedBundle

_CHANNEL = ["--channel=channel.json"]
_ADVICE = "--method conditional measures rare errors, and puts failing frames through the Verilog."


def simulate(
    bundle: FixedBundle, *, channel: Channel | None, method: str = "plain", **options: Any
) -> Result:
    if method == "conditional":
        return _simulate_drawn_frames(bundle, channel, **options)
    require_tools(options["simulator"])  # Before the bounds, which can take a while.
    files = {"channel.json": json.dumps(channel_settings(bundle.manifest, channel))}

    def finish(result: Result) -> Result:
        can_draw = (result["decoder_bound"] or 0) > SMALLEST_BOUND
        advice = _ADVICE if result["verdict"] == "inconclusive" and can_draw else None
        return result | {"advice": advice, "channel": (channel or bundle.channel).to_json()}

    return run_benches(bundle, files, _CHANNEL, finish, **options)


def _simulate_drawn_frames(
    bundle: FixedBundle, channel: Channel | None, *, frames: int | None, **options: Any
) -> Result:
    # Imported here, since plain runs need neither numba nor SciPy.
    from ...measure.verdict import Claims
    from .conditional_sim import FRAMES_FILE, ConditionalRun

    own = channel or bundle.channel
    run = ConditionalRun(bundle, own, options["simulator"], frames, options["seed"])
    require_tools(options["simulator"])
    settings = channel_settings(bundle.manifest, channel) | {"conditional": run.settings}
    files: dict[str, str | bytes] = {
        "channel.json": json.dumps(settings),
        FRAMES_FILE: run.draw(options["progress"]),
    }

    def finish(result: Result) -> Result:
        claims = Claims.of(settings, bundle.manifest.to_json()["decoder"])
        return run.result(result, claims) | {"advice": None, "channel": own.to_json()}

    options |= {"frames": run.plain_frames, "name": "sim-conditional"}
    return run_benches(bundle, files, _CHANNEL, finish, **options)


def channel_settings(built: DesignedCode, channel: Channel | None) -> dict[str, Any]:
    """For the benches: that channel, or else the design's, and what is claimed on it."""
    model, design, budget = built.model, built.design.upper, None
    if built.budgets_decoder and channel in (None, built.channel):
        budget = built.design.budget
    elif channel:
        design = model.sc_figure(channel) if built.budgets_decoder else assess(built, channel).upper
    channel = channel or built.channel
    bounds = model.proven_bounds(channel) or (None, None)
    return {
        "channel": channel.to_json(),
        "claims": [design if channel.is_memoryless else None, *bounds],
        "budget": budget,
        "input_distribution": model.input_distribution(channel).tolist(),
    }

"""`polargen sim` for several codes."""

import json
from collections.abc import Mapping
from typing import Any

from ...channels import Channel
from ...errors import InputError
from ...measure.cosim import Result, run_benches
from ...support.tools.simulators import require_tools
from ..fixed.simulation import channel_settings
from .manifest import MulticodeBundle


def simulate(
    bundle: MulticodeBundle, channels: Mapping[int, Channel | None], **options: Any
) -> Result:
    """`channels` has the codes to measure, each with its channel, or None for its own."""
    if options["frames"] and options["frames"] < len(channels):
        raise InputError(f"{len(channels)} codes need a frame each; raise --frames")
    require_tools(options["simulator"])  # Before the bounds, which can take a while.
    codes = bundle.manifest.codes
    settings = {number: channel_settings(codes[number], own) for number, own in channels.items()}
    files = {"channels.json": json.dumps(settings)}
    return run_benches(bundle, files, ["--channels=channels.json"], dict, **options)

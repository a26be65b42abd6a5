"""The names by which templates reach a manifest's values."""

from typing import Any

from ...rounding import round_down
from .manifest import Manifest


def template_context(manifest: Manifest) -> dict[str, Any]:
    return {
        **vars(manifest),
        "is_nr": False,
        "code": manifest.code,
        "length": manifest.code.length,
        "k": manifest.code.k,
        "schedule": manifest.model.schedule,
        "channel": manifest.design.channel,
        "channel_text": manifest.design.channel_text,
        "is_list": manifest.model.list_size > 1,
        "standing": manifest.standing if manifest.budgets_decoder else None,
        "warning": manifest.warning,
        "widths": manifest.widths,
        "bottlenecks": manifest.bottlenecks,
        "coded_rate": round_down(manifest.coded_rate, 3),
        "cores": manifest.cores,
        "ports": {role: core.interface.ports for role, core in manifest.cores.items()},
    }

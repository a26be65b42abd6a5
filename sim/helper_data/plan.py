"""A fixed code's plan, with a checker and a bench for helper-data cores."""

import argparse
from typing import Any

from fixed.plan import add_arguments, result
from fixed.plan import settings_for as fixed_settings

__all__ = ["add_arguments", "result", "settings_for"]


def settings_for(arguments: argparse.Namespace, manifest: dict[str, Any]) -> dict[str, Any]:
    settings = fixed_settings(arguments, manifest)
    drawn = ["bench_conditional"] * ("conditional" in settings)
    checkers = dict.fromkeys(("encoder", "decoder"), "helper_data.checker.CheckedKeyCore")
    return settings | {"benches": ["bench_keys", *drawn], "checkers": checkers}

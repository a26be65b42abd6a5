"""Cores for several codes, of which each frame chooses one."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...channels.spec import parse_known_channel
from ...errors import InputError
from ...options import BuildOptions, CodeOptions, CoreOptions, names_of
from ...support.columns import aligned
from ...support.json_fields import Fields
from ...support.progress import Progress, Reporter
from ..interface import Builder, Conditions, Family, Printout, Sweep
from .manifest import MulticodeBundle, MulticodeManifest

_OF_RETRIES = {"retries", "max_latency"}


class MulticodeFamily(Family[MulticodeBundle]):
    kind = MulticodeManifest.kind
    chosen_by = ("rates", "codes")
    options = names_of(CodeOptions, CoreOptions) - _OF_RETRIES | {"throughput", *chosen_by}

    def objection(self, name: str, value: Any) -> str | None:
        if name not in _OF_RETRIES:
            return super().objection(name, value)
        return "retries share a pipeline's slots between frames of one code" if value else None

    def builder(self, options: BuildOptions, reporter: Reporter) -> Builder:
        from .building import MulticodeBuilder

        return MulticodeBuilder(options, reporter)

    def read(self, folder: Path, fields: Fields) -> MulticodeBundle:
        return MulticodeBundle(folder, MulticodeManifest.from_json(fields), fields)

    def simulation(self, bundle: MulticodeBundle, conditions: Conditions) -> Callable[..., Fields]:
        from .simulation import simulate

        if conditions.method != "plain":
            raise InputError(
                f"sim mixes several codes, and --method {conditions.method} draws frames for one; "
                f"`polargen curve --method {conditions.method} --engine rtl --code I` puts such "
                "frames through the Verilog"
            )
        text, codes = next(iter(conditions.channels), None), bundle.manifest.codes
        channels = {
            number: None if text is None else parse_known_channel(text, codes[number].code.rate)
            for number in _chosen(bundle, conditions)
        }
        return partial(simulate, bundle, channels)

    def describe_simulation(self, bundle: MulticodeBundle, result: Fields) -> Printout:
        from .tables import simulation_table

        title = f"{bundle.name}, in {result['simulator']}, plain method"
        rows = [
            ("Frames", f"{result['frames']}, with their codes in a random order"),
            ("Mismatches", f"{result['mismatches']} against the bit-exact models"),
        ]
        return Printout(title, rows, ["", *aligned(simulation_table(bundle.manifest, result)), ""])

    def sweep(self, bundle: MulticodeBundle, conditions: Conditions) -> Sweep:
        from .curve import MulticodeSweep

        numbers = _chosen(bundle, conditions)
        return MulticodeSweep(bundle, numbers, conditions.channels, conditions.method)

    def page(self, bundle: MulticodeBundle, progress: Progress) -> str:
        from .page import report_page

        return report_page(bundle)


def _chosen(bundle: MulticodeBundle, conditions: Conditions) -> list[int]:
    count = len(bundle.manifest.codes)
    if conditions.sizes:
        raise InputError(f"--size is for cores built with --nr; for {bundle.name}, use --code")
    if beyond := [number for number in conditions.codes if number >= count]:
        raise InputError(f"{bundle.name} has no code {beyond[0]}; its last is {count - 1}")
    return sorted(set(conditions.codes)) or list(range(count))

"""Cores for one code, which is chosen when they are built."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...channels.spec import parse_known_channel
from ...errors import InputError
from ...limits import DECODER_METRIC
from ...options import BuildOptions, CodeOptions, CoreOptions, names_of
from ...support.json_fields import Fields
from ...support.progress import Progress, Reporter
from ..interface import Builder, Conditions, Family, Printout, Sweep
from .manifest import FixedBundle, FixedManifest


class FixedFamily(Family[FixedBundle]):
    kind = FixedManifest.kind
    options = names_of(CodeOptions, CoreOptions) | {"throughput"}

    def builder(self, options: BuildOptions, reporter: Reporter) -> Builder:
        from .building import BudgetBuilder, FixedBuilder

        is_budgeted = options.metric == DECODER_METRIC
        return (BudgetBuilder if is_budgeted else FixedBuilder)(options, reporter)

    def read(self, folder: Path, fields: Fields) -> FixedBundle:
        return FixedBundle.read(folder, fields)

    def simulation(self, bundle: FixedBundle, conditions: Conditions) -> Callable[..., Fields]:
        from .simulation import simulate

        _refuse_choices(bundle, conditions)
        others = [parse_known_channel(text, bundle.model.code.rate) for text in conditions.channels]
        return partial(simulate, bundle, channel=next(iter(others), None), method=conditions.method)

    def describe_simulation(self, bundle: FixedBundle, result: Fields) -> Printout:
        from .printouts import describe_simulation

        return describe_simulation(bundle, result)

    def sweep(self, bundle: FixedBundle, conditions: Conditions) -> Sweep:
        from .curve import FixedSweep

        _refuse_choices(bundle, conditions)
        return FixedSweep(bundle, conditions.channels, conditions.method)

    def page(self, bundle: FixedBundle, progress: Progress) -> str:
        from .page import report_page

        return report_page(bundle, progress)


def _refuse_choices(bundle: FixedBundle, conditions: Conditions) -> None:
    if conditions.sizes:
        raise InputError(f"--size is for cores built with --nr; {bundle.name} has one code")
    if conditions.codes:
        raise InputError(f"--code is for cores built with --rates; {bundle.name} has one code")

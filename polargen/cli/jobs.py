"""Which kind of build the options ask for."""

from typing import Any

import click
from click.core import ParameterSource

from ..errors import InputError
from ..limits import DECODER_METRIC
from .budget_building import BudgetJob
from .building import BuildJob
from .nr_building import NrBuildJob
from .output import Reporter

_NR_OPTIONS = ("nr", "encoder_links", "decoder_links")


def job_for(
    options: dict[str, Any], context: click.Context, voice: Reporter
) -> BuildJob | NrBuildJob:
    from ..design.hardware import Throughput

    sources = {name: context.get_parameter_source(name) for name in options}
    given = {name for name, source in sources.items() if source != ParameterSource.DEFAULT}
    if options["nr"] is not None:
        return NrBuildJob(options, given, voice)
    if any(options[name] is not None for name in _NR_OPTIONS):
        raise InputError("--encoder-links and --decoder-links are for 5G NR cores; add --nr all")
    if rate := options["throughput"]:
        goal = Throughput(rate, "arch" not in given, "clock_mhz" not in given)
        options = {**options, "throughput": goal}
    kind = BudgetJob if options["metric"] == DECODER_METRIC else BuildJob
    return kind({name: options[name] for name in options if name not in _NR_OPTIONS}, voice)

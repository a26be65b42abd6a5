"""`polargen.build`. The command's own parser reads its options, so the two cannot drift apart."""

import difflib
import json
import os
import warnings
from numbers import Integral
from typing import Any

import click
import numpy as np
from click.core import ParameterSource

from ..channels import Channel
from ..errors import InputError
from ..families.fixed.manifest import MANIFEST
from ..support.progress import Progress
from .build import build as command
from .config import prefer_flags
from .jobs import job_for
from .output import Reporter


def build(
    out: str | os.PathLike[str] | None = None, *, progress: Progress | None = None, **options: Any
) -> dict[str, Any]:
    """Do as `polargen build` does, and return the manifest. Options have `_` in place of `-`.

    Raises `InputError` for a bad option, and `DesignError` if the request cannot be met or if
    `check=True` finds the folder out of date. The command's warnings become `UserWarning`s.
    """
    channel = options.pop("channel") if isinstance(options.get("channel"), Channel) else None
    arguments = [word for item in {**options, "out": out}.items() for word in _as_flag(*item)]
    try:
        with command.make_context("build", arguments) as context:
            values = context.params | ({"channel": channel} if channel else {})
            prefer_flags(values)
            if channel:
                context.set_parameter_source("channel", ParameterSource.COMMANDLINE)
    except click.ClickException as error:
        raise InputError(error.format_message()) from None
    folder, check, _ = (values.pop(name) for name in ("out", "check", "as_json"))

    doubts: list[str] = []
    voice = Reporter(note=lambda text: None, warn=doubts.append, forewarn=warnings.warn)
    job: Any = job_for(values, context, voice)
    made = job.make(folder, check, progress or (lambda label, fraction: None))
    job.warn_about(made)
    if check:
        found, versions = made.compare()
        if found:
            raise made.out_of_date(versions)
    else:
        job.write(made)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return json.loads(made.files[MANIFEST])


def _as_flag(name: str, value: Any) -> list[str]:
    known = {option.name: option for option in command.params if option.name != "as_json"}
    if name not in known:
        near = difflib.get_close_matches(name, list(map(str, known)), n=1)
        raise InputError(
            f"build has no option {name!r}" + (f"; did you mean {near[0]}?" if near else "")
        )
    option = known[name]
    if value is None:
        return []
    if isinstance(option, click.Option) and option.is_flag:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}")
        return option.opts[:1] if value else option.secondary_opts[:1]
    if name in ("nr", "encoder_links", "decoder_links") and isinstance(value, list | tuple | set):
        value = ",".join(map(str, value))
    if name == "crc" and isinstance(value, Integral):
        value = hex(int(value))
    return [f"{option.opts[0]}={os.fspath(value) if isinstance(value, os.PathLike) else value}"]

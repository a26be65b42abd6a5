"""Building a bundle. The command and `polargen.build` both come here."""

import json
import os
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from .bundle.checking import Comparison, require_current
from .bundle.manifest import MANIFEST
from .bundle.writing import require_usable, write_bundle
from .families import family_for
from .families.interface import Builder
from .limits import BUILD_FOLDER
from .options import BuildOptions, parse_keyword
from .support.progress import Progress, Reporter


class Built(NamedTuple):
    folder: Path
    manifest: dict[str, Any]
    builder: Builder
    comparison: Comparison | None  # With --check.


def build_bundle(options: BuildOptions, reporter: Reporter) -> Built:
    """Writes the bundle. With `check` it writes nothing, and may raise `OutOfDateError`."""
    builder = family_for(options).builder(options, reporter)
    if not options.check and (options.out or not Path(BUILD_FOLDER).is_dir()):
        require_usable(options.out or Path(BUILD_FOLDER))
    with reporter.showing_progress() as progress:
        manifest, files = builder.generate(progress)
    builder.warn()
    folder, fields = options.out or Path(BUILD_FOLDER, manifest.name), json.loads(files[MANIFEST])
    if options.check:
        return Built(folder, fields, builder, require_current(folder, files))
    for kept in write_bundle(folder, files):
        reporter.warn(f"a generated file had been edited; your version is now {kept}")
    return Built(folder, fields, builder, None)


def build(
    out: str | os.PathLike[str] | None = None, *, progress: Progress | None = None, **options: Any
) -> dict[str, Any]:
    """Do as `polargen build` does, and return the manifest. Options have `_` in place of `-`.

    Raises `InputError` for a bad option, and `DesignError` if the request cannot be met or if
    `check=True` finds the folder out of date. The command's warnings become `UserWarning`s.
    `progress(label, fraction)` is called now and then.

    >>> import polargen
    >>> manifest = polargen.build("cores", n=4, k=5, channel="bec:0.05", llrs_per_beat=2)
    >>> manifest["rtl"]
    ['rtl/polar_16_5_encoder.v', 'rtl/polar_16_5_decoder.v']
    """
    values = {name: parse_keyword(name, value) for name, value in {**options, "out": out}.items()}
    given = {name: value for name, value in values.items() if value is not None}
    doubts: list[str] = []
    shown = progress or (lambda label, fraction: None)
    reporter = Reporter(lambda note: None, doubts.append, warnings.warn, lambda: nullcontext(shown))
    built = build_bundle(BuildOptions.of(given), reporter)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return built.manifest

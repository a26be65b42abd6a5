"""polargen construct"""

from pathlib import Path
from typing import Any

import click

from ..options import CodeOptions
from .options import PATH, code_options, json_option
from .output import TERMINAL, note, print_json, print_table, showing_progress, warn
from .parsing import CommandWithHeadings

_MOST_INDICES_SHOWN = 32


@click.command(cls=CommandWithHeadings)
@code_options
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="Save as .json, .pc, .npy, .mat, .csv, .mem, .coe or .h.",
)
@click.option(
    "--plot", type=PATH, metavar="FILE", help="Draw the polarisation, as .png, .svg or .pdf."
)
@json_option
def construct(out: Path | None, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Choose the information bits, with bounds, and no hardware.

    Of rate, noise level and budget, give two and get the third.
    """
    from ..design.code_choice import CodeChoice, warn_about
    from ..frozen_files.export import chain_flags, check_export_path, export
    from ..report import check_figure_path
    from ..support.text_files import require_writable

    if out:
        check_export_path(out)
    if plot:
        check_figure_path(plot)
    for path in filter(None, (out, plot)):
        require_writable(path)
    choice = CodeChoice(CodeOptions(**options), TERMINAL)
    with showing_progress() as progress:
        construction = choice.construct(progress)
        if out:
            export(construction, out)
        if plot:
            from ..report.polarisation import polarisation_figure
            from ..report.style import save_figure

            progress("Drawing", None)
            save_figure(polarisation_figure(construction), plot)
    warn_about(construction, warn)
    if out and out.suffix.lower() != ".json" and (flags := chain_flags(construction.code)):
        note(f"{out} holds only the mother code's information set; read it back with {flags}")
    if as_json:
        print_json({**construction.to_json(), **choice.to_json()})
        return
    code = construction.code
    rows = [
        *choice.rows(construction),
        (
            "Largest rate",
            f"{construction.max_rate_degraded:.4f} is proved within the budget "
            f"{construction.budget:g}; the lower bounds allow {construction.max_rate_upgraded:.4f}",
        ),
        (
            "Undecided",
            f"{construction.undecided} indices, with {construction.method.masses} masses",
        ),
    ]
    if code.payload_bits <= _MOST_INDICES_SHOWN:
        rows.append(("Information", " ".join(map(str, code.info))))
    print_table([*rows, *(("Wrote", str(path)) for path in (out, plot) if path)])

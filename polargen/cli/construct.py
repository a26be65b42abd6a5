"""polargen construct"""

from pathlib import Path
from typing import Any

import click

from ..options import CodeOptions
from .options import PATH, code_options, json_option, order_option
from .output import TERMINAL, note, print_json, print_table, showing_progress, warn
from .parsing import CommandWithHeadings

_MOST_INDICES_SHOWN = 32


@click.command(cls=CommandWithHeadings)
@code_options
@order_option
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

    Of rate, noise level and budget, give two and get the third. Or give --k, a noise level and a
    budget, with no length, and get the shortest frame.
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
    if out and out.suffix.lower() != ".json" and construction.code.bit_reversed:
        note(f"{out} has the indices in natural order, but the code bits travel bit-reversed")
    if as_json:
        print_json({**construction.to_json(), **choice.to_json()})
        return
    code, is_proven = construction.code, construction.channel.is_memoryless
    largest, budget = f"{construction.max_rate_degraded:.4f}", f"{construction.budget:g}"
    allowed = f"the lower bounds allow {construction.max_rate_upgraded:.4f}"
    rows = [
        *choice.rows(construction),
        (
            "Largest rate",
            f"{largest} is proved within the budget {budget}; {allowed}"
            if is_proven
            else f"{largest} is estimated for the budget {budget}; `polargen build` measures",
        ),
        (
            "Undecided",
            f"{construction.undecided} indices, with {construction.method.masses} masses",
        ),
    ]
    if code.payload_bits <= _MOST_INDICES_SHOWN:
        rows.append(("Information", " ".join(map(str, code.info))))
    print_table([*rows, *(("Wrote", str(path)) for path in (out, plot) if path)])

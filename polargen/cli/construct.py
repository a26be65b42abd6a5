"""polargen construct"""

from pathlib import Path
from typing import Any

import click

from .choosing import CodeChoice, code_rows, warn_about
from .options import PATH, code_options, json_option
from .output import print_json, print_table, showing_progress

_MOST_INDICES_SHOWN = 32


@click.command()
@code_options
@click.option("--out", type=PATH, metavar="FILE", help="Save the code as JSON.")
@json_option
def construct(out: Path | None, as_json: bool, **options: Any) -> None:
    """Choose the information bits, with bounds, and no hardware.

    Of rate, noise level and budget, give two and get the third.
    """
    from ..jsontext import json_text
    from ..textfile import write_text

    choice = CodeChoice(options)
    with showing_progress() as progress:
        construction = choice.construct(progress)
        if out:
            write_text(out, json_text(construction.to_json()))
    warn_about(construction)
    if as_json:
        print_json(construction.to_json())
        return
    code = construction.code
    rows = [
        *code_rows(construction),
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
    if code.k <= _MOST_INDICES_SHOWN:
        rows.append(("Information", " ".join(map(str, code.info))))
    print_table([*rows, *(("Wrote", str(path)) for path in (out,) if path)])

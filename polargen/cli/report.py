"""polargen report"""

from pathlib import Path

import click

from ..errors import InputError
from .options import PATH, bundle_argument, json_option
from .output import print_json, showing_progress


@click.command()
@bundle_argument
@click.option("--out", type=PATH, metavar="FILE", help="Default: DIR/reports/report.html.")
@json_option
def report(folder: Path, out: Path | None, as_json: bool) -> None:
    """Write one HTML page with a bundle's bounds and latest results."""
    from ..families import family_of, open_bundle
    from ..support.text_files import require_writable, write_text

    bundle = open_bundle(folder)
    out = out or bundle.folder / "reports" / "report.html"
    try:
        require_writable(out)
    except InputError as error:
        raise InputError(f"{error}; choose another --out") from None
    with showing_progress() as progress:
        write_text(out, family_of(bundle).page(bundle, progress))
    if as_json:
        print_json({"report": str(out)})
    else:
        click.echo(f"Wrote {out}")

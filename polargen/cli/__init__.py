"""The command line. Commands import the library late, so that `--help` is quick."""

import gc
import os
import re
import signal
import sys
import warnings
from typing import NoReturn

import click

from ..errors import InputError, PolargenError
from ..version import __version__
from .build import build
from .construct import construct
from .curve import curve
from .doctor import completion, doctor
from .output import warn
from .parsing import overridden_options
from .report import report
from .sim import sim
from .synth import synth


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            for doubt in overridden_options(command, arguments):
                warn(doubt)
        return name, command, arguments


@click.group(
    cls=_Commands,
    commands=[build, sim, synth, curve, report, construct, doctor, completion],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="polargen %(version)s")
def polargen() -> None:
    """Polar-code encoder and decoder cores for FPGAs, with provable block-error bounds.

    \b
      polargen build --n 10 --rate 0.4 --target verilog
      polargen sim build/polar_1024_410

    Exit status: 0 on success, 1 if the design or a check failed, 2 for bad input or a failed tool.
    """


def main() -> NoReturn:
    # A CI job's cancellation then cleans up as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # So does a closed terminal, unless nohup has said to ignore it.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    # Amaranth makes millions of small objects; at the default threshold, collecting takes a third.
    gc.set_threshold(200_000, 50)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        sys.exit(polargen.main(prog_name="polargen", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(2)
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except PolargenError as error:
        _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", 130)
    except MemoryError:
        _fail("out of memory; try a smaller n", 1)
    except OSError as error:
        place = f": {os.fsdecode(error.filename)}" if error.filename else ""
        _fail(f"{error.strerror or error}{place}", 2)


def _fail(message: str, status: int) -> NoReturn:
    warnings.simplefilter("ignore")  # Amaranth would complain of a design that was left half made.
    message = re.sub(r"(\d{40})\d{20,}", r"\1...", message)
    click.echo(f"error: {' '.join(message.split())}", err=True)
    sys.exit(status)

"""Compile a bundle's Verilog, run the benches on it, and give the verdict.

The exit status is 1 if the verdict is `failed`, and 2 if a tool failed and there is no verdict.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from errors import InputError, ToolError
from blame import ending
from processes import guarded
from scratch import scratch_folder

HERE = Path(__file__).resolve().parent
_IS_CHECKOUT = (HERE / "checkout.py").exists()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, add_help=False)
    usual = HERE.parent / "hdl" / "polar_1024_410" if _IS_CHECKOUT else HERE.parent
    parser.add_argument("--bundle", type=Path, default=usual)
    parser.add_argument("--reports", type=Path, help="default: reports/ in the bundle")
    parser.add_argument("--simulator", choices=["verilator", "icarus"], default="verilator")
    parser.add_argument("--frames", type=_count)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--waves", action="store_true")
    parser.add_argument("--harness", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--guarded", action="store_true", help=argparse.SUPPRESS)
    arguments, _ = parser.parse_known_args()
    if arguments.seed < 0:
        parser.error("--seed must be at least 0")
    try:
        if not arguments.guarded:
            return _run_guarded()
        result = _run(parser, arguments.bundle)
    except KeyboardInterrupt:
        parser.exit(130, "error: interrupted\n")
    except ImportError as error:
        parser.exit(2, f"error: {error}; the benches need cocotb 2, numpy and scipy\n")
    except (InputError, OSError) as error:
        parser.exit(2, f"error: {error}\n")
    if "block_errors" in result and result["frames"]:
        print(f"{result['block_errors']} block errors in {result['frames']} frames")
    print(f"{result['verdict']}: {result['reason']}")
    return int(result["verdict"] == "failed")


def _run_guarded() -> int:
    """Runs this command again, in a process group that dies with us, simulator and all."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = [sys.executable, *sys.orig_argv[1:], "--guarded"]
    with scratch_folder() as work:
        environment = {**os.environ, "TMPDIR": str(work)}
        with guarded(command, has_children=True, env=environment, stdin=subprocess.DEVNULL) as run:
            if (status := run.wait()) < 0:
                raise ToolError(f"cocotb's runner was {ending(status, '')}")
    return status


def _count(text: str) -> int:
    try:
        if 1 <= float(text) <= 1e15 and float(text).is_integer():
            return int(float(text))
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text} is not a whole number from 1 to 1e15")


def _run(parser: argparse.ArgumentParser, bundle: Path) -> dict[str, Any]:
    from simulation import simulate

    with _blaming(bundle / "manifest.json") as path:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        family = manifest.get("kind", "fixed")
    if not (HERE / family / "plan.py").exists():
        raise InputError(f"these benches are not for the kind of cores in {bundle}")
    plan = import_module(f"{family}.plan")
    plan.add_arguments(parser)
    parser.add_argument("-h", "--help", action="help", help="show this help message and exit")
    arguments = parser.parse_args()

    reports = arguments.reports or bundle / "reports"
    settings = {"manifest": manifest, "seed": arguments.seed, "family": family}
    with _blaming(path):
        settings |= plan.settings_for(arguments, manifest)
    with scratch_folder() as work:
        for name, text in _harness(bundle, arguments.harness).items():
            (work / name).write_text(text)
        failures = simulate(settings, bundle, arguments.simulator, arguments.waves, work)
        path = work / "counts.json"
        counts = Counter(json.loads(path.read_text()) if path.exists() else {})
        if not failures and counts["frames"] != settings["frames"]:
            failures = [f"only {counts['frames']} of {settings['frames']} frames ran"]
        result = plan.result(settings, counts, failures)
        for waves in (work / "dump.vcd", work / "waves.fst"):
            if waves.exists():
                _store(reports / f"waves{waves.suffix}", partial(shutil.move, waves))
    text = json.dumps(result, indent=2) + "\n"
    _store(reports / "benches.json", lambda path: path.write_text(text))
    return result


@contextmanager
def _blaming(manifest: Path) -> Iterator[Path]:
    if not manifest.exists():
        raise InputError(f"there is no {manifest}; give the folder that `polargen build` wrote")
    try:
        yield manifest
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{manifest} is damaged ({error!r}); run `polargen build` again") from None


def _harness(bundle: Path, folder: Path | None) -> dict[str, str]:
    """The files that depend on the cores' ports. Unless told, a copy takes the bundle's own."""
    if _IS_CHECKOUT:
        return import_module("checkout").harness_of(bundle)
    folder = folder or bundle / "sim"
    if not (folder / "ports.json").exists():
        raise InputError(f"there is no {folder / 'ports.json'}; use `polargen sim`, or build again")
    return {name: (folder / name).read_text() for name in ("harness.v", "ports.json")}


def _store(path: Path, write: Callable[[Path], object]) -> None:
    """The verdict stands even if the bundle is read-only or full."""
    try:
        path.parent.mkdir(exist_ok=True)
        write(path)
    except OSError as error:
        if not isinstance(error, PermissionError):  # Then part of it may have been written.
            with suppress(OSError):
                path.unlink()
        print(f"warning: {path} was not stored ({error.strerror})", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())

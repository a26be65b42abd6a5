"""Compiling the Verilog and running the benches on it, in a scratch folder."""

import json
import os
import re
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from cocotb_tools import config
from cocotb_tools.runner import get_runner

from errors import DesignError, ToolError
from blame import failure, stop_in_the_verilog
from scratch import require_room
from simulators import Compiler, require_tools

HERE = Path(__file__).resolve().parent
# Only the harness's own signals need to be visible; the cores then simulate much faster.
_VERILATOR_CONTROL = '`verilator_config\npublic_flat_rw -module "harness" -var "*"\n'
_ICARUS_WAVES = """module waves;
  initial begin $dumpfile("waves.fst"); $dumpvars(0, harness); end
endmodule
"""
_MOST_JOBS = 4
# What a bench raises when the machine fails it.
_MACHINE_ERRORS = re.compile(r"(OS|Permission|FileNotFound|Import|ModuleNotFound|.*Memory)Error")


def simulate(
    settings: dict[str, Any], bundle: Path, simulator: str, waves: bool, work: Path
) -> list[str]:
    """Returns what is wrong with the design. Raises `ToolError` if that could not be found out."""
    require_tools(simulator)
    # cocotb's runner would obey these in place of the arguments.
    for name in ("PYTEST_CURRENT_TEST", "WAVES", "GUI", "COCOTB_TEST_FILTER", "COCOTB_TESTCASE"):
        os.environ.pop(name, None)
    # Every assertion has its own message, and pytest is slow to rewrite the benches' imports.
    os.environ.setdefault("COCOTB_REWRITE_ASSERTION_FILES", "")

    manifest = settings["manifest"]
    (work / "settings.json").write_text(json.dumps(settings))
    originals = [bundle / path for path in manifest["rtl"]]
    sources = [shutil.copyfile(path, work / f"{i}_{path.name}") for i, path in enumerate(originals)]
    arguments = [*(source.name for source in sources), "harness.v"]
    try:
        program = _compile(arguments, manifest, simulator, waves, work)
    except DesignError as error:
        return [f"the Verilog does not compile: {error}"]

    log, results, status = work / "simulator.log", work / "results.xml", 0
    try:
        with _echoing(log):
            get_runner(simulator).test(
                test_module=[f"{settings['family']}.{name}" for name in settings["benches"]],
                hdl_toplevel="harness",
                hdl_toplevel_lang="verilog",
                build_dir=program.parent,
                test_dir=work,
                seed=settings["seed"],
                extra_env={"POLARGEN_WORK": str(work)},
                waves=waves,
                results_xml=str(results),
                log_file=log,
            )
    except (SystemExit, RuntimeError) as error:
        status = int((re.findall(r"-?\d+$", str(error)) or [1])[0])
    except OSError as error:
        require_room(work)
        raise ToolError(f"the {simulator} simulator could not start ({error})") from None

    if not status and (problems := _problems(results, work)) is not None:
        return problems
    output = log.read_text(errors="replace")
    finishes = not status and any(re.search(rb"\$(finish|stop)", s.read_bytes()) for s in sources)
    if cause := stop_in_the_verilog(output) or (finishes and "it calls $finish or $stop"):
        return [f"the Verilog stopped the simulator before the benches ended ({cause})"]
    if not status and results.exists():
        output = "it was stopped before the benches ended"
    raise failure(f"the {simulator} simulator", status, output, work)


def _compile(
    arguments: list[str], manifest: dict[str, Any], simulator: str, waves: bool, work: Path
) -> Path:
    # Only `polargen sim` names a cache. By themselves, the benches leave nothing behind.
    compiler = Compiler(work, Path(os.environ.get("POLARGEN_CACHE", work)), _show)
    if simulator == "icarus":
        (work / "waves.v").write_text(_ICARUS_WAVES)
        return compiler.icarus(["-s", "waves", *arguments, "waves.v"] if waves else arguments)
    # This is cocotb's own recipe, changed to allow spaces in paths.
    (work / "ports.vlt").write_text(_VERILATOR_CONTROL)
    shutil.copyfile(config.share_dir / "lib/verilator/verilator.cpp", work / "cocotb_main.cpp")
    shutil.copyfile(HERE / "main.cpp", work / "main.cpp")
    widest, libraries = max(manifest["decoder"]["s_axis_width"] // 32 + 2, 64), str(config.libs_dir)
    options = ["--vpi", *(["--trace"] if waves else [])]
    return compiler.verilator(
        "harness",
        [*options, "ports.vlt", *arguments, "main.cpp"],
        jobs=min(os.cpu_count() or 1, _MOST_JOBS),
        OPT_GLOBAL=["-O0"],  # Optimising the library costs more than a run wins back.
        USER_CPPFLAGS=[f"-DVL_VALUE_STRING_MAX_WORDS={widest}"],
        USER_LDFLAGS=["-Xlinker", "-rpath", "-Xlinker", libraries, "-L", libraries],
        USER_LDLIBS=["-lcocotbvpi_verilator"],
    )


def _show(text: str) -> None:
    print(text, end="", flush=True)


@contextmanager
def _echoing(log: Path) -> Iterator[None]:
    """Print `log` as it grows."""
    log.touch()
    finished = threading.Event()

    def echo() -> None:
        with log.open(errors="replace") as file:
            while not finished.wait(0.2):
                _show(file.read())
            _show(file.read())

    thread = threading.Thread(target=echo)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def _problems(results: Path, work: Path) -> list[str] | None:
    """None if the benches did not come to their end."""
    try:
        cases = list(ElementTree.parse(results).iter("testcase"))
    except (OSError, ElementTree.ParseError):
        return None
    problems = []
    for case in cases:
        for problem in (child for child in case if child.tag in ("failure", "error")):
            kind = problem.get("type", "")
            message = (problem.get("message") or kind or problem.tag).splitlines()[0]
            if kind in ("SimFailure", "KeyboardInterrupt"):
                return None
            if _MACHINE_ERRORS.fullmatch(kind):
                require_room(work)
                raise ToolError(f"cocotb could not run {case.get('name')} ({message})")
            problems.append(f"{case.get('name')}: {message}")
    return problems if cases else None

"""Running synthesis, and place and route, on both cores."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..bundle.manifest import ROLES
from ..bundle.reports import Reports
from ..bundle.stored import Bundle
from ..support.caches import caching_environment
from ..support.progress import Progress
from ..support.tools.blame import failure
from ..support.tools.processes import KILLED, run_tool
from ..support.tools.scratch import scratch_folder
from ..support.tools.survey import Tool, find_tool
from .critical_path import WIRES_SCRIPT, critical_path
from .devices import DEVICES, Device

# Above what most cores reach, so that the placer keeps trying.
_TARGET_MHZ = 300
# router1 reports every thousand wires, which takes a second or so unless it is stuck.
_ROUTER_REPORT = re.compile(r"Info: +\d+ \| +\d+ +\d+ \| +\d+ +\d+ \| +(\d+)\|")
_ROUTER_PATIENCE = 90
_UTILISATION = re.compile(r"(\w+): +(\d+)/ *\d+ +\d+%")
# What a YoWASP tool prints if its cache does not have it.
_COMPILING = re.compile(r"Preparing to run (?:yowasp-)?(\S+)\. ")


def synthesise(
    bundle: Bundle,
    device_name: str,
    *,
    place: bool,
    seed: int,
    progress: Progress,
    roles: tuple[str, ...] = ROLES,
) -> dict[str, Any]:
    device, reports = DEVICES[device_name], Reports(bundle)
    yosys = find_tool("yosys")
    nextpnr = find_tool(device.placer[0]) if place and device.placer else None
    cores: dict[str, dict[str, Any]] = {}
    throughput = bundle.manifest.throughput
    for role in roles:
        log = f"synth-{device_name}-{role}.log"
        reports.keep_text(log, "")
        with scratch_folder() as work:
            run = _Run(device, work, reports, log, progress)
            progress(f"Synthesising the {role}", None)
            core = run.synthesise(yosys, bundle, role, to_place=bool(nextpnr))
            if nextpnr and not device.shortages(core):
                progress(f"Placing and routing the {role}", None)
                core |= run.place(nextpnr, seed, core, _RouterWatch(progress, role))
        if core["fmax_mhz"]:
            bits_per_clock = bundle.manifest.coded_bits_per_clock(role)
            core["coded_mbps"] = round(core["fmax_mhz"] * bits_per_clock, 1)
        if throughput:
            core["meets_throughput"] = core["fmax_mhz"] and _meets(bundle, role, core, throughput)
        cores[role] = core | {"fits": not device.shortages(core) if device.capacity else None}
    result = {
        "device": device_name,
        "title": device.title,
        "tools": [tool.version for tool in (yosys, nextpnr) if tool],
        "seed": seed,
        **({"throughput": throughput} if throughput else {}),
        **cores,
        "fit_together": not device.shortages(*cores.values()) if device.capacity else None,
    }
    reports.save(f"synth-{device_name}", result)
    return result


def _meets(bundle: Bundle, role: str, core: dict[str, Any], throughput: int) -> bool:
    return bool(core["fmax_mhz"] * 1e6 * bundle.manifest.coded_bits_per_clock(role) >= throughput)


@dataclass
class _RouterWatch:
    """Shows how far router1 is, since a large core takes it an hour."""

    progress: Progress
    role: str
    _most_left: int = 1

    def __call__(self, line: str) -> float | None:
        if not (report := _ROUTER_REPORT.match(line)):
            return None
        self._most_left = max(self._most_left, int(report[1]))
        self.progress(f"Routing the {self.role}", 1 - int(report[1]) / self._most_left)
        return _ROUTER_PATIENCE


@dataclass
class _Run:
    device: Device
    work: Path
    reports: Reports
    log_name: str
    progress: Progress
    log: str = ""
    _log_path: str | None = None
    _output: str = ""

    def synthesise(self, yosys: Tool, bundle: Bundle, role: str, to_place: bool) -> dict[str, Any]:
        top = bundle.manifest.modules[role].module
        (self.work / "cores.v").write_bytes(b"\n".join(bundle.read_rtl()))
        script = f"read_verilog -defer cores.v; {self.device.synthesis.format(top=top)}"
        script += "; tee -o cells.json stat -json; write_json netlist.json"
        if to_place:
            script += (
                f"; design -reset; read_verilog -defer cores.v; {WIRES_SCRIPT.format(top=top)}"
            )
        status = self._run([*yosys.command, "-q", "-l", "yosys.log", "-p", script])
        cells = self._result("Yosys", status, "cells.json")["design"]["num_cells_by_type"]
        unplaced = {"fmax_mhz": None, "coded_mbps": None, "critical_path": None}
        return {**self.device.count(cells), **unplaced}

    def place(
        self, nextpnr: Tool, seed: int, core: dict[str, Any], watch: _RouterWatch
    ) -> dict[str, Any]:
        options = [*self.device.placer[1:], "--json", "netlist.json", "--report", "placed.json"]
        options += ["--freq", str(_TARGET_MHZ), "--timing-allow-fail", "--seed", str(seed)]
        self._prepare_for_nextpnr()
        status = self._run([*nextpnr.command, *options, "--router", "router1"], watch)
        if status == KILLED:  # The other router always ends, but its clocks are slower.
            watch.progress(f"Placing the {watch.role} again, for nextpnr's other router", None)
            status = self._run([*nextpnr.command, *options, "--router", "router2"])
        used = dict(_UTILISATION.findall(self._output))
        luts = sum(each * int(used.get(cell, 0)) for cell, each in self.device.placed_luts.items())
        packed = {"luts": luts} if luts else {}
        if status and self.device.shortages(core | packed):
            return packed
        report = self._result("nextpnr", status, "placed.json")
        fmax = min(clock["achieved"] for clock in report["fmax"].values())
        path = critical_path(report, self._result("Yosys", 0, "wires.json"))
        return {**packed, "fmax_mhz": round(fmax, 1), "critical_path": path}

    def _prepare_for_nextpnr(self) -> None:
        for name, text in self.device.pin_files.items():
            (self.work / name).write_text(text)
        if self.device.repair:
            design = self._result("Yosys", 0, "netlist.json")
            self.device.repair(
                next(m for m in design["modules"].values() if "top" in m["attributes"])
            )
            (self.work / "netlist.json").write_text(json.dumps(design))

    def _run(self, command: list[str], watch: _RouterWatch | None = None) -> int:
        environment = {**caching_environment("YoWASP"), "TMPDIR": str(self.work)}

        def follow(line: str) -> float | None:
            if found := _COMPILING.match(line):
                self.progress(f"Running {found[1]}, which compiles itself first", None)
            return watch(line) if watch else None

        status, self._output = run_tool(command, self.work, environment=environment, on_line=follow)
        # WebAssembly Yosys stops printing once ABC has run, but its log file is whole.
        own_log = self.work / "yosys.log"
        self.log += own_log.read_text(errors="replace") if own_log.exists() else self._output
        own_log.unlink(missing_ok=True)
        self._log_path = self.reports.keep_text(self.log_name, self.log)
        return status

    def _result(self, tool: str, status: int, name: str) -> dict[str, Any]:
        if not status:
            with suppress(OSError, ValueError):
                return json.loads((self.work / name).read_bytes())
        error = failure(tool, status, self._output if status else f"it left no {name}", self.work)
        raise type(error)(f"{error}; see {self._log_path}") if self._log_path else error

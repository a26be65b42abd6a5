"""From the options of several codes to their bundle."""

import shlex
from collections import defaultdict
from functools import cache
from pathlib import Path

from ...decoding.multicode import MulticodeModel
from ...design import long_builds
from ...design.code_choice import refuse_unused_method
from ...design.hardware import SharedHardware
from ...design.multicode.choices import CodeChoices
from ...limits import DECODER_METRIC, MAX_HARDWARE_N
from ...options import BuildOptions
from ...support.columns import aligned
from ...support.progress import Progress, Reporter
from ..fixed.doubts import warn_of_the_budget, warn_of_the_design
from ..fixed.printouts import hardware_rows, throughput_rows
from ..interface import Builder, Generated
from .tables import design_table, link_table, step_table


class MulticodeBuilder(Builder):
    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        self._reporter, self._hardware = reporter, SharedHardware.of(options)
        self._masses = None if options.metric == DECODER_METRIC else options.masses
        if self._masses is None:
            refuse_unused_method(options)
        self._choices = CodeChoices(options, reporter)
        requests = self._choices.requests
        # The options about inputs must suit the channel that tells the most.
        families = (request.channel.family for request in requests)
        family = max(families, key=lambda name: {"bsc": 0, "bec": 1}.get(name, 2))
        self._hardware.check(family, bool(requests[0].crc))
        self._hardware.lanes_for(MAX_HARDWARE_N)

    def generate(self, progress: Progress) -> Generated:
        requests, forewarn = self._choices.requests, cache(self._reporter.forewarn)
        for request in requests:
            if wait := long_builds.of_designing(
                request, self._hardware, self._masses, len(requests)
            ):
                forewarn(wait)
        from ...design.multicode.candidate import stand_in
        from ...design.multicode.decoder import BudgetedDesign, SharedDesign
        from ...design.throughput.candidate import Candidate
        from ...design.throughput.choice import warn_if_too_large
        from .contents import files_of, make_cores

        design = (SharedDesign if self._masses else BudgetedDesign)(self._choices, progress)
        hardware, self._chosen = design.choose(self._hardware)
        model = stand_in(MulticodeModel(each.model for each in self._chosen))
        warn_if_too_large(Candidate(model, hardware), self._hardware, self._reporter)
        self._manifest, cores = make_cores(self._chosen, hardware, progress)
        progress("Writing Verilog", None)
        return Generated(self._manifest, files_of(self._manifest, cores))

    def warn(self) -> None:
        codes, about = self._manifest.codes, defaultdict[str, list[int]](list)
        for number, (built, chosen) in enumerate(zip(codes, self._chosen, strict=True)):
            doubts: list[str] = []
            if built.budgets_decoder:
                warn_of_the_budget(built, doubts.append)
            else:
                warn_of_the_design(built, chosen.construction, doubts.append)
            for doubt in doubts:
                about[doubt].append(number)
        for doubt, numbers in about.items():
            names = ", ".join(map(self._choices.name, numbers))
            self._reporter.warn(doubt if len(numbers) == len(codes) > 1 else f"{names}: {doubt}")

    def describe(self, folder: Path) -> tuple[list[tuple[str, str]], list[str]]:
        manifest, goal = self._manifest, self._hardware.throughput
        model = manifest.model[0]
        code, is_soft = model.code, any(each.channel.is_soft for each in manifest.codes)
        rows = [
            *([("CRC", code.crc.description)] if code.crc else []),
            *[("Bit order", "bit-reversed")] * code.bit_reversed,
            *hardware_rows(manifest.arch, manifest.model.lanes, model, is_soft),
            *[("List", f"{model.list_size} paths")] * (model.list_size > 1),
            *throughput_rows(manifest, bool(goal and goal.assumes_clock)),
            *manifest.side_port_rows,
        ]
        status = "the status" if manifest.decoder.status else "the status, which --status adds"
        tables = {
            "Each code's block error on the channel that it was built for:": design_table,
            "The message bits that each carries, and its noise limit at its budget:": link_table,
            f"When to change code, by the mean of corrected_bits in {status}:": step_table,
        }
        notes = []
        for title, table in tables.items():
            if (cells := table(manifest))[1:]:
                notes += ["", title, *aligned(cells)]
        return rows, [*notes, "", f"Next: polargen sim {shlex.quote(str(folder))}"]

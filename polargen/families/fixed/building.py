"""From the options of a fixed code to its bundle.

numba and Amaranth are imported late, so that bad options are refused at once.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ...bundle.checking import Comparison, OutOfDateError
from ...bundle.manifest import MANIFEST
from ...construction import Construction, solve
from ...construction.request import Request
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...design import long_builds
from ...design.budget.status import BudgetStatus, require_budget, search_for_budget, stated_design
from ...design.code_choice import CodeChoice, refuse_unused_method, warn_of_a_misreading
from ...design.hardware import HardwareOptions
from ...errors import DesignError, InputError
from ...limits import BUILD_FOLDER, DEFAULT_MASSES
from ...options import BuildOptions
from ...support.json_fields import Fields
from ...support.progress import Progress, Reporter
from ..interface import Builder, Generated
from .doubts import warn_of_the_budget, warn_of_the_design
from .manifest import FixedBundle, FixedManifest
from .printouts import describe_build
from .search_record import earlier_answer, question_of, record_of

# The code with its bounds, the options with nothing left open, the decoder, and its measured gain.
Design = tuple[Construction, HardwareOptions, DecoderModel, Gain | None]
Kind = TypeVar("Kind", bound=FixedManifest)


class FixedBuilder(Builder):
    """Constructs the code for ideal SC, and then chooses a decoder for it."""

    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        self._options, self._reporter = options, reporter
        self._hardware = hardware = HardwareOptions.of(options)
        self._choice = choice = CodeChoice(options, reporter)
        hardware.check(choice.request.channel.family, bool(choice.request.crc))
        if not choice.is_length_open:
            self._check_size()

    def _check_size(self) -> None:
        self._choice.keep_those_that_fit(self._hardware)
        if self._hardware.throughput:
            from ...design.throughput.forecast import require_within_reach

            require_within_reach(self._choice.request, self._hardware)

    def generate(self, progress: Progress) -> Generated:
        if self._choice.is_length_open:
            self._choice.find_length(self._meets_budget, progress, self._hardware)
            self._check_size()
        construction, hardware, model, gain = self._design(progress)
        from ...design.throughput.candidate import Candidate
        from ...design.throughput.choice import warn_if_too_large

        warn_if_too_large(Candidate(model, hardware), self._hardware, self._reporter)
        progress("Writing Verilog", None)
        return self._contents((construction, hardware, model, gain))

    def _contents(self, design: Design) -> Generated:
        from .contents import files_of, make_cores

        manifest, cores = make_cores(*design)
        self._manifest = self._with_record(manifest)
        return Generated(self._manifest, files_of(self._manifest, cores))

    def warn(self) -> None:
        warn_of_the_design(self._manifest, self._construction, self._reporter.warn)

    def describe(self, folder: Path) -> tuple[list[tuple[str, str]], list[str]]:
        goal = self._hardware.throughput
        rows, notes = describe_build(self._manifest, folder, bool(goal and goal.assumes_clock))
        return [*self._choice.rows(self._manifest.design), *rows], notes

    def to_json(self) -> Fields:
        return self._choice.to_json()

    def _design(self, progress: Progress) -> Design:
        self._warn_of_a_long_design(self._options.masses)
        try:
            self._construction = construction = self._choice.construct(progress)
        except DesignError as error:
            if self._hardware.decoder_kind == "sc":
                raise
            flag = "--retries" if self._hardware.retries else "--list"
            raise DesignError(
                f"{error}. The budget is for SC, and {flag} does better: add --metric decoder, "
                "or give the rate and the noise level with no --budget, and its block error is "
                "measured"
            ) from None
        from ...design.choose_model import choose_model
        from ...design.throughput.choice import meet_throughput

        hardware, chosen = meet_throughput(
            self._hardware, lambda each: choose_model(construction, each, progress)
        )
        return construction, hardware, *chosen

    def _meets_budget(self, request: Request) -> bool:
        return self._choice.ideal_sc_meets(request)

    def _with_record(self, manifest: Kind) -> Kind:
        return manifest

    def _warn_of_a_long_design(self, masses: int | str | None) -> None:
        if wait := long_builds.of_designing(self._choice.request, self._hardware, masses):
            self._reporter.forewarn(wait)


class BudgetBuilder(FixedBuilder):
    """--metric decoder: searches for code and decoder together, or takes an earlier answer."""

    _bundle: type[FixedBundle] = FixedBundle  # The kind that may hold such an answer.

    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        refuse_unused_method(options)
        super().__init__(options, reporter)
        is_proven = (
            self._hardware.decoder_kind == "sc" and self._choice.request.channel.is_memoryless
        )
        if self._choice.is_length_open and not is_proven:
            raise InputError(
                "this decoder's block error is measured, which is too slow to search lengths by; "
                "give --length, or leave --metric decoder out to find the length for SC"
            )

    def warn(self) -> None:
        manifest, warn, is_own_set = self._manifest, self._reporter.warn, self._options.frozen_file
        if is_own_set and self._is_new:
            warn_of_a_misreading(self._construction, warn)
        warn_of_the_budget(manifest, warn)
        is_new_list = (
            manifest.model.list_size > 1 and self._is_new and manifest.channel.is_memoryless
        )
        if is_new_list and self._choice.request.is_open and not is_own_set:
            self._warn_if_sc_does_as_well()

    def _design(self, progress: Progress) -> Design:
        request, file = self._choice.request, self._options.frozen_file
        self._question = question_of(request, self._hardware)
        folders = [*self._folders(), *([file] if file else [])]
        earlier = earlier_answer(self._question, folders, self._bundle)
        self._is_new = earlier is None
        hardware, status = self._recall(earlier) if earlier else self._search(progress)
        require_budget(status, request, hardware)
        code, channel = status.model.code, status.channel
        self._construction = solve(Request.of_code(code, channel, request.budget), DEFAULT_MASSES)
        return stated_design(status, self._construction), hardware, status.model, status.gain

    def _meets_budget(self, request: Request) -> bool:
        from ...design.budget.exact import quick_verdict

        verdict = quick_verdict(request, self._hardware)
        return self._solve(request, lambda *_: None)[1].is_met if verdict is None else verdict

    def _with_record(self, manifest: Kind) -> Kind:
        return replace(manifest, search=record_of(self._question, manifest))

    def _recall(self, earlier: FixedManifest) -> tuple[HardwareOptions, BudgetStatus]:
        from ...design.throughput.choice import meet_throughput

        assert earlier.search is not None
        self._question = earlier.search.question
        matching = earlier.code.matching
        if earlier.channel.is_memoryless:  # Then another bit order changes no decision.
            matching = matching.in_order(bool(self._options.bit_reversed))
        code = self._hardware.code_for(matching, earlier.code.info, earlier.code.crc)
        stored: Any = earlier.model
        model = replace(stored, code=code, checks_evidence=True)  # Also over an older bundle.
        status = earlier.budget_status._replace(model=model, budget=self._choice.request.budget)
        return meet_throughput(replace(self._hardware, lanes=model.lanes), lambda _: status)

    def _search(self, progress: Progress) -> tuple[HardwareOptions, BudgetStatus]:
        if self._options.check:
            raise self._nothing_to_compare()
        self._warn_of_a_long_design(None)
        return self._solve(self._choice.request, progress)

    def _solve(self, request: Request, progress: Progress) -> tuple[HardwareOptions, BudgetStatus]:
        from ...design.throughput.choice import meet_throughput

        def search(options: HardwareOptions) -> BudgetStatus:
            nonlocal request
            status = search_for_budget(request, options, progress)
            # Other lanes are chosen for this mother code, and may not suit another.
            request = replace(request, matchings=(status.model.code.matching,))
            return status

        return meet_throughput(self._hardware, search)

    def _folders(self) -> list[Path]:
        """Where an earlier search's bundle may be. The default folder is named after its result."""
        out, name, request = self._options.out, self._options.name, self._choice.request
        if out or name or request.k:
            return [out or Path(BUILD_FOLDER, name or f"polar_{request.length}_{request.k}")]
        return sorted(Path(BUILD_FOLDER).glob(f"polar_{request.length}_*"))

    def _nothing_to_compare(self) -> OutOfDateError:
        folders = self._folders()
        folder = folders[0] if len(folders) == 1 else Path(BUILD_FOLDER)
        difference = "differs" if (folder / MANIFEST).exists() else "missing"
        return OutOfDateError(
            f"{folder} holds no unedited result of a search with these options, and --check "
            "runs none, so no other file was compared; build it without --check",
            Comparison(folder, {MANIFEST: difference}, {}),
        )

    def _warn_if_sc_does_as_well(self) -> None:
        from ...design.budget.exact import sc_that_does_as_well

        code, channel = self._manifest.code, self._manifest.design.channel
        if sc := sc_that_does_as_well(self._choice.request, self._hardware, code.k, channel):
            self._reporter.warn(
                f"this list gains nothing: with no --list and no --crc, SC carries K = {sc.k} on "
                f"{sc.channel.describe(sc.k / code.length)} within the budget, proven, in "
                "far less logic"
            )

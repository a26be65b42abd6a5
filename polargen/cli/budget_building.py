"""The steps of a build with --metric decoder."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..design.code_choice import warn_of_a_misreading
from ..errors import DesignError, InputError
from ..families.fixed.advice import warn_of_a_poor_list
from ..rounding import show_upper
from ..support.progress import Progress
from .building import BuildJob, Generated, Versions
from .output import Reporter

if TYPE_CHECKING:
    from ..design.budget.answer import Answer
    from ..design.hardware import HardwareOptions
    from ..families.fixed.manifest import Manifest


class Unsearched(Generated[None]):
    """For --check, of a folder that no search with these options made."""

    def compare(self) -> tuple[dict[str, str], Versions]:
        from ..families.fixed.manifest import MANIFEST

        return {MANIFEST: "differs" if (self.folder / MANIFEST).exists() else "missing"}, {}

    def out_of_date(self, versions: Versions) -> DesignError:
        return DesignError(
            f"{self.folder} holds no unedited result of a search with these options, and --check "
            "runs none, so no other file was compared; build it without --check"
        )


class BudgetJob(BuildJob):
    def __init__(self, options: dict[str, Any], voice: Reporter) -> None:
        from ..construction.request import Method

        for name, default in asdict(Method()).items():
            if name != "metric" and options[name] != default:
                raise InputError(
                    f"--{name} is for the bounds of ideal SC, which --metric decoder does not use; "
                    "leave it out"
                )
        super().__init__(options, voice)
        self._frozen_file: Path | None = options["frozen_file"]
        self._is_new = False

    def expected(self, out: Path | None, progress: Progress) -> Generated[Any]:
        if earlier := self._earlier(out):
            return self._generate(earlier, out, progress)
        folders = self._folders(out)
        return Unsearched(folders[0] if len(folders) == 1 else Path("build"), None, {})

    def generate(self, out: Path | None, progress: Progress) -> "Generated[Manifest]":
        return self._generate(self._earlier(out), out, progress)

    def _generate(
        self, earlier: "Manifest | None", out: Path | None, progress: Progress
    ) -> "Generated[Manifest]":
        from ..bundle.contents import bundle_files
        from ..design.budget.answer import Answer
        from ..design.throughput.choice import settled
        from ..support.tools.builtin_yosys import writing_label

        request, hardware = self.choice.request, self._hardware
        if earlier:
            stored = Answer.stored(earlier, hardware)
            hardware, answer = settled(
                replace(hardware, lanes=stored.model.lanes), lambda _: stored
            )
        else:
            (hardware, answer), self._is_new = self._searched(progress), True
        answer.require_budget(request, hardware)
        self._warn_if_too_large(answer.model, hardware)
        self._construction = answer.ideal(request)
        design = answer.design(self._construction, hardware)
        progress(writing_label(), None)
        folder = out or Path("build", design.manifest.name)
        return Generated(folder, design.manifest, bundle_files(design))

    def _searched(self, progress: Progress) -> "tuple[HardwareOptions, Answer]":
        from ..design.budget.answer import Answer
        from ..design.throughput.choice import settled
        from ..families.fixed.search_record import question_of

        self._warn_of_a_long_design(None)
        request = self.choice.request
        question = question_of(request, self._hardware)

        def search(options: "HardwareOptions") -> Answer:
            nonlocal request
            answer = Answer.searched(request, options, progress)
            # Other lanes are chosen for this mother code, and may not suit another.
            request = replace(request, matchings=(answer.model.code.matching,))
            return answer._replace(question=question)

        return settled(self._hardware, search)

    def _earlier(self, out: Path | None) -> "Manifest | None":
        from ..families.fixed.search_record import earlier_answer, question_of

        places = self._folders(out) + ([self._frozen_file] if self._frozen_file else [])
        return earlier_answer(question_of(self.choice.request, self._hardware), places)

    def _folders(self, out: Path | None) -> list[Path]:
        """Where an earlier search's bundle may be. The default folder is named after its result."""
        name, request = self._hardware.name, self.choice.request
        if out or name or request.k:
            return [out or Path("build", name or f"polar_{request.length}_{request.k}")]
        return sorted(Path("build").glob(f"polar_{request.length}_*"))

    def _warn_if_sc_does_as_well(self, manifest: "Manifest") -> None:
        from ..design.budget.exact import sc_that_does_as_well

        answer = manifest.code.k, manifest.design.channel
        if sc := sc_that_does_as_well(self.choice.request, self._hardware, *answer):
            self._voice.warn(
                f"this list gains nothing: with no --list and no --crc, SC carries K = {sc.k} on "
                f"{sc.channel.describe(sc.k / manifest.code.length)} within the budget, proven, in "
                "far less logic"
            )

    def warn_about(self, made: "Generated[Manifest]") -> None:
        if isinstance(made, Unsearched):
            return
        manifest, warn = made.manifest, self._voice.warn
        standing, gain, design = manifest.standing, manifest.gain, manifest.design
        if self._frozen_file and self._is_new:
            warn_of_a_misreading(self._construction, warn)
        if gain:
            warn_of_a_poor_list(manifest, warn)
        if gain and self._is_new and self.choice.request.is_open and not self._frozen_file:
            self._warn_if_sc_does_as_well(manifest)
        if standing.short_crc:
            warn(standing.short_crc)
        if not standing.is_met:
            what = "the measured interval ends at" if gain else "the decoder's bound is"
            warn(
                f"on {design.channel_text} {what} {show_upper(standing.figure)}, over the "
                f"default budget of {design.budget:g}, against which `sim` will judge it; lower "
                "the rate, or give a higher --budget"
            )

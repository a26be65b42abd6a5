"""The steps of a build with --metric decoder."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..rounding import show_upper
from ..runtime.work import Progress
from .building import BuildJob, Generated, Versions
from .choosing import warn_of_a_misreading
from .list_advice import warn_of_a_poor_list
from .output import Voice

if TYPE_CHECKING:
    from ..bundle.manifest import Manifest


class Unsearched(Generated[None]):
    """For --check, of a folder that no search with these options made."""

    def compare(self) -> tuple[dict[str, str], Versions]:
        from ..bundle.manifest import MANIFEST

        return {MANIFEST: "differs" if (self.folder / MANIFEST).exists() else "missing"}, {}


class BudgetJob(BuildJob):
    def __init__(self, options: dict[str, Any], voice: Voice) -> None:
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
        if self._earlier(out):
            return self.generate(out, progress)
        return Unsearched(next(iter(self._folders(out)), self._default()), None, {})

    def generate(self, out: Path | None, progress: Progress) -> "Generated[Manifest]":
        from ..budgeting.answer import Answer
        from ..bundle.contents import bundle_files

        request, hardware = self.choice.request, self._hardware
        if earlier := self._earlier(out):
            answer = Answer.stored(earlier, hardware)
        else:
            answer, self._is_new = Answer.searched(request, hardware, progress), True
        answer.require_budget(request, hardware)
        self._construction = answer.ideal(request)
        design = answer.design(self._construction, hardware)
        progress("Writing Verilog (Yosys compiles itself on first use)", None)
        folder = out or Path("build", design.manifest.name)
        return Generated(folder, design.manifest, bundle_files(design))

    def _earlier(self, out: Path | None) -> "Manifest | None":
        from ..budgeting.record import earlier_answer, question_of

        places = self._folders(out) + ([self._frozen_file] if self._frozen_file else [])
        return earlier_answer(question_of(self.choice.request, self._hardware), places)

    def _default(self) -> Path:
        request = self.choice.request
        return Path("build", self._hardware.name or f"polar_{request.length}_{request.k or 'K'}")

    def _folders(self, out: Path | None) -> list[Path]:
        """Where an earlier search's bundle may be. The default folder is named after its result."""
        if out or self._hardware.name or self.choice.request.k:
            return [out or self._default()]
        return sorted(Path("build").glob(f"polar_{self.choice.request.length}_*"))

    def warn_about(self, made: "Generated[Manifest]") -> None:
        if isinstance(made, Unsearched):
            return
        manifest, warn = made.manifest, self._voice.warn
        standing, gain, design = manifest.standing, manifest.gain, manifest.design
        if self._frozen_file and self._is_new:
            warn_of_a_misreading(self._construction, warn)
        if gain:
            warn_of_a_poor_list(manifest, warn)
        if standing.short_crc:
            warn(standing.short_crc)
        if not standing.is_met:
            what = "the measured interval ends at" if gain else "the decoder's bound is"
            warn(
                f"on {design.channel} {what} {show_upper(standing.figure)}, over the default "
                f"budget of {design.budget:g}, against which `sim` will judge it; lower the rate, "
                "or give a higher --budget"
            )

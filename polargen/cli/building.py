"""The steps of a build, which the command and `polargen.build` share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ..design import long_builds
from ..design.code_choice import CodeChoice, warn_about, warn_of_a_misreading
from ..errors import DesignError
from ..families.fixed.advice import warn_about_list
from ..support.progress import Progress
from .output import Reporter

if TYPE_CHECKING:
    from ..construction import Construction
    from ..decoding.interface import DecoderModel
    from ..design.hardware import HardwareOptions
    from ..families.fixed.manifest import Manifest

Versions = dict[str, dict[str, str]]
AnyManifest = TypeVar("AnyManifest")


@dataclass(frozen=True)
class Generated(Generic[AnyManifest]):
    """A bundle that is not yet on disk."""

    folder: Path
    manifest: AnyManifest
    files: dict[str, str]

    def compare(self) -> tuple[dict[str, str], Versions]:
        """The files in the folder that differ, and the versions that do."""
        from ..bundle.versions import as_built_with, version_differences
        from ..bundle.writing import differences

        versions = version_differences(self.folder)
        return differences(self.folder, as_built_with(self.files, versions)), versions

    def out_of_date(self, versions: Versions) -> DesignError:
        pins = " ".join(f"{name}=={version['built']}" for name, version in versions.items())
        advice = "build it without --check" + (f", or install {pins}" if pins else "")
        return DesignError(f"{self.folder} is not what these options generate; {advice}")


class Job(ABC, Generic[AnyManifest]):
    """Making one is quick, and refuses bad options."""

    _voice: Reporter

    @abstractmethod
    def generate(self, out: Path | None, progress: Progress) -> Generated[AnyManifest]: ...

    def make(self, out: Path | None, check: bool, progress: Progress) -> Generated[Any]:
        from ..bundle.writing import require_usable

        if check:
            return self.expected(out, progress)
        if out:
            require_usable(out)
        elif not Path("build").is_dir():
            require_usable(Path("build"))
        return self.generate(out, progress)

    def warn_about(self, made: Generated[AnyManifest]) -> None:
        """Of anything doubtful in the design."""

    def expected(self, out: Path | None, progress: Progress) -> Generated[Any]:
        """What --check compares the folder with."""
        return self.generate(out, progress)

    def write(self, made: Generated[AnyManifest]) -> None:
        from ..bundle.writing import write_bundle

        for kept in write_bundle(made.folder, made.files):
            self._voice.warn(f"a generated file had been edited; your version is now {kept}")


class BuildJob(Job["Manifest"]):
    def __init__(self, options: dict[str, Any], voice: Reporter) -> None:
        from ..design.hardware import HardwareOptions

        options, self._voice = dict(options), voice
        self._hardware = HardwareOptions(
            **{field.name: options.pop(field.name) for field in fields(HardwareOptions)}
        )
        self._masses = options["masses"]
        self.choice = CodeChoice(options, voice)
        self._hardware.check(self.choice.request.channel.family, bool(self.choice.request.crc))
        self.choice.keep_those_that_fit(self._hardware)
        if self._hardware.throughput:
            from ..design.throughput.forecast import require_within_reach

            require_within_reach(self.choice.request, self._hardware)

    @property
    def assumes_clock(self) -> bool:
        return bool(self._hardware.throughput and self._hardware.throughput.assumes_clock)

    def generate(self, out: Path | None, progress: Progress) -> "Generated[Manifest]":
        self._warn_of_a_long_design(self._masses)
        self._construction = construction = self._construct(progress)
        from ..bundle.contents import bundle_files
        from ..design.choose_model import choose_model
        from ..design.throughput.choice import settled
        from ..families.fixed.design import Design
        from ..support.tools.builtin_yosys import writing_label

        hardware, chosen = settled(
            self._hardware, lambda each: choose_model(construction, each, progress)
        )
        self._warn_if_too_large(chosen.model, hardware)
        design = Design.of(construction, hardware, *chosen)
        progress(writing_label(), None)
        folder = out or Path("build", design.manifest.name)
        return Generated(folder, design.manifest, bundle_files(design))

    def _warn_of_a_long_design(self, masses: int | str | None) -> None:
        if wait := long_builds.of_designing(self.choice.request, self._hardware, masses):
            self._voice.forewarn(wait)

    def _warn_if_too_large(self, model: "DecoderModel", hardware: "HardwareOptions") -> None:
        from ..design.throughput.candidate import Candidate
        from ..design.throughput.choice import with_given_flags

        candidate = Candidate(model, hardware)
        if wait := long_builds.of_writing(candidate.decoder_area):
            self._voice.forewarn(wait)
        if hardware.throughput and (shortages := candidate.shortages):
            self._voice.warn(
                f"no decoder that reaches the rate{with_given_flags(self._hardware)} seems to fit "
                f"an ECP5-85F: by a rough estimate this one needs {' and '.join(shortages)}; "
                "for a larger device, give its --clock-mhz"
            )

    def _construct(self, progress: Progress) -> "Construction":
        try:
            return self.choice.construct(progress)
        except DesignError as error:
            if self._hardware.list == 1:
                raise
            raise DesignError(
                f"{error}. The budget is for SC, and --list does better: add --metric decoder, "
                "or give the rate and the noise level with no --budget, and its block error is "
                "measured"
            ) from None

    def warn_about(self, made: "Generated[Manifest]") -> None:
        if made.manifest.gain:
            warn_of_a_misreading(self._construction, self._voice.warn)
            warn_about_list(made.manifest, self._voice.warn)
        else:
            warn_about(self._construction, self._voice.warn)
        if made.manifest.warning:
            self._voice.warn(made.manifest.warning)

"""What the commands ask of a family of cores.

A family's methods import their modules late, so that no command pays for what it does not use.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from ..bundle.manifest import Manifest
from ..bundle.stored import Bundle
from ..options import BuildOptions
from ..support.json_fields import Fields
from ..support.progress import Progress, Reporter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..measure.counting import StoppingRule
    from ..measure.workers import Workers

OwnBundle = TypeVar("OwnBundle", bound=Bundle)


class Printout(NamedTuple):
    """A result in words: a table, with a line above it and any number below."""

    title: str
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


class Generated(NamedTuple):
    """A bundle that is not yet on disk."""

    manifest: Manifest
    files: dict[str, str]


class Conditions(NamedTuple):
    """What `sim` or `curve` is to measure, as the user wrote it."""

    channels: tuple[str, ...]
    sizes: tuple[str, ...]
    method: str
    codes: tuple[int, ...] = ()


class Builder(ABC):
    """One build. Making it is quick, and refuses bad options."""

    @abstractmethod
    def generate(self, progress: Progress) -> Generated: ...

    @abstractmethod
    def warn(self) -> None:
        """Of anything doubtful in what was generated."""

    @abstractmethod
    def describe(self, folder: Path) -> tuple[list[tuple[str, str]], list[str]]:
        """The rows of a table about what was generated, and the lines to go below it."""

    def to_json(self) -> Fields:
        """What `build --json` gives beside the manifest."""
        return {}


class Sweep(ABC):
    """One run of `curve`. Making it is quick, and refuses bad conditions."""

    errors: int | None = None  # At which to stop a point, if the usual default does not suit.

    @abstractmethod
    def cost(self, engine: str) -> float:
        """The work of a frame, in coded bits of SC decoding."""

    @abstractmethod
    def measure(
        self, engine: str, rule: "StoppingRule", seed: int, workers: "Workers", progress: Progress
    ) -> Fields: ...

    @abstractmethod
    def describe(self, curve: Fields) -> tuple[list[list[str]], list[str]]:
        """A heading and a row for each point, and the lines to go below them."""

    @abstractmethod
    def csv(self, curve: Fields) -> str: ...

    @abstractmethod
    def figure(self, curve: Fields) -> "Figure": ...


class Family(ABC, Generic[OwnBundle]):
    kind: ClassVar[str]  # As its manifests give it.
    chosen_by: ClassVar[tuple[str, ...]] = ()  # The options that ask for this family.
    options: ClassVar[frozenset[str]]  # Those of `build` that it takes.
    how_to_choose: ClassVar[str] = ""  # For a user who gave one of its options, but not that one.

    def objection(self, name: str, value: Any) -> str | None:
        """Why it does not take an option. None if that value asks for what it does anyway."""
        return "these cores have no use for it"

    @abstractmethod
    def builder(self, options: BuildOptions, reporter: Reporter) -> Builder: ...

    @abstractmethod
    def read(self, folder: Path, fields: Fields) -> OwnBundle:
        """From the JSON of its manifest."""

    @abstractmethod
    def simulation(self, bundle: OwnBundle, conditions: Conditions) -> Callable[..., Fields]:
        """Refuses bad conditions. Returns what runs the benches, given the options of `sim`."""

    @abstractmethod
    def describe_simulation(self, bundle: OwnBundle, result: Fields) -> Printout: ...

    @abstractmethod
    def sweep(self, bundle: OwnBundle, conditions: Conditions) -> Sweep: ...

    @abstractmethod
    def page(self, bundle: OwnBundle, progress: Progress) -> str:
        """The HTML report."""

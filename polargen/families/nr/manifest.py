"""The manifest.json of 5G NR cores."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from ... import limits
from ...bundle.names import is_identifier
from ...errors import InputError
from ...nr import CoreModel
from ...nr.interface import nr_interface
from ...nr.options import checked_links, checked_port
from ...nr.size import Size, parse_size
from ...ports import Interface
from ...support.json_fields import Fields, require, typed
from ..fixed.manifest import is_inside

NR_KIND = "nr"
_LLR_BITS = 8
_SIZES = ("list", "internal_bits", "path_metric_bits")
_WIDTHS = ("input_per_beat", "output_per_beat", "s_axis_width", "m_axis_width")


class Clocks(NamedTuple):
    """For blocks of one size, with no gaps and no stalls. Neither figure is exceeded."""

    size: Size
    interval_cycles: int
    latency_cycles: int

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        counts = [typed(fields, name, int) for name in cls._fields[1:]]
        require(all(0 < count < 1 << 24 for count in counts), "timing")
        return cls(parse_size(typed(fields, "size", str)), *counts)

    def to_json(self) -> Fields:
        return self._asdict() | {"size": str(self.size)}


@dataclass(frozen=True)
class NrCoreSpec:
    module: str
    links: tuple[str, ...]
    input_per_beat: int
    output_per_beat: int
    s_axis_width: int
    m_axis_width: int
    timing: tuple[Clocks, ...]  # Of typical sizes.
    worst_interval_cycles: int  # No legal size exceeds these.
    worst_latency_cycles: int
    m_axis_user_width = 2

    @classmethod
    def from_json(cls, fields: Fields, role: str) -> Self:
        require(is_identifier(fields["module"]), f"{role}.module")
        links = checked_links(typed(fields, "links", list))
        taken, given, *widths = (typed(fields, name, int) for name in _WIDTHS)
        bits = checked_port(role, taken) * (_LLR_BITS if role == "decoder" else 1)
        require(widths == [max(bits, 8), max(checked_port(role, given), 8)], f"{role}'s width")
        timing = tuple(map(Clocks.from_json, typed(fields, "timing", list)))
        require(bool(timing) and all(row.size.link in links for row in timing), f"{role}.timing")
        worst = (typed(fields, f"worst_{name}", int) for name in Clocks._fields[1:])
        return cls(fields["module"], links, taken, given, widths[0], widths[1], timing, *worst)

    @property
    def interface(self) -> Interface:
        return nr_interface(self.s_axis_width, self.m_axis_width)

    def to_json(self) -> Fields:
        fields = {name: value for name, value in asdict(self).items() if name != "timing"}
        return fields | {
            "links": list(self.links),
            "m_axis_user_width": self.m_axis_user_width,
            "timing": [row.to_json() for row in self.timing],
        }


@dataclass(frozen=True)
class NrManifest:
    generator: str
    built_with: Any  # Only `build --check` looks inside.
    name: str
    target: str
    clock_mhz: float
    model: CoreModel
    rtl: list[str]
    encoder: NrCoreSpec
    decoder: NrCoreSpec
    command: str

    @property
    def cores(self) -> dict[str, NrCoreSpec]:
        return {"encoder": self.encoder, "decoder": self.decoder}

    def coded_bits_per_clock(self, role: str) -> float:
        """At the first of the core's typical sizes."""
        row = self.cores[role].timing[0]
        return row.size.E / row.interval_cycles

    def require_link(self, size: Size, roles: tuple[str, ...]) -> None:
        """One of those cores must have the size's link."""
        if not any(size.link in self.cores[role].links for role in roles):
            has = (f"the {role} has {', '.join(self.cores[role].links)}" for role in roles)
            raise InputError(f"{self.name} was built without {size.link}: {' and '.join(has)}")

    def to_json(self) -> Fields:
        numbers = {
            "list": self.model.list_size,
            "llr_bits": _LLR_BITS,
            "llr_scale": self.model.llr_scale,
            "internal_bits": self.model.internal_bits,
            "path_metric_bits": self.model.path_metric_bits,
            **({"checks_evidence": True} if self.model.checks_evidence else {}),
        }
        decoder = self.decoder.to_json()
        return {
            "format": _format(self.model),
            "kind": NR_KIND,
            "generator": self.generator,
            "built_with": self.built_with,
            "name": self.name,
            "target": self.target,
            "clock_mhz": self.clock_mhz,
            "rtl": self.rtl,
            "encoder": self.encoder.to_json(),
            "decoder": {"module": decoder["module"]} | numbers | decoder,
            "command": self.command,
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        require(is_identifier(fields["name"]), "name")
        require(fields["target"] in limits.TARGETS, "target")
        rtl, decoder = typed(fields, "rtl", list), typed(fields, "decoder", dict)
        require(bool(rtl) and all(map(is_inside, rtl)), "rtl")
        paths, internal, metric = (typed(decoder, name, int) for name in _SIZES)
        checks = decoder.get("checks_evidence") is True
        model = CoreModel(paths, internal, metric, decoder["llr_scale"], checks_evidence=checks)
        require(fields["format"] == _format(model), "format")
        require(decoder["llr_bits"] == _LLR_BITS, "decoder.llr_bits")
        return cls(
            generator=typed(fields, "generator", str),
            built_with=fields.get("built_with"),
            name=fields["name"],
            target=fields["target"],
            clock_mhz=typed(fields, "clock_mhz", int | float),
            model=model,
            rtl=rtl,
            encoder=NrCoreSpec.from_json(typed(fields, "encoder", dict), "encoder"),
            decoder=NrCoreSpec.from_json(decoder, "decoder"),
            command=typed(fields, "command", str),
        )


def _format(model: CoreModel) -> int:
    """A reader of format 2 would pass blocks that the core marks for too few non-zero LLRs."""
    return 3 if model.checks_evidence else 2

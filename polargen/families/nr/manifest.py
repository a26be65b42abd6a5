"""The manifest.json of 5G NR cores."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ...bundle.manifest import (
    CoreSpec,
    Manifest,
    regenerating_command,
    stored_header,
    stored_side_ports,
)
from ...bundle.names import is_identifier
from ...bundle.stored import Bundle
from ...errors import InputError
from ...limits import DEFAULT_CLOCK_MHZ, NR_LINKS
from ...nr import CoreModel
from ...nr.fixed_point import HARD_LEVEL
from ...nr.interface import nr_interface, status_layout
from ...nr.options import DEFAULT_PER_BEAT, checked_links, checked_port, checked_rntis
from ...nr.size import Size, parse_size
from ...ports import VERDICTS, Interface
from ...support.json_fields import Fields, require, typed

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
class NrCoreSpec(CoreSpec):
    links: tuple[str, ...]
    timing: tuple[Clocks, ...]  # Of typical sizes.
    worst_interval_cycles: int  # No legal size exceeds these.
    worst_latency_cycles: int
    rntis: int = 0  # That it can check a DCI against, if it has a blind search.

    @classmethod
    def from_json(cls, fields: Fields, role: str) -> Self:
        require(is_identifier(fields["module"]), f"{role}.module")
        links = checked_links(typed(fields, "links", list))
        taken, given, *widths = (typed(fields, name, int) for name in _WIDTHS)
        bits = checked_port(role, taken) * (_LLR_BITS if role == "decoder" else 1)
        require(widths == [max(bits, 8), max(checked_port(role, given), 8)], f"{role}'s width")
        timing = tuple(map(Clocks.from_json, typed(fields, "timing", list)))
        require(bool(timing) and all(row.size.link in links for row in timing), f"{role}.timing")
        own = {f"worst_{name}": typed(fields, f"worst_{name}", int) for name in Clocks._fields[1:]}
        own |= {
            "rntis": checked_rntis(fields.get("rntis"), links),
            **stored_side_ports(fields, role),
        }
        return cls(fields["module"], taken, given, widths[0], widths[1], links, timing, **own)

    @property
    def interface(self) -> Interface:
        return nr_interface(
            self.s_axis_width, self.m_axis_width, self.tag_bits, self.status, self.rntis
        )

    def to_json(self) -> Fields:
        counts = (*_WIDTHS, "worst_interval_cycles", "worst_latency_cycles")
        return {
            "module": self.module,
            "links": list(self.links),
            **{name: getattr(self, name) for name in counts},
            "m_axis_user_width": VERDICTS.width,
            **({"rntis": self.rntis} if self.rntis else {}),
            **self.side_ports_json(),
            "timing": [row.to_json() for row in self.timing],
        }


@dataclass(frozen=True, kw_only=True)
class NrManifest(Manifest):
    kind = "nr"
    ways_to_shrink = "a shorter list, fewer links"

    model: CoreModel
    encoder: NrCoreSpec
    decoder: NrCoreSpec

    @property
    def cores(self) -> dict[str, NrCoreSpec]:
        return {"encoder": self.encoder, "decoder": self.decoder}

    def coded_bits_per_clock(self, role: str) -> float:
        """At the first of the core's typical sizes."""
        row = self.cores.get(role, self.decoder).timing[0]
        return row.size.E / row.interval_cycles

    def notes_on_rates(self, roles: tuple[str, ...]) -> list[str]:
        sizes = (
            f"{self.cores.get(role, self.decoder).timing[0].size} for the {role}" for role in roles
        )
        return [f"Coded Mb/s are at {' and '.join(sizes)}."]

    def checked_sizes(self, texts: tuple[str, ...], roles: tuple[str, ...]) -> list[Size]:
        """From the texts of --size. One of those cores must have each size's link."""
        sizes = list(dict.fromkeys(map(parse_size, texts)))
        for size in sizes:
            if not any(size.link in self.cores[role].links for role in roles):
                has = " and ".join(f"the {r} has {', '.join(self.cores[r].links)}" for r in roles)
                raise InputError(f"{self.name} was built without {size.link}: {has}")
        return sizes

    def template_names(self) -> dict[str, Any]:
        return super().template_names() | {"hard_level": HARD_LEVEL}

    def regenerating_command(self) -> str:
        encoder, decoder, model = self.encoder, self.decoder, self.model
        links = tuple(link for link in NR_LINKS if link in encoder.links + decoder.links)
        widths = {
            "llrs_per_beat": decoder.input_per_beat,
            "message_bits_per_beat": decoder.output_per_beat,
            "code_bits_per_beat": encoder.output_per_beat,
        }
        options = {
            "nr": ",".join(links),
            "encoder_links": encoder.links != links and ",".join(encoder.links),
            "decoder_links": decoder.links != links and ",".join(decoder.links),
            "list": model.list_size,
            "internal_bits": model.internal_bits,
            "path_metric_bits": model.list_size > 1 and model.path_metric_bits,
            "llr_scale": model.llr_scale,
            **{n: (w != DEFAULT_PER_BEAT or bool(self.soc)) and w for n, w in widths.items()},
            "rntis": decoder.rntis or False,
            **self.side_port_options,
            "target": self.target,
            "clock_mhz": self.clock_mhz != DEFAULT_CLOCK_MHZ and self.clock_mhz,
        }
        return regenerating_command(self.name, options)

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
            "format": self._format,
            "kind": self.kind,
            "generator": self.generator,
            "built_with": self.built_with,
            "name": self.name,
            "target": self.target,
            "clock_mhz": self.clock_mhz,
            "rtl": self.rtl,
            "encoder": self.encoder.to_json(),
            "decoder": {"module": decoder["module"]} | numbers | decoder,
            **({"soc": self.soc.to_json()} if self.soc else {}),
            "command": self.command,
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        header, decoder = stored_header(fields), typed(fields, "decoder", dict)
        paths, internal, metric = (typed(decoder, name, int) for name in _SIZES)
        checks = decoder.get("checks_evidence") is True
        model = CoreModel(paths, internal, metric, decoder["llr_scale"], checks_evidence=checks)
        require(decoder["llr_bits"] == _LLR_BITS, "decoder.llr_bits")
        manifest = cls(
            **header,
            model=model,
            encoder=NrCoreSpec.from_json(typed(fields, "encoder", dict), "encoder"),
            decoder=NrCoreSpec.from_json(decoder, "decoder"),
        ).with_stored_soc(fields)
        require(fields["format"] == manifest._format, "format")
        own = manifest.decoder
        due = status_layout(model, own.tag_bits, own.rntis) if own.status or own.rntis else ()
        require(own.status == due, "decoder.status")
        return manifest

    @property
    def _format(self) -> int:
        """A reader of format 2 would pass blocks that the core marks for too few non-zero LLRs."""
        return 3 if self.model.checks_evidence or self.has_side_ports else 2


@dataclass(frozen=True)
class NrBundle(Bundle):
    manifest: NrManifest

    @property
    def model(self) -> CoreModel:
        return self.manifest.model

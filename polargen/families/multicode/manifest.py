"""The manifest.json of several codes. Each code is stored much as a fixed one is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ... import limits
from ...bundle.manifest import ROLES, Manifest, stored_header
from ...bundle.stored import Bundle
from ...channels import Gaussian, channel_from_json
from ...decoding.geometry import require_list_architecture, shared_lanes
from ...decoding.multicode import MulticodeModel
from ...design.multicode.ladder import MARGIN_DB, Limit, Step
from ...ports import Interface
from ...rounding import round_down
from ...status import StatusLayout
from ...support.json_fields import Fields, require, typed
from ..fixed.designed_code import DesignedCode, stored_code
from ..fixed.manifest import FixedCoreSpec

FORMAT = 3
_SHARED = ("list", "hard_input", "llr_bits", "internal_bits", "llr_scale", "path_metric_bits")


class CodeClocks(NamedTuple):
    """The most that a core takes for one code."""

    latency_cycles: int
    interval_cycles: int

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        clocks = cls(*(typed(fields, name, int) for name in cls._fields))
        require(min(clocks) > 0 and max(clocks) < 1 << 31, "a code's clocks")
        return clocks


class MulticodeCoreSpec(FixedCoreSpec):
    """Its clocks are those of the slowest code."""

    @property
    def interface(self) -> Interface:
        widths = self.s_axis_width, self.m_axis_width
        return Interface.of_codes(*widths, self.tag_bits, self.status.streams)


@dataclass(frozen=True, kw_only=True)
class HeldCode(DesignedCode):
    clocks: Mapping[str, CodeClocks]  # By role.
    stands: Limit | None
    step_down: Step | None  # These two are None for a code that is on no ladder.
    step_up: Step | None

    def to_json(self) -> Fields:
        steps = {"step_down": self.step_down, "step_up": self.step_up}
        return {
            **self.code_json(),
            "stands": self.stands and self._stands_json(self.stands),
            **{name: step and step._asdict() for name, step in steps.items()},
            "encoder": self.clocks["encoder"]._asdict(),
            "decoder": self.decoder_json(self.clocks["decoder"]._asdict()),
        }

    def _stands_json(self, limit: Limit) -> Fields:
        channel, esn0 = limit.channel, limit.esn0_db
        ebn0 = channel.decibels(self.code.rate) if isinstance(channel, Gaussian) else None
        decibels = {"esn0_db": esn0 and round(esn0, 3), "ebn0_db": ebn0 and round(ebn0, 3)}
        return {"channel": channel.to_json(), **decibels, "proven": limit.is_proven}

    @classmethod
    def from_json(cls, fields: Fields, lanes: int, count: int) -> Self:
        own_lanes = min(lanes, 1 << min(typed(fields, "n", int), limits.MAX_HARDWARE_N))
        return cls(
            **stored_code(fields | {"format": FORMAT}, own_lanes),
            clocks={role: CodeClocks.from_json(fields[role]) for role in ROLES},
            stands=_stored_limit(typed(fields, "stands", dict | None)),
            step_down=_stored_step(fields, "step_down", count),
            step_up=_stored_step(fields, "step_up", count),
        )


def _stored_limit(fields: Fields | None) -> Limit | None:
    if fields is None:
        return None
    return Limit(channel_from_json(fields["channel"]), typed(fields, "proven", bool))


def _stored_step(fields: Fields, name: str, count: int) -> Step | None:
    if (step := typed(fields, name, dict | None)) is None:
        return None
    require(step["to"] in (None, *range(count)), name)
    return Step(step["to"], typed(step, "corrected_bits", int | float))


@dataclass(frozen=True, kw_only=True)
class MulticodeManifest(Manifest):
    kind = "multicode"
    ways_to_shrink = "fewer lanes, shorter codes"

    model: MulticodeModel
    codes: tuple[HeldCode, ...]
    encoder: MulticodeCoreSpec
    decoder: MulticodeCoreSpec

    @property
    def cores(self) -> dict[str, MulticodeCoreSpec]:
        return {"encoder": self.encoder, "decoder": self.decoder}

    def coded_bits_per_clock(self, role: str) -> float:
        role = role if role in ROLES else "decoder"
        return min(each.code.length / each.clocks[role].interval_cycles for each in self.codes)

    @property
    def coded_rate(self) -> float:
        """Of the slowest code in the slower core, in bits a second at `clock_mhz`."""
        return self.clock_mhz * 1e6 * min(map(self.coded_bits_per_clock, ROLES))

    def notes_on_rates(self, roles: tuple[str, ...]) -> list[str]:
        return ["Each core's rate is that of its slowest code."]

    @property
    def widths(self) -> dict[str, int]:
        return {
            "llrs_per_beat": self.decoder.input_per_beat,
            "message_bits_per_beat": self.decoder.output_per_beat,
            "code_bits_per_beat": self.encoder.output_per_beat,
        }

    def template_names(self) -> dict[str, Any]:
        """`model` is the first code's, for all that the codes share."""
        from .plot import throughput_plot
        from .tables import design_table, link_table, step_table

        model = self.model[0]
        return super().template_names() | {
            "model": model,
            "models": self.model,
            "code": model.code,
            "schedule": model.schedule,
            "channels": [each.channel for each in self.codes],
            "coded_rate": round_down(self.coded_rate, 3),
            "link_table": link_table(self),
            "design_table": design_table(self),
            "step_table": step_table(self),
            "margin_db": MARGIN_DB,
            "plot": throughput_plot(self),
        }

    def to_json(self) -> Fields:
        shared = self.model[0].to_json()
        return {
            "format": FORMAT,
            "kind": self.kind,
            "generator": self.generator,
            "built_with": self.built_with,
            "name": self.name,
            "target": self.target,
            "arch": self.arch,
            "clock_mhz": self.clock_mhz,
            **({"throughput": self.throughput} if self.throughput else {}),
            "lanes": self.model.lanes,
            "rtl": self.rtl,
            "encoder": self.encoder.to_json(),
            "decoder": {name: shared[name] for name in _SHARED if name in shared}
            | self.decoder.to_json(),
            **({"soc": self.soc.to_json()} if self.soc else {}),
            "codes": [each.to_json() for each in self.codes],
            "command": self.command,
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        require(fields["format"] == FORMAT, "format")
        stored, lanes = typed(fields, "codes", list), typed(fields, "lanes", int)
        codes = tuple(HeldCode.from_json(each, lanes, len(stored)) for each in stored)
        # The stored leaves stand, whichever ones this release would give a pipelined core.
        model = MulticodeModel.checked([each.model for each in codes], "semi-parallel")
        require(shared_lanes(model.n, lanes, fields["arch"]) == model.lanes, "lanes")
        require_list_architecture(model[0].list_size, fields["arch"])
        manifest = cls(
            **stored_header(fields),
            arch=fields["arch"],
            model=model,
            codes=codes,
            encoder=MulticodeCoreSpec.from_json(fields["encoder"], "encoder"),
            decoder=MulticodeCoreSpec.from_json(fields["decoder"], "decoder"),
            throughput=typed(fields, "throughput", int) if "throughput" in fields else None,
        ).with_stored_soc(fields)
        own = manifest.decoder
        due = StatusLayout.of(model.status_bits, own.tag_bits) if own.status_latency_cycles else ()
        require(own.status == due, "decoder.status")
        require(0 <= (manifest.throughput or 0) <= limits.MAX_THROUGHPUT, "throughput")
        return manifest


@dataclass(frozen=True)
class MulticodeBundle(Bundle):
    manifest: MulticodeManifest

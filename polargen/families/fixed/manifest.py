"""The manifest.json of a fixed code, as one typed value that writes, reads and checks itself."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from ... import limits
from ...bundle.manifest import (
    MANIFEST,
    CoreSpec,
    Manifest,
    regenerating_command,
    stored_header,
    stored_side_ports,
)
from ...bundle.names import is_identifier
from ...bundle.stored import Bundle
from ...channels import Channel
from ...construction.request import Method
from ...construction.result import Summary, format_for
from ...decoding.geometry import Geometry, lanes_for, require_list_architecture
from ...decoding.interface import DecoderModel
from ...ports import FRAME_FAILED, RETRY_VERDICTS, Interface
from ...rounding import round_down, with_prefix
from ...status import StatusLayout
from ...support.json_fields import Fields, require, typed
from .designed_code import DesignedCode, stored_code

if TYPE_CHECKING:
    from ...measure.engines import Cores

_LONGEST_IN_FORMAT_1 = 15
_COUNTS = ("input_per_beat", "output_per_beat", "s_axis_width", "m_axis_width")
_COUNTS_OF_CLOCKS = ("latency_cycles", "interval_cycles")
_OPTIONAL_COUNTS = (
    "m_axis_user_width",
    "datapath_cycles",
    "status_latency_cycles",
    "worst_latency_cycles",
)
_CHAIN_FIELDS = {"length", "rate_matching", "crc"}
_PORT_FLAGS = {
    "encoder": ("--message-bits-per-beat", "--code-bits-per-beat"),
    "decoder": ("--llrs-per-beat", "--message-bits-per-beat"),
}


class Search(NamedTuple):
    """Digests of what `--metric decoder` was asked, and of what it found."""

    question: str
    answer: str


@dataclass(frozen=True)
class FixedCoreSpec(CoreSpec):
    latency_cycles: int
    interval_cycles: int
    m_axis_user_width: int | None = None
    datapath_cycles: int | None = None  # The interval with wide ports, if that is less.
    status_latency_cycles: int | None = None
    worst_latency_cycles: int | None = None  # With retries.

    @property
    def interface(self) -> Interface:
        side_band = [f for f in (FRAME_FAILED, RETRY_VERDICTS) if f.width == self.m_axis_user_width]
        widths = self.s_axis_width, self.m_axis_width
        return Interface.of_frames(
            *widths, *side_band, tag_bits=self.tag_bits, status=self.status.streams
        )

    @classmethod
    def from_json(cls, fields: Fields, role: str) -> Self:
        require(is_identifier(fields["module"]), f"{role}.module")
        counts = {name: typed(fields, name, int) for name in (*_COUNTS, *_COUNTS_OF_CLOCKS)}
        for name, count in counts.items():
            require(0 < count < 1 << 31, f"{role}.{name}")
        counts |= {name: typed(fields, name, int) for name in _OPTIONAL_COUNTS if name in fields}
        return cls(fields["module"], **counts, **stored_side_ports(fields, role))

    def to_json(self) -> Fields:
        names = "module", *_COUNTS, *_COUNTS_OF_CLOCKS, *_OPTIONAL_COUNTS
        own = {name: getattr(self, name) for name in names}
        return {
            key: value for key, value in own.items() if value is not None
        } | self.side_ports_json()


@dataclass(frozen=True, kw_only=True)
class FixedManifest(DesignedCode, Manifest):
    kind = "fixed"
    ways_to_shrink = "fewer lanes, a shorter code"

    encoder: FixedCoreSpec
    decoder: FixedCoreSpec
    search: Search | None = None

    @property
    def cores(self) -> dict[str, FixedCoreSpec]:
        return {"encoder": self.encoder, "decoder": self.decoder}

    def coded_bits_per_clock(self, role: str) -> float:
        return self.code.length / self.cores.get(role, self.decoder).interval_cycles

    @property
    def coded_rate(self) -> float:
        """The rate of the slower core at `clock_mhz`, in bits a second."""
        slowest = max(core.interval_cycles for core in self.cores.values())
        return self.clock_mhz * 1e6 * self.code.length / slowest

    def items(self, role: str) -> tuple[int, int]:
        """How many a core takes for a frame, and how many it gives."""
        k, length = self.code.k, self.code.length
        return (k, length) if role == "encoder" else (length, k)

    @property
    def widths(self) -> dict[str, int]:
        """The options that made a port other than the datapath's width."""
        return {option: width for option, (width, own) in self._ports.items() if width != own}

    @property
    def every_width(self) -> dict[str, int]:
        """All the options of port width, but not those of an unrolled core's whole-frame ports."""
        if self.arch == "unrolled" and not self.soc:
            return self.widths
        return {option: width for option, (width, _) in self._ports.items()}

    @property
    def stated_widths(self) -> dict[str, Any]:
        """Those that the regenerating command gives."""
        return self.every_width if self.throughput or self.soc else self.widths

    @property
    def _ports(self) -> dict[str, tuple[int, int]]:
        own = Geometry.checked(self.code, self.model.lanes, self.arch)
        return {
            "llrs_per_beat": (self.decoder.input_per_beat, self.model.llrs_per_beat(own)),
            "message_bits_per_beat": (self.decoder.output_per_beat, own.message_bits),
            "code_bits_per_beat": (self.encoder.output_per_beat, own.code_bits),
        }

    @property
    def bottlenecks(self) -> list[str]:
        """A sentence for each core whose rate is set by a narrow port, unless that is enough."""
        sentences = []
        for role, core in self.cores.items():
            if core.datapath_cycles is None or self.throughput:
                continue
            is_output = -(-self.items(role)[1] // core.output_per_beat) == core.interval_cycles
            width = core.output_per_beat if is_output else core.input_per_beat
            sentences.append(
                f"A narrow port ({_PORT_FLAGS[role][is_output]} {width}) sets the {role}'s rate: "
                f"{core.interval_cycles} clocks a frame, where the {role} itself needs "
                f"{core.datapath_cycles}"
            )
        return sentences

    def template_names(self) -> dict[str, Any]:
        derived = ("code", "warning", "why_unproven", "widths", "bottlenecks")
        return super().template_names() | {
            **{name: getattr(self, name) for name in derived},
            "length": self.code.length,
            "k": self.code.k,
            "schedule": self.model.schedule,
            "channel": self.design.channel,
            "channel_text": self.design.channel_text,
            "budget_status": self.budget_status if self.budgets_decoder else None,
            "coded_rate": round_down(self.coded_rate, 3),
        }

    def regenerating_command(self) -> str:
        return regenerating_command(self.name, self._options())

    def _options(self) -> dict[str, object]:
        design, model, code = self.design, self.model, self.code
        # With --throughput the defaults are stated too, or it would choose them anew.
        rate = self.throughput
        return {
            "n": code.n,
            "k": code.k,
            **code.options,
            "frozen_file": (design.alternative is not None or self.budgets_decoder) and MANIFEST,
            "channel": design.channel.spec,
            "budget": design.budget != limits.DEFAULT_BUDGET and design.budget,
            **method_flags(design),
            "target": self.target,
            "arch": self.arch,
            "lanes": model.lanes,
            **decoder_flags(model),
            "max_latency": self.decoder.worst_latency_cycles or False,
            **self.stated_widths,
            **format_flags(model, design.channel.is_soft),
            "systematic": code.systematic,
            "bit_reversed": code.bit_reversed,
            "no_bit_reversed": not (code.bit_reversed or design.channel.is_memoryless),
            "clock_mhz": (bool(rate) or self.clock_mhz != limits.DEFAULT_CLOCK_MHZ)
            and self.clock_mhz,
            "throughput": rate is not None and "".join(with_prefix(rate)),
            **self.side_port_options,
        }

    def to_json(self) -> Fields:
        return {
            "format": self._format,
            "generator": self.generator,
            **({} if self.built_with is None else {"built_with": self.built_with}),
            "name": self.name,
            "target": self.target,
            "arch": self.arch,
            "clock_mhz": self.clock_mhz,
            **({"throughput": self.throughput} if self.throughput else {}),
            **self.code_json(),
            "rtl": self.rtl,
            "encoder": self.encoder.to_json(),
            "decoder": self.decoder_json(self.decoder.to_json()),
            **({"soc": self.soc.to_json()} if self.soc else {}),
            **({"search": self.search._asdict()} if self.search else {}),
            "command": self.command,
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        header, decoder = stored_header(fields), typed(fields, "decoder", dict)
        lanes = lanes_for(typed(fields, "n", int), typed(fields, "lanes", int), fields["arch"])
        designed = stored_code(fields, lanes)
        model: DecoderModel = designed["model"]
        user_width = model.code.crc and 1 + bool(model.retries)
        is_timed = "worst_latency_cycles" in decoder
        require(is_timed == bool(model.retries), "decoder.worst_latency_cycles")
        require(not model.retries or fields["arch"] == "pipelined", "arch")
        require(decoder.get("m_axis_user_width") == user_width, "decoder.m_axis_user_width")
        require_list_architecture(model.list_size, fields["arch"])
        manifest = cls(
            **header,
            arch=fields["arch"],
            **designed,
            encoder=FixedCoreSpec.from_json(fields["encoder"], "encoder"),
            decoder=FixedCoreSpec.from_json(decoder, "decoder"),
            search=Search(**typed(fields, "search", dict)) if "search" in fields else None,
            throughput=typed(fields, "throughput", int) if "throughput" in fields else None,
        ).with_stored_soc(fields)
        own = manifest.decoder
        due = StatusLayout.of(model.status_bits, own.tag_bits) if own.status_latency_cycles else ()
        require(own.status == due, "decoder.status")
        require(
            manifest.throughput is None or 0 < manifest.throughput <= limits.MAX_THROUGHPUT,
            "throughput",
        )
        require(fields["format"] == manifest._format, "format")
        return manifest

    @property
    def _format(self) -> int:
        """The oldest format whose readers understand this bundle.

        A reader of format 1 would take a budget on the decoder for one on ideal SC, and would call
        a pipelined or a longer decoder damaged. A reader of format 2 would pass frames that the
        core marks for too few non-zero LLRs.
        """
        if self.model.min_nonzero_llrs or self.has_side_ports:
            return 3
        is_unknown = self.arch == "pipelined" or self.code.n > _LONGEST_IN_FORMAT_1
        own = 2 if is_unknown or self.budgets_decoder else format_for(self.code)
        return max(own, self.model.first_format, self.channel.first_format)


@dataclass(frozen=True)
class FixedBundle(Bundle):
    manifest: FixedManifest

    @classmethod
    def read(cls, folder: Path, fields: Fields) -> Self:
        return cls(folder, FixedManifest.from_json(fields), fields)

    @property
    def model(self) -> DecoderModel:
        return self.manifest.model

    @property
    def channel(self) -> Channel:
        return self.manifest.design.channel

    def native_cores(self) -> "Cores":
        """For the `rtl` engine. The others need no outside tool, nor what runs one."""
        from ...measure.native import NativeCores

        return NativeCores.of(self)

    def _descriptions(self, facts: Fields) -> list[Fields]:
        # A rebuild of an older bundle adds these fields, and changes nothing.
        descriptions = [facts]
        if facts["decoder"].get("list") == 1:
            decoder = {key: value for key, value in facts["decoder"].items() if key != "list"}
            descriptions.append(facts := facts | {"decoder": decoder})
        if facts["format"] == 1:
            descriptions.append({key: facts[key] for key in facts.keys() - _CHAIN_FIELDS})
        return descriptions


def method_flags(design: Summary) -> dict[str, object]:
    defaults = asdict(Method())
    return {key: value for key, value in asdict(design.method).items() if value != defaults[key]}


def format_flags(model: DecoderModel, is_soft: bool) -> dict[str, object]:
    return {
        "hard_input": model.hard_input,
        "llr_bits": not model.hard_input and model.schedule.llr_bits,
        "internal_bits": model.schedule.internal_bits,
        "llr_scale": is_soft and model.llr_scale,
    }


def decoder_flags(model: DecoderModel) -> dict[str, object]:
    """A list keeps the SC path whenever it has a CRC, so only the exception needs a flag."""
    options = dict(model.build_options)
    drops = options.pop("keep_sc_path", None) is False and bool(model.code.crc)
    return {**options, "no_keep_sc_path": drops}

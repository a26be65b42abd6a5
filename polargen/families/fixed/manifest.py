"""manifest.json as one typed value, which writes, reads and checks itself."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, NamedTuple, Self

from ... import limits
from ...bundle.core import CoreSpec
from ...bundle.names import is_identifier
from ...codes.crc import parse_crc
from ...codes.polar import PolarCode
from ...construction.result import Summary, format_for, stored_bounds, stored_chain
from ...decoding.bound import Bounds
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.gain import Gain
from ...decoding.geometry import Geometry, lanes_for, require_list_architecture
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...design.budget.status import BudgetStatus
from ...rounding import show_upper
from ...support.json_fields import Fields, require, typed

MANIFEST = "manifest.json"
ROLES = ("encoder", "decoder")
MAX_MANIFEST_BYTES = 64 << 20
_LONGEST_IN_FORMAT_1 = 15
_MODELS: dict[str, type[DecoderModel]] = {"sc": FixedPointDecoder, "list": ListDecoder}
_PORT_FLAGS = {
    "encoder": ("--message-bits-per-beat", "--code-bits-per-beat"),
    "decoder": ("--llrs-per-beat", "--message-bits-per-beat"),
}


class Search(NamedTuple):
    """Digests of what `--metric decoder` was asked, and of what it found."""

    question: str
    answer: str


@dataclass(frozen=True)
class Manifest:
    generator: str
    built_with: Any  # Only `build --check` looks inside.
    name: str
    target: str
    arch: str
    clock_mhz: float
    design: Summary
    model: DecoderModel
    bounds: Bounds | None  # The model's, on the design's channel. A plain list has none.
    gain: Gain | None  # Of a list.
    input_distribution: list[float]
    rtl: list[str]
    encoder: CoreSpec
    decoder: CoreSpec
    command: str
    search: Search | None = None
    throughput: int | None = None  # The coded bits a second that were asked for.

    @property
    def budgets_decoder(self) -> bool:
        return self.design.method.metric == limits.DECODER_METRIC

    @property
    def standing(self) -> BudgetStatus:
        return BudgetStatus(self.model, self.design.channel, self.gain, self.design.budget)

    @property
    def code(self) -> PolarCode:
        return self.model.code

    @property
    def cores(self) -> dict[str, CoreSpec]:
        return {"encoder": self.encoder, "decoder": self.decoder}

    def coded_bits_per_clock(self, role: str) -> float:
        return self.code.length / self.cores[role].interval_cycles

    @property
    def coded_rate(self) -> float:
        """Of the slower core at `clock_mhz`, in bits a second."""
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
        """An unrolled core's own are whole frames, which no option can state."""
        if self.arch == "unrolled":
            return self.widths
        return {option: width for option, (width, _) in self._ports.items()}

    @property
    def _ports(self) -> dict[str, tuple[int, int]]:
        own = Geometry.checked(self.code, self.model.lanes, self.arch)
        return {
            "llrs_per_beat": (self.decoder.input_per_beat, own.code_bits),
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

    @property
    def warning(self) -> str | None:
        if self.bounds is None or self.bounds.upper <= self.design.upper:
            return None
        own, design = show_upper(self.bounds.upper), show_upper(self.design.upper)
        return (
            f"this decoder's own bound, {own}, is above the design bound, {design}, "
            "so only the larger one holds for the hardware"
        )

    def to_json(self) -> Fields:
        decoder = {
            **self.decoder.to_json(),
            "input_distribution": self.input_distribution,
            **self.model.to_json(),
            "bound": self.bounds and {"upper": self.bounds.upper, "lower": self.bounds.lower},
            **({"measured": self.gain.to_json()} if self.gain else {}),
        }
        return {
            "format": self._format,
            "generator": self.generator,
            **({} if self.built_with is None else {"built_with": self.built_with}),
            "name": self.name,
            "target": self.target,
            "arch": self.arch,
            "clock_mhz": self.clock_mhz,
            **({"throughput": self.throughput} if self.throughput else {}),
            "lanes": self.model.lanes,
            "systematic": self.code.systematic,
            "bit_reversed": self.code.bit_reversed,
            **self.design.to_json(),
            "rtl": self.rtl,
            "encoder": self.encoder.to_json(),
            # Lists are long, and go last.
            "decoder": dict(sorted(decoder.items(), key=lambda item: isinstance(item[1], list))),
            **({"search": self.search._asdict()} if self.search else {}),
            "command": self.command,
        }

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        require(is_identifier(fields["name"]), "name")
        require(fields["target"] in limits.TARGETS, "target")
        rtl, decoder = typed(fields, "rtl", list), typed(fields, "decoder", dict)
        require(bool(rtl) and all(map(is_inside, rtl)), "rtl")
        lanes = lanes_for(typed(fields, "n", int), typed(fields, "lanes", int), fields["arch"])
        code = _code_of(fields)
        require(decoder.get("m_axis_user_width") == (code.crc and 1), "decoder.m_axis_user_width")
        model = _MODELS[decoder.get("kind", "sc")].from_json(decoder, code, lanes)
        require_list_architecture(model.list_size, fields["arch"])
        require(model.is_bounded or decoder["bound"] is None, "decoder.bound")
        chances = typed(decoder, "input_distribution", list)
        is_whole = len(chances) == 2 * model.schedule.llr_limit + 1 and abs(sum(chances) - 1) < 1e-6
        require(is_whole, "decoder.input_distribution")
        manifest = cls(
            generator=typed(fields, "generator", str),
            built_with=fields.get("built_with"),
            name=fields["name"],
            target=fields["target"],
            arch=fields["arch"],
            clock_mhz=typed(fields, "clock_mhz", int | float),
            design=Summary.from_json(fields, code),
            model=model,
            bounds=Bounds(*stored_bounds(decoder)) if model.is_bounded else None,
            gain=Gain.from_json(typed(decoder, "measured", dict)) if model.list_size > 1 else None,
            input_distribution=chances,
            rtl=rtl,
            encoder=CoreSpec.from_json(fields["encoder"], "encoder"),
            decoder=CoreSpec.from_json(decoder, "decoder"),
            command=typed(fields, "command", str),
            search=Search(**typed(fields, "search", dict)) if "search" in fields else None,
            throughput=typed(fields, "throughput", int) if "throughput" in fields else None,
        )
        require(
            manifest.throughput is None or 0 < manifest.throughput <= limits.MAX_THROUGHPUT,
            "throughput",
        )
        require(fields["format"] == manifest._format, "format")
        require(fields["bound"]["metric"] == manifest.design.method.metric, "bound.metric")
        return manifest

    @property
    def _format(self) -> int:
        """A reader of format 1 would take a list for SC, and a decoder's bound for ideal SC's.

        It would call a pipelined or a longer decoder damaged. A reader of format 2 would pass
        frames that the core marks for too few non-zero LLRs.
        """
        if self.model.min_nonzero_llrs:
            return 3
        is_unknown = self.arch == "pipelined" or self.code.n > _LONGEST_IN_FORMAT_1
        is_new = is_unknown or self.model.list_size > 1 or self.budgets_decoder
        return 2 if is_new else format_for(self.code)


def is_inside(path: object) -> bool:
    """Whether a stored path stays inside its bundle."""
    if not isinstance(path, str) or not path.isprintable() or "\\" in path or ":" in path:
        return False
    parts = PurePosixPath(path).parts
    return bool(parts) and not path.startswith("/") and ".." not in parts


def _code_of(fields: Fields) -> PolarCode:
    chain = stored_chain(fields)
    chain["crc"] = parse_crc(chain.get("crc"))  # So that a stored one draws no warning.
    code = PolarCode(
        fields["n"],
        fields["info"],
        systematic=typed(fields, "systematic", bool),
        bit_reversed=typed(fields, "bit_reversed", bool),
        **chain,
    )
    require(fields.get("length", code.length) == code.length, "length")
    require(typed(fields, "k", int) == code.k and fields["info"] == code.info.tolist(), "info")
    return code

"""What the user asks of the hardware. Light to import, so that bad input is refused at once."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike

from ..bundle.names import check_name
from ..codes.crc import Crc
from ..codes.matching import RateMatching
from ..codes.polar import PolarCode, code_with
from ..decoding.geometry import (
    check_formats,
    check_list,
    check_retries,
    checked_width,
    lanes_for,
    list_lanes,
    require_buildable,
    require_list_architecture,
    retry_lanes,
    shared_lanes,
)
from ..errors import InputError
from ..limits import DMA_BITS, MAX_TAG_BITS, checked_count
from ..options import PORT_WIDTHS, BuildOptions, CoreOptions, flag_of, names_of


class Throughput(NamedTuple):
    """What --throughput asks, and which of the options that have defaults it may set."""

    rate: int  # Coded bits a second.
    chooses_arch: bool = True
    assumes_clock: bool = True


@dataclass(frozen=True)
class HardwareOptions(CoreOptions):
    throughput: Throughput | None = None
    for_any_message: bool = False  # The budget applies to the bound for each message by itself.

    @classmethod
    def of(cls, options: BuildOptions) -> Self:
        given, rate = options.given, options.throughput
        own = {name: getattr(options, name) for name in names_of(CoreOptions)}
        if options.retries and "arch" not in given:
            own["arch"], given = "pipelined", given | {"arch"}
        goal = Throughput(rate, "arch" not in given, "clock_mhz" not in given) if rate else None
        return cls(**own, throughput=goal, for_any_message=options.helper_data)

    @property
    def decoder_kind(self) -> str:
        """The `kind` of the model that these options ask for."""
        return "retries" if self.retries else "sc" if self.list == 1 else "list"

    @property
    def input_bits(self) -> int | None:
        """The width of a stored input, unless that is left open."""
        return 1 if self.hard_input else self.llr_bits

    def keeps_sc_path(self, crc: Crc | None) -> bool:
        return self.decoder_kind != "sc" and bool(crc) and self.keep_sc_path is not False

    def code_for(self, matching: RateMatching, info: ArrayLike, crc: Crc | None) -> PolarCode:
        return code_with(matching, info, crc, systematic=self.systematic)

    def lanes_for(self, n: int) -> int:
        if self.retries:
            return retry_lanes(n, self.lanes)
        is_open = self.lanes is None and self.list > 1
        return lanes_for(n, list_lanes(n, self.list) if is_open else self.lanes, self.arch)

    def core_arguments(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The keywords for the encoder, but for its lanes, and those for the decoder."""
        own = replace(self, **dma_widths(self)) if self.axi_lite else self
        shared = {
            name: getattr(own, name) for name in ("arch", "message_bits_per_beat", "tag_bits")
        }
        decoder = {"llrs_per_beat": own.llrs_per_beat, "status": own.has_status}
        return shared | {"code_bits_per_beat": own.code_bits_per_beat}, shared | decoder

    def check_fit(self, matching: RateMatching) -> None:
        """Refuses a mother code and length for which such hardware cannot be made."""
        self.lanes_for(matching.n)
        require_list_architecture(self.list, self.arch)
        require_buildable(matching.length, self.arch)

    def fits(self, matching: RateMatching) -> bool:
        try:
            self.check_fit(matching)
        except InputError:
            return False
        return True

    def check(self, family: str, has_crc: bool) -> None:
        check_retries(self.retries, self.max_latency, has_crc=has_crc)
        if self.retries and (self.path_metric_bits or self.keep_sc_path is not None):
            raise InputError("--path-metric-bits and --keep-sc-path are for a list, not --retries")
        if self.retries and (self.list > 1 or self.arch != "pipelined"):
            other = "--list" if self.list > 1 else f"--arch {self.arch}"
            raise InputError(
                "--retries needs the spare slots of a pipelined SC decoder, which works on many "
                f"frames at once; leave out {other} or --retries"
            )
        check_list(self.list, self.path_metric_bits, self.keep_sc_path, has_crc=has_crc)
        require_list_architecture(self.list, self.arch)
        if self.name is not None:
            check_name(self.name, self.target)
        for name in PORT_WIDTHS:
            checked_width(flag_of(name), getattr(self, name), 0)
        if self.hard_input and family != "bsc":
            raise InputError(f"--hard-input is for a BSC; it would waste what {family} tells")
        if self.hard_input and self.llr_bits not in (None, 1):
            raise InputError("--hard-input stores one bit for each input; leave --llr-bits out")
        if not self.hard_input and self.llr_bits is not None and self.llr_bits < 2:
            raise InputError("--llr-bits must be at least 2; for one-bit inputs use --hard-input")
        if self.llr_scale is not None and family in ("bsc", "bec"):
            raise InputError(f"a {family} output enters as +1 or -1; leave --llr-scale out")
        check_side_ports(self)
        check_clock(self.clock_mhz)
        check_formats(self.llr_bits, self.internal_bits, self.llr_scale)


class SharedHardware(HardwareOptions):
    """For cores that hold several codes."""

    def lanes_for(self, n: int) -> int:
        lanes = self.lanes
        if lanes is None and self.arch != "unrolled":
            lanes = min(super().lanes_for(n), 1 << n - 1)
        return shared_lanes(n, lanes, self.arch)


def item_bits(port: str, hard_input: bool) -> int:
    """Of what the option of that name counts in a beat."""
    return 8 if port == "llrs_per_beat" and not hard_input else 1


def dma_widths(options: CoreOptions) -> dict[str, Any]:
    """For --axi-lite: each width as it was given or chosen, or else a DMA's."""
    return {
        name: getattr(options, name) or DMA_BITS // item_bits(name, options.hard_input)
        for name in PORT_WIDTHS
    }


def check_side_ports(options: CoreOptions) -> None:
    checked_count("--tag-bits", options.tag_bits, MAX_TAG_BITS)
    if options.axi_lite and options.status is False:
        raise InputError("--axi-lite needs the decoder's status; leave --no-status out")
    for name in PORT_WIDTHS if options.axi_lite else ():
        if (getattr(options, name) or 8) * item_bits(name, options.hard_input) < 8:
            raise InputError(
                f"a DMA moves whole bytes, so --axi-lite needs {flag_of(name)} 8 or more"
            )


def check_clock(clock_mhz: float) -> None:
    if not 0.001 <= clock_mhz <= 5000:
        raise InputError(f"--clock-mhz must be from 0.001 to 5000, not {clock_mhz}")

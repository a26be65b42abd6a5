"""The dimensions of the cores, and their checks: lanes, ports, word lengths and list size."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from .. import limits
from ..codes.polar import PolarCode
from ..errors import InputError


@dataclass(frozen=True)
class Geometry:
    """How the encoder and the decoder cut a frame into words."""

    unrolled: bool
    lanes: int  # Bits or LLRs in a word of the mother code.
    words: int  # Such words in a codeword.
    code_bits: int  # In a word of the frame that is sent.
    message_bits: int  # In a word of the message.
    payload_bits: int  # In a word of the message and its CRC.
    short_paths: bool = False  # Whether to spend latency for a faster clock.

    @classmethod
    def checked(cls, code: PolarCode, lanes: int | None, arch: str) -> "Geometry":
        lanes = lanes_for(code.n, lanes, arch)
        require_buildable(code.length, arch)
        if arch == "unrolled":
            return cls(True, lanes, 1, code.length, code.k, code.payload_bits)
        packed = max(lanes, 8)
        return cls(False, lanes, code.size // lanes, lanes, packed, packed, arch == "pipelined")


def shared_geometry(mother: PolarCode, lanes: int | None, arch: str) -> Geometry:
    """For a core that holds several codes."""
    return Geometry.checked(mother, shared_lanes(mother.n, lanes, arch), arch)


def shared_lanes(n: int, lanes: int | None, arch: str) -> int:
    if arch == "unrolled":
        raise InputError(
            "an unrolled core is wired for one code; for several, use --arch pipelined"
        )
    if lanes == 1 << n:
        raise InputError(f"a core for several codes has at most N/2 lanes, which is {lanes // 2}")
    return lanes_for(n, lanes, arch)


def lanes_for(n: int, lanes: int | None, arch: str) -> int:
    limits.require_choice("arch", arch, limits.ARCHITECTURES)
    if arch == "semi-parallel":
        return checked_lanes(n, lanes)
    if arch == "pipelined":
        return _pipelined_lanes(n, lanes)
    if not 1 <= n <= limits.MAX_UNROLLED_N:
        raise InputError(
            f"unrolled cores need n from 1 to {limits.MAX_UNROLLED_N}, not {n}{_as_length(n)}; "
            "use the semi-parallel architecture"
        )
    if lanes not in (None, 1 << n):
        raise InputError(f"unrolled cores take a frame a clock; leave lanes out, or give {1 << n}")
    return 1 << n


def _pipelined_lanes(n: int, lanes: int | None) -> int:
    checked = checked_lanes(n, lanes)
    if checked == 1 << n:
        raise InputError(
            f"a pipelined decoder has at most N/2 lanes, which is {1 << n - 1}; "
            "for a frame every clock, use --arch unrolled"
        )
    return min(checked, limits.DEFAULT_PIPELINED_LANES) if lanes is None else checked


def checked_lanes(n: int, lanes: int | None) -> int:
    if not 1 <= n <= limits.MAX_HARDWARE_N:
        raise InputError(
            f"hardware needs n from 1 to {limits.MAX_HARDWARE_N}, not {n}{_as_length(n)}; "
            f"`polargen construct` goes up to {limits.MAX_N}"
        )
    if lanes is None:
        return min(limits.DEFAULT_LANES, 1 << n - 1)
    limits.require_power_of_two("lanes", lanes, min(1 << n, limits.MAX_LANES))
    return int(lanes)


def processing_elements(lanes: int, size: int) -> int:
    """The f and g units of a decoder. Each takes two LLRs, so no more than size / 2 have work."""
    return min(lanes, size // 2)


def list_lanes(n: int, list_size: int) -> int:
    """The lanes that a list decoder has by default."""
    return min(limits.DEFAULT_LIST_LANES[list_size], 1 << max(n - 1, 0))


def retry_lanes(n: int, lanes: int | None) -> int:
    """By default a slot has 16 clocks or more, since the scheduler needs nearly so many."""
    if lanes == 1 << n:
        raise InputError(f"a decoder with retries has at most N/2 lanes, which is {lanes // 2}")
    usual = min(limits.DEFAULT_RETRY_LANES, 1 << max(n - 4, 0))
    return lanes_for(n, usual if lanes is None else lanes, "pipelined")


def check_list(
    list_size: int, metric_bits: int | None, keep_sc_path: bool | None, *, has_crc: bool
) -> None:
    is_whole = isinstance(list_size, Integral) and not isinstance(list_size, bool)
    if not (is_whole and list_size in limits.LIST_SIZES):
        raise InputError(f"a list in hardware has 1, 2, 4 or 8 paths, not {list_size!r}")
    if keep_sc_path not in (None, True, False):
        raise InputError(f"keep_sc_path must be True or False, not {keep_sc_path!r}")
    if list_size == 1 and (metric_bits is not None or keep_sc_path is not None):
        keeping = "--keep-sc-path" if keep_sc_path else "--no-keep-sc-path"
        flag = keeping if metric_bits is None else "--path-metric-bits"
        raise InputError(f"{flag} is for a list decoder; add --list 2, 4 or 8, or leave it out")
    if metric_bits is not None:
        limits.require_integer("path_metric_bits", metric_bits, 1, limits.MAX_METRIC_BITS)
    if keep_sc_path and not has_crc:
        raise InputError(
            "only a CRC can tell when the SC path is right; add --crc, or leave --keep-sc-path out"
        )


def check_retries(retries: int, max_latency: int | None, *, has_crc: bool) -> None:
    limits.require_integer("--retries", retries, 0, limits.MAX_RETRIES)
    if retries and not has_crc:
        raise InputError("only a CRC can tell which frames need --retries; add --crc crc16")
    if max_latency is not None and not retries:
        raise InputError(
            "--max-latency limits the time for --retries; with none, the latency is fixed"
        )
    limits.checked_count("--max-latency", max_latency, limits.MAX_LATENCY)


def require_list_architecture(list_size: int, arch: str) -> None:
    if list_size > 1 and arch != "semi-parallel":
        raise InputError(f"a list decoder is semi-parallel; leave out --arch {arch} or --list")


def require_buildable(length: int, arch: str) -> None:
    if arch == "unrolled" and length > limits.MAX_LANES:
        raise InputError(
            f"unrolled cores take a frame of at most {limits.MAX_LANES} bits, not {length}; "
            "use the semi-parallel architecture"
        )


def checked_width(name: str, width: int | None, default: int) -> int:
    """Check the number of bits or LLRs that a port carries in a beat."""
    if width is None:
        return default
    is_whole = isinstance(width, Integral) and not isinstance(width, bool)
    if not (is_whole and 1 <= width <= limits.MAX_LANES and int(width).bit_count() == 1):
        raise InputError(
            f"{name} must be a power of two from 1 to {limits.MAX_LANES}, not {width!r}"
        )
    return int(width)


def _as_length(n: int) -> str:
    """A hint for a user who may have given the code's length in place of its exponent."""
    return f" ({limits.about_length(int(n))})" if n > 1 and int(n).bit_count() == 1 else ""


def require_given(**values: object) -> None:
    for name, value in values.items():
        if value is None:
            raise InputError(f"{name} must be given; only `build` chooses it")


def require_formats(llr_bits: int, internal_bits: int, scale: float) -> None:
    require_given(llr_bits=llr_bits, internal_bits=internal_bits, llr_scale=scale)
    check_formats(llr_bits, internal_bits, scale)


def check_formats(llr_bits: int | None, internal_bits: int | None, scale: float | None) -> None:
    if llr_bits is not None:
        limits.require_integer("llr_bits", llr_bits, 1, limits.MAX_LLR_BITS)
    if internal_bits is not None:
        limits.require_integer("internal_bits", internal_bits, 2, limits.MAX_INTERNAL_BITS)
    if llr_bits and internal_bits and internal_bits < llr_bits:
        raise InputError(f"internal_bits ({internal_bits}) must be at least llr_bits ({llr_bits})")
    if scale is not None and not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise InputError(f"llr_scale must be a positive number, not {scale!r}")

"""Stated limits and defaults. Nothing heavy is imported, so that `--help` can quote them."""

from numbers import Integral
from types import UnionType

from errors import InputError

MAX_N = 25
MAX_HARDWARE_N = 20
MAX_UNROLLED_N = 10
MAX_LANES = 4096  # More would not fit the 65,536 bits that Verilog guarantees for a vector.
MAX_MASSES = 1024
MAX_LLR_BITS = 8
MAX_INTERNAL_BITS = 16
MAX_METRIC_BITS = 24
MAX_FLOAT_LIST = 1 << 16
MAX_CRC_BITS = 64
MAX_THROUGHPUT = 10**15
MAX_TAG_BITS = 32
MAX_RNTIS = 8  # That an NR decoder core checks in one decoding.
MAX_CODES = 64  # In one core.
MAX_RETRIES = 1023
MAX_LATENCY = 10**9  # In clocks.
MAX_COPIES = 64  # Of one code bit, by repetition.

BUILD_FOLDER = "build"  # A bundle goes into a folder of its name in here, unless --out is given.
DEFAULT_BUDGET = 1e-3
DEFAULT_MASSES = 32
DEFAULT_LANES = 32
DEFAULT_PIPELINED_LANES = 8
DEFAULT_RETRY_LANES = 16
DEFAULT_LIST_LANES = {2: 32, 4: 32, 8: 16}
DMA_BITS = 32  # The width of a stream with --axi-lite, by default.
HELPER_DATA_BITS = 8  # Likewise with --helper-data.
DEFAULT_CLOCK_MHZ = 100.0
DEFAULT_ERRORS, DRAWN_ERRORS = 100, 2000  # At which `curve` stops a plain or a conditional point.

METRICS = ("bhattacharyya", "error-probability")
DECODER_METRIC = "decoder"  # Of `build` alone.
DEGRADERS = ("merge", "transport")
COSTS = ("bhattacharyya", "entropy")
RATE_MATCHINGS = ("shorten", "puncture", "repeat")
# With their top terms. All but the last are those of TS 38.212.
CRCS = {
    "crc6": 0x61,
    "crc11": 0xE21,
    "crc16": 0x11021,
    "crc24a": 0x1864CFB,
    "crc24b": 0x1800063,
    "crc24c": 0x1B2B117,
    "crc32": 0x104C11DB7,
}
ARCHITECTURES = ("semi-parallel", "pipelined", "unrolled")
LIST_SIZES = (1, 2, 4, 8)
NR_LINKS = ("uci", "dci", "bch")  # In the order of their numbers in a config beat.
CRC_FAILED, ILLEGAL = 1, 2  # The bits of tuser, on a core that takes config beats.
CUT_SHORT = 2  # The other bit of tuser, on a decoder with retries.
TARGETS = ("verilog", "amaranth")
SIMULATORS = ("verilator", "icarus")
METHODS = ("plain", "conditional")
ENGINES = ("model", "rtl", "float")
FROZEN_FORMS = (
    "best-first",
    "worst-first",
    "ranks-best-low",
    "ranks-best-high",
    "values-best-low",
    "values-best-high",
    "info-mask",
    "frozen-mask",
    "info-list",
    "frozen-list",
)
DEVICES = ("ecp5", "ice40", "gowin", "nexus", "xc7", "xcup", "cyclonev")
NEWEST_FORMAT = 3  # Of the manifests and exported codes that can be read.

# Upper bounds are reported no lower than this, well clear of a double's underflow.
SMALLEST_BOUND = 1e-280


def require_integer(name: str, value: object, lowest: int, highest: int) -> None:
    if isinstance(value, Integral) and type(value) is not bool and lowest <= int(value) <= highest:
        return
    raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def checked_count(name: str, value: int | None, highest: int) -> int:
    """For an option that adds so many of a thing. Left out, it adds none."""
    if value is not None:
        require_integer(name, value, 1, highest)
    return int(value or 0)


def require_type(name: str, value: object, kind: type | UnionType, due: str) -> None:
    """`due` names what is wanted. The usual slip is a model or a construction for a code."""
    if not isinstance(value, kind):
        advice = "; give its .code" if isinstance(getattr(value, "code", None), kind) else ""
        raise InputError(f"{name} must be {due}, not of type {type(value).__name__}{advice}")


def require_n(n: object) -> None:
    """People give the length itself, so the refusal says what n is."""
    try:
        require_integer("n", n, 1, MAX_N)
    except InputError as error:
        if not isinstance(n, Integral) or not MAX_N < int(n) <= 1 << MAX_N:
            raise
        raise InputError(f"{error}; {about_length(int(n))}") from None


def require_length(length: object) -> None:
    require_integer("length", length, 1, 1 << MAX_N)


def about_length(length: int) -> str:
    n = length.bit_length() - 1
    if length == 1 << n:
        return f"the length is 2^n, so N = {length} is --n {n}"
    return f"for a frame of {length} bits, give --length {length}"


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def require_power_of_two(name: str, value: int, highest: int) -> None:
    require_integer(name, value, 1, highest)
    if value & (value - 1):
        raise InputError(f"{name} must be a power of two, not {value}")

"""Stated limits and defaults. Nothing heavy is imported, so that `--help` can quote them."""

from numbers import Integral

from .errors import InputError

MAX_N = 25
MAX_HARDWARE_N = 15
MAX_UNROLLED_N = 10
MAX_LANES = 4096  # More would not fit the 65,536 bits that Verilog guarantees for a vector.
MAX_MASSES = 1024
MAX_LLR_BITS = 8
MAX_INTERNAL_BITS = 16

DEFAULT_BUDGET = 1e-3
DEFAULT_MASSES = 32
DEFAULT_LANES = 32
DEFAULT_CLOCK_MHZ = 100.0

METRICS = ("bhattacharyya", "error-probability")
DEGRADERS = ("merge", "transport")
COSTS = ("bhattacharyya", "entropy")
ARCHITECTURES = ("semi-parallel", "unrolled")
TARGETS = ("verilog", "amaranth")
SIMULATORS = ("verilator", "icarus")
ENGINES = ("model", "rtl", "float")
FROZEN_FORMS = (
    "best-first",
    "worst-first",
    "ranks-best-low",
    "ranks-best-high",
    "info-mask",
    "frozen-mask",
    "info-list",
    "frozen-list",
)
DEVICES = ("ecp5", "ice40", "xc7")

# Upper bounds are reported no lower than this, well clear of a double's underflow.
SMALLEST_BOUND = 1e-280


def require_integer(name: str, value: object, lowest: int, highest: int) -> None:
    if isinstance(value, Integral) and type(value) is not bool and lowest <= int(value) <= highest:
        return
    raise InputError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")

"""Shortening numbers, and a bound so that it stays one."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

# Machines differ in a double's last digits, and a bundle's bytes should not.
STORED_DIGITS = 11
PREFIXES = ("", "k", "M", "G", "T")


def round_up(value: float, digits: int = STORED_DIGITS) -> float:
    return float(Context(digits, ROUND_CEILING).create_decimal(repr(float(value))))


def round_down(value: float, digits: int = STORED_DIGITS) -> float:
    return float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(value))))


def to_three_digits(value: float) -> float:
    """The nearest, for a scale or a noise level. Not for a bound."""
    return float(f"{value:.3g}")


def show_upper(value: float) -> str:
    return _show(round_up(value, 3))


def show_lower(value: float) -> str:
    return _show(round_down(value, 3))


def show_bounds(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return "none proven"
    return f"{show_lower(lower)} to {show_upper(upper)}"


def show_bit_rate(bits_per_second: float) -> str:
    return "{} {}b/s".format(*with_prefix(bits_per_second))


def with_prefix(value: float) -> tuple[str, str]:
    """As ("2.5", "G"), with no digit lost."""
    exact = Decimal(repr(float(value)))
    power = min(max(exact.adjusted() // 3, 0), len(PREFIXES) - 1)
    return f"{exact.scaleb(-3 * power).normalize():f}", PREFIXES[power]


def _show(value: float) -> str:
    return f"{value:.2e}" if 0 < value < 0.01 else f"{value:g}"

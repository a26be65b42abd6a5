"""Finding the noisiest channel of a family on which a bound meets a budget."""

import math
from collections.abc import Callable

from ..channels import FAMILIES, Bec, Bsc, Channel, ChannelFamily

# Noise levels have four significant digits, so that the answer can be typed back in exactly.
_STEPS_PER_DECADE = 9000
_RANGES: dict[ChannelFamily, tuple[float, float]] = {Bsc: (1e-300, 0.5), Bec: (1e-300, 1)}
_SIGMAS = 1e-3, 1e3
_SECANT_STEPS = 12


def noisiest_channel(
    family: ChannelFamily,
    bound: Callable[[Channel], float],
    budget: float,
    guess: Channel | None = None,
) -> Channel | None:
    """The last noise level before `bound` passes the budget, or None if the quietest is over it."""
    quietest, loudest = (_step_of(level) for level in _RANGES.get(family, _SIGMAS))
    good, bad = quietest - 1, loudest + 1
    step = _step_of(guess.parameter if guess and guess.parameter else 0.1)
    tried: list[tuple[float, float]] = []
    while bad - good > 1:
        value = bound(family(_level_of(step)))
        good, bad = (step, bad) if value <= budget else (good, step)
        tried.append((math.log(_level_of(step)), math.log(max(value, 1e-300) / budget)))
        if len(tried) == 1:
            step += 40 if value <= budget else -40
        else:
            step = _next_step(tried, good, bad)
        step = min(max(step, good + 1), bad - 1)
    return family(_level_of(good)) if good >= quietest else None


def next_noisier(channel: Channel) -> Channel | None:
    """The next noise level, or None after the last."""
    family = FAMILIES[channel.family]
    assert channel.parameter is not None
    level = _level_of(_step_of(channel.parameter) + 1)
    return family(level) if level <= _RANGES.get(family, _SIGMAS)[1] else None


def _next_step(tried: list[tuple[float, float]], good: int, bad: int) -> int:
    """A secant step on logarithmic axes while that works, and bisection otherwise."""
    (x0, y0), (x1, y1) = tried[-2:]
    if y0 != y1 and len(tried) < _SECANT_STEPS:
        root = x1 - y1 * (x1 - x0) / (y1 - y0)
        if abs(root) < 700 and good - 1 <= (step := _step_of(math.exp(root))) <= bad + 1:
            return step
    return (good + bad) // 2


def _step_of(level: float) -> int:
    mantissa, exponent = f"{level:.3e}".replace(".", "").split("e")
    return int(exponent) * _STEPS_PER_DECADE + int(mantissa) - 1000


def _level_of(step: int) -> float:
    exponent, mantissa = divmod(step, _STEPS_PER_DECADE)
    return float(f"{mantissa + 1000}e{exponent - 3}")

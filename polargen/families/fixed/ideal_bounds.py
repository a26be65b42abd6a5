"""A built code's bounds on channels other than its own."""

from dataclasses import asdict

import numpy as np

from ...channels import Channel
from ...construction import Construction, solve
from ...construction.request import Method, Request
from ...decoding.bound import Bounds
from ...decoding.check_bits import CheckBits
from ...limits import DEFAULT_BUDGET
from ...rounding import round_down
from .designed_code import DesignedCode


def assess(built: DesignedCode, channel: Channel, method: Method | None = None) -> Construction:
    """Ideal SC on that code and `channel`, by the method that built it, or else by Z."""
    own = Method() if built.budgets_decoder else built.design.method
    return solve(Request.of_code(built.code, channel, DEFAULT_BUDGET), **asdict(method or own))


def ideal_bounds(built: DesignedCode, channel: Channel) -> Bounds:
    """Ideal SC fails at least as often as its worst bit channel, and at most as all together."""
    code, ideal = built.code, assess(built, channel, Method(metric="error-probability"))
    least, most = (np.exp(side[code.mask]).tolist() for side in (ideal.log_lower, ideal.log_upper))
    check_bits = CheckBits.among(code, [1] * code.size)
    lower = check_bits.lower_bound(least, most) if check_bits else max(least)
    return Bounds(round_down(lower), ideal.upper)

"""A bundle's bounds on channels other than its own."""

from dataclasses import asdict

import numpy as np

from ...channels import Channel
from ...construction import Construction, construct
from ...construction.request import Method
from ...decoding.bound import Bounds
from ...decoding.check_bits import CheckBits
from ...rounding import round_down
from .manifest import FixedBundle


def assess(bundle: FixedBundle, channel: Channel, method: Method | None = None) -> Construction:
    """Ideal SC on the bundle's code and `channel`, by the method that built it, or else by Z."""
    own = Method() if bundle.manifest.budgets_decoder else bundle.manifest.design.method
    code, options = bundle.model.code, asdict(method or own)
    options |= code.options | {"crc": code.crc}
    return construct(code.n, k=code.k, order=code.info, channel=channel, **options)


def ideal_bounds(bundle: FixedBundle, channel: Channel) -> Bounds:
    """Ideal SC fails at least as often as its worst bit channel, and at most as all together."""
    code, ideal = bundle.model.code, assess(bundle, channel, Method(metric="error-probability"))
    least, most = (np.exp(side[code.mask]).tolist() for side in (ideal.log_lower, ideal.log_upper))
    check_bits = CheckBits.among(code, [1] * code.size)
    lower = check_bits.lower_bound(least, most) if check_bits else max(least)
    return Bounds(round_down(lower), ideal.upper)

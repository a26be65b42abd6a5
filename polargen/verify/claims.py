"""A bundle's bounds on channels other than its own."""

import math
from dataclasses import asdict

from ..bundle.stored import Bundle
from ..channels import Channel
from ..construction import Construction, construct
from ..construction.request import Method
from ..decoding.bound import Bounds
from ..rounding import round_down


def assess(bundle: Bundle, channel: Channel, method: Method | None = None) -> Construction:
    """The bundle's code on `channel`, bounded by the method that built it."""
    code, options = bundle.model.code, asdict(method or bundle.manifest.design.method)
    return construct(code.n, k=code.k, order=code.info, channel=channel, **options)


def ideal_bounds(bundle: Bundle, channel: Channel) -> Bounds:
    """Ideal SC fails at least as often as its worst bit channel, and at most as all together."""
    ideal = assess(bundle, channel, Method(metric="error-probability"))
    return Bounds(round_down(math.exp(ideal.log_lower[ideal.code.mask].max())), ideal.upper)

"""A bundle's bounds on channels other than its own."""

from dataclasses import asdict

from ..bundle.manifest import Bundle
from ..channels import Channel
from ..construction import Construction, construct
from ..running import Progress


def assess(bundle: Bundle, channel: Channel, progress: Progress | None = None) -> Construction:
    """The bundle's code on `channel`, bounded by the method that built it."""
    code = bundle.model.code
    return construct(
        code.n,
        k=code.k,
        order=code.info,
        channel=channel,
        progress=progress,
        **asdict(bundle.method),
    )

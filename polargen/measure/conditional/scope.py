"""Where the method holds, and the words that go with its figures."""

from ...channels import Channel
from ...decoding.interface import DecoderModel
from ...errors import InputError
from ...limits import SMALLEST_BOUND

_PLAIN = "use --method plain"
_MOST_LOAD = 0.5


def require_decoder(model: DecoderModel, engine: str = "model") -> None:
    if engine == "float":
        raise InputError(
            "--method conditional draws from the density evolution of the fixed-point decoder, "
            f"which the float engine does not follow; use --engine model or rtl, or {_PLAIN}"
        )
    if not model.is_bounded:
        cause = "was built with --no-keep-sc-path" if model.code.crc else "has no CRC"
        remedy = "--keep-sc-path" if model.code.crc else "--crc"
        raise InputError(
            f"--method conditional draws only frames on which SC goes wrong, but this list {cause}"
            f", so it does not keep the SC path and can fail on others; {_PLAIN}, or build with "
            f"{remedy}"
        )


def can_draw(model: DecoderModel, channel: Channel) -> bool:
    if not channel.is_memoryless:
        return False
    return model.sc.bound(channel).upper > SMALLEST_BOUND and not _is_too_noisy(model, channel)


def _is_too_noisy(model: DecoderModel, channel: Channel) -> bool:
    """The load on retries is drawn too, with SC's bound as the chance of each frame."""
    return bool(model.retries) and model.sc.bound(channel).upper > _MOST_LOAD


def require_memoryless(channel: Channel) -> None:
    if not channel.is_memoryless:
        raise InputError(
            "--method conditional draws each bit's noise by itself, but on "
            f"{channel.family} the bits of a symbol share theirs; {_PLAIN}"
        )


def require_channel(model: DecoderModel, channel: Channel) -> None:
    require_memoryless(channel)
    where = channel.describe(model.code.rate)
    if _is_too_noisy(model, channel):
        raise InputError(
            f"on {where} SC's bound is over {_MOST_LOAD}, so --method conditional would save "
            f"nothing; {_PLAIN}"
        )
    if not can_draw(model, channel):
        raise InputError(
            f"on {where} SC goes wrong with a chance under {SMALLEST_BOUND:g}, so --method "
            "conditional has no frame to draw; give a noisier --channel"
        )


def caveat(model: DecoderModel) -> str:
    """To stand wherever a figure does."""
    trust = "The conditional method takes the density evolution of SC on trust"
    if model.is_measured:
        is_right = f"the {model.noun} is right whenever SC is"
        return f"{trust}, and that {is_right}. Only plain frames check those."
    return f"{trust}, so its figure cannot exceed the bound. Only plain frames check the bound."

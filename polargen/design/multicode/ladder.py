"""Which code to use at which noise, and how a receiver tells from `corrected_bits`."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

from ...channels import FAMILIES, Bsc, Channel, Gaussian
from ...channels.noise_axis import noise_of
from ...decoding.bound import input_distribution
from ...decoding.interface import DecoderModel
from ...rounding import to_three_digits

# A link steps up only with this much to spare, so that it does not step straight back.
MARGIN_DB = 0.5
_MEDIA = {"rayleigh": "Rayleigh fading", "bsc": "Hard decisions"}


class Limit(NamedTuple):
    """The noisiest channel that was found on which a code meets its budget."""

    channel: Channel
    is_proven: bool

    @property
    def esn0_db(self) -> float | None:
        """A BSC counts as BPSK in Gaussian noise, with hard decisions."""
        channel, noise = self.channel, noise_of(self.channel)
        if isinstance(channel, Bsc) and 0 < noise < 0.5:
            return 10 * math.log10(NormalDist().inv_cdf(noise) ** 2 / 2)
        return channel.decibels() if isinstance(channel, Gaussian) else None


class Step(NamedTuple):
    to: int | None  # The next code. There is none below the sturdiest.
    corrected_bits: float  # The mean for a frame at which to go there.


class Rung(NamedTuple):
    number: int
    esn0_db: float
    bits_per_symbol: float  # Of the message.


def ladders(
    models: Sequence[DecoderModel], limits: Sequence[Limit | None]
) -> dict[str, list[Rung]]:
    """For each medium, sturdiest first. A code is left out if a sturdier one carries as much."""
    rungs = [
        (Rung(number, limit.esn0_db, model.code.rate * limit.channel.bits_per_symbol), limit)
        for number, (model, limit) in enumerate(zip(models, limits, strict=True))
        if limit and limit.esn0_db is not None
    ]
    found: dict[str, list[Rung]] = {}
    for rung, limit in sorted(rungs, key=lambda each: (each[0].esn0_db, -each[0].bits_per_symbol)):
        ladder = found.setdefault(_MEDIA.get(limit.channel.family, "Gaussian noise"), [])
        if not ladder or rung.bits_per_symbol > ladder[-1].bits_per_symbol:
            ladder.append(rung)
    return found


def steps(
    models: Sequence[DecoderModel], limits: Sequence[Limit | None]
) -> dict[int, tuple[Step, Step | None]]:
    """For each code on a ladder: down if the mean is over the first, and up if under the second."""
    found = {}
    for ladder in ladders(models, limits).values():
        for below, own, above in zip([None, *ladder], ladder, [*ladder[1:], None], strict=False):
            model, limit = models[own.number], limits[own.number]
            assert limit is not None
            down = Step(below.number if below else None, _corrections(model, limit, own.esn0_db))
            up = above and Step(above.number, _corrections(model, limit, above.esn0_db + MARGIN_DB))
            found[own.number] = down, up
    return found


def _corrections(model: DecoderModel, limit: Limit, esn0_db: float) -> float:
    """The mean for a frame, if the demapper goes on assuming the noise of the `limit`."""
    sigma = (2 * 10 ** (esn0_db / 10)) ** -0.5
    if isinstance(limit.channel, Bsc):
        return to_three_digits(model.code.length * math.erfc(1 / sigma / math.sqrt(2)) / 2)
    scale = model.llr_scale * (sigma / noise_of(limit.channel)) ** 2
    channel = FAMILIES[limit.channel.family](max(sigma, 1e-3))
    chances = input_distribution(model.schedule, channel, scale)
    return to_three_digits(model.code.length * chances[: len(chances) // 2].sum())

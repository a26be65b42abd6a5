"""How a bundle of --metric decoder stands to its budget."""

from typing import NamedTuple

from ...channels import Channel
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...limits import CRCS


class BudgetStatus(NamedTuple):
    model: DecoderModel
    channel: Channel
    gain: Gain | None
    budget: float

    @property
    def figure(self) -> float:
        """The proven bound, or a measured interval's upper end if that is lower."""
        upper = self.model.bound(self.channel).upper
        return min(upper, self.gain.own.confidence_interval[1]) if self.gain else upper

    @property
    def is_met(self) -> bool:
        return self.figure <= self.budget

    def __str__(self) -> str:
        if self.model.is_bounded and self.model.bound(self.channel).upper <= self.budget:
            return f"{self.budget:g}, met by this decoder's proven bound"
        if self.gain is None:
            return f"{self.budget:g}, which this decoder's bound is over"
        if self.is_met:
            lost = " of wrong or marked frames" if self.model.code.crc else ""
            return (
                f"{self.budget:g}{lost}, met by the upper end of the measured interval; not proven"
            )
        return f"{self.budget:g}, which the upper end of the measured interval is over"

    @property
    def short_crc(self) -> str | None:
        """A warning, if a third of the errors pass it. Near 1,000 bits a longer CRC then pays."""
        crc, own = self.model.code.crc, self.gain and self.gain.own
        if not (crc and own and 10 * own.confidence_interval[1] > self.budget):
            return None
        if own.undetected_errors < max(5, own.block_errors / 3):
            return None
        longer = (name for name, whole in CRCS.items() if whole.bit_length() - 1 > crc.bits)
        return (
            f"the {crc.bits}-bit CRC, {crc.name}, is too short for the budget {self.budget:g}: "
            f"{own.undetected_errors} of the {own.block_errors} measured errors passed it; "
            f"try {next(longer, 'a longer one')}"
        )

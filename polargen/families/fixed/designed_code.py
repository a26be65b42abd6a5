"""A code with its decoder, and all that is known of their block error."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from ... import limits
from ...channels import Channel
from ...codes.crc import parse_crc
from ...codes.polar import PolarCode
from ...construction.result import Summary, stored_bounds, stored_chain
from ...decoding.bound import Bounds
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.gain import Gain
from ...decoding.interface import DecoderModel
from ...decoding.list_decoder import ListDecoder
from ...decoding.retries.decoder import RetryDecoder
from ...design.budget.status import BudgetStatus
from ...rounding import round_down, show_upper
from ...support.json_fields import Fields, require, typed

_MODELS: dict[str, type[DecoderModel]] = {
    each.kind: each for each in (FixedPointDecoder, ListDecoder, RetryDecoder)
}


@dataclass(frozen=True, kw_only=True)
class DesignedCode:
    # Such a message is a key: the budget holds for each, and one that is marked is lost.
    is_secret: ClassVar[bool] = False

    design: Summary
    model: DecoderModel
    bounds: Bounds | None  # The model's, on the design's channel, if it has any.
    any_message: float | None  # The bound for each message by itself. Older bundles have none.
    gain: Gain | None  # If the model's error rate is measured.
    input_distribution: list[float]

    @property
    def code(self) -> PolarCode:
        return self.model.code

    @property
    def channel(self) -> Channel:
        return self.design.channel

    @property
    def budgets_decoder(self) -> bool:
        return self.design.method.metric == limits.DECODER_METRIC

    @property
    def budget_status(self) -> BudgetStatus:
        return BudgetStatus(self.model, self.channel, self.gain, self.design.budget, self.is_secret)

    @property
    def why_unproven(self) -> str:
        """To follow "since", if it has no `bounds`."""
        if not self.channel.is_memoryless:
            return "the bits of a symbol share their noise"
        return "the SC path is not kept" if self.code.crc else "there is no CRC"

    @property
    def warning(self) -> str | None:
        if self.bounds is None or self.bounds.upper <= self.design.upper:
            return None
        own, design = show_upper(self.bounds.upper), show_upper(self.design.upper)
        return (
            f"this decoder's own bound, {own}, is above the design bound, {design}, "
            "so only the larger one holds for the hardware"
        )

    def code_json(self) -> Fields:
        return {
            "lanes": self.model.lanes,
            "systematic": self.code.systematic,
            "bit_reversed": self.code.bit_reversed,
            **self.design.to_json(),
        }

    def decoder_json(self, core: Fields) -> Fields:
        """`core` has the decoder's other fields."""
        bound = self.bounds and {"upper": self.bounds.upper, "lower": self.bounds.lower}
        if bound and self.any_message is not None:
            bound["any_message"] = self.any_message
        decoder = {
            **core,
            "input_distribution": self.input_distribution,
            **self.model.to_json(),
            "bound": bound,
            **({"measured": self.gain.to_json()} if self.gain else {}),
        }
        # Lists are long, and go last.
        return dict(sorted(decoder.items(), key=lambda item: isinstance(item[1], list)))


def new_code(design: Summary, model: DecoderModel, gain: Gain | None) -> dict[str, Any]:
    """The fields of a `DesignedCode` that is being made."""
    return {
        "design": design,
        "model": model,
        "bounds": model.proven_bounds(design.channel),
        "any_message": model.any_message_bound(design.channel),
        "gain": gain,
        "input_distribution": list(map(round_down, model.input_distribution(design.channel))),
    }


def stored_code(fields: Fields, lanes: int) -> dict[str, Any]:
    """The fields of one that is being read."""
    code, decoder = _code_of(fields), typed(fields, "decoder", dict)
    design = Summary.from_json(fields, code)
    model = _MODELS[decoder.get("kind", "sc")].from_json(decoder, code, lanes)
    is_bounded = model.is_bounded and design.channel.is_memoryless
    require(is_bounded or decoder["bound"] is None, "decoder.bound")
    chances = typed(decoder, "input_distribution", list)
    is_whole = len(chances) == 2 * model.schedule.llr_limit + 1 and abs(sum(chances) - 1) < 1e-6
    require(is_whole, "decoder.input_distribution")
    is_measured = model.is_measured_on(design.channel)
    return {
        "design": design,
        "model": model,
        "bounds": Bounds(*stored_bounds(decoder)) if is_bounded else None,
        "any_message": _stored_any_message(decoder["bound"] or {}),
        "gain": Gain.from_json(typed(decoder, "measured", dict)) if is_measured else None,
        "input_distribution": chances,
    }


def _stored_any_message(bound: Fields) -> float | None:
    if "any_message" not in bound:
        return None
    require(0 <= typed(bound, "any_message", int | float) < math.inf, "decoder.bound.any_message")
    return bound["any_message"]


def _code_of(fields: Fields) -> PolarCode:
    chain = stored_chain(fields)
    chain["crc"] = parse_crc(chain.get("crc"))  # So that a stored one draws no warning.
    code = PolarCode(
        fields["n"],
        fields["info"],
        systematic=typed(fields, "systematic", bool),
        bit_reversed=typed(fields, "bit_reversed", bool),
        **chain,
    )
    require(fields.get("length", code.length) == code.length, "length")
    require(typed(fields, "k", int) == code.k and fields["info"] == code.info.tolist(), "info")
    return code

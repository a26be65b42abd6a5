"""The manifest.json of helper-data cores: a fixed code's, with other ports and what a key needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ... import limits
from ...bundle.manifest import stored_header
from ...decoding.fixed_point import FixedPointDecoder
from ...decoding.geometry import checked_lanes
from ...decoding.helper_data import HelperDataModel
from ...ports import Interface
from ...support.json_fields import Fields, require, typed
from ..fixed.designed_code import stored_code
from ..fixed.manifest import FixedBundle, FixedCoreSpec, FixedManifest, Search
from .entropy import BIASES, enough_bits, entropy_bits

if TYPE_CHECKING:
    from ...measure.engines import Cores

FORMAT = 3
# The options of a fixed code that --helper-data stands for.
IMPLIED: dict[str, Any] = {"metric": limits.DECODER_METRIC, "hard_input": True, "systematic": True}
_OWN_COUNTS = {
    "encoder": ("zeroise_cycles",),
    "decoder": ("zeroise_cycles", "helper_per_beat", "s_axis_helper_width"),
}


@dataclass(frozen=True, kw_only=True)
class HelperDataCoreSpec(FixedCoreSpec):
    zeroise_cycles: int = 0
    helper_per_beat: int = 0  # These two are the decoder's alone.
    s_axis_helper_width: int = 0

    @property
    def interface(self) -> Interface:
        return Interface.of_readings(self.s_axis_width, self.m_axis_width, self.s_axis_helper_width)

    @classmethod
    def from_json(cls, fields: Fields, role: str) -> Self:
        own = {name: typed(fields, name, int) for name in _OWN_COUNTS[role]}
        for name, count in own.items():
            require(0 < count < 1 << 31, f"{role}.{name}")
        return cls(**vars(super().from_json(fields, role)) | own)

    def to_json(self) -> Fields:
        own = {name: getattr(self, name) for name in _OWN_COUNTS["decoder"]}
        return super().to_json() | {name: count for name, count in own.items() if count}


@dataclass(frozen=True, kw_only=True)
class HelperDataManifest(FixedManifest):
    kind = "helper_data"
    is_secret = True

    model: HelperDataModel
    encoder: HelperDataCoreSpec
    decoder: HelperDataCoreSpec
    bias: float | None  # The user's share of ones.
    entropy: int | None  # In bits, at that bias.

    @property
    def helper_bits(self) -> int:
        return self.code.length - self.code.k

    def items(self, role: str) -> tuple[int, int]:
        return self.code.length, self.helper_bits if role == "encoder" else self.code.k

    @property
    def _ports(self) -> dict[str, tuple[int, int]]:
        return {
            name: (width, limits.HELPER_DATA_BITS) for name, (width, _) in super()._ports.items()
        }

    @property
    def entropy_warning(self) -> str | None:
        k = self.code.k
        if self.bias is None or self.entropy is None or self.entropy >= enough_bits(k):
            return None
        return (
            f"with {100 * self.bias:g}% ones, only {self.entropy} of the key's {k} bits are proven "
            "secret; raise --k and hash the key down, or use cells with less bias"
        )

    def template_names(self) -> dict[str, Any]:
        biases = sorted({*BIASES, self.bias or 0.5}, key=lambda each: (abs(each - 0.5), each))
        sizes = self.code.length, self.code.k
        return super().template_names() | {
            "helper_bits": self.helper_bits,
            "entropies": {bias: entropy_bits(*sizes, bias) for bias in biases},
            "entropy_warning": self.entropy_warning,
        }

    def _options(self) -> dict[str, object]:
        others = dict.fromkeys((*IMPLIED, "arch"), False)
        return {"helper_data": True, **super()._options(), **others, "bias": self.bias or False}

    def to_json(self) -> Fields:
        helper_data = {
            "helper_bits": self.helper_bits,
            "bias": self.bias,
            "entropy_bits": self.entropy,
            "key_positions": self.model.key_positions.tolist(),
        }
        return {"format": FORMAT, "kind": self.kind} | super().to_json() | {self.kind: helper_data}

    @classmethod
    def from_json(cls, fields: Fields) -> Self:
        require(fields["format"] == FORMAT and fields["kind"] == cls.kind, "format")
        require(fields["arch"] == cls.arch, "arch")
        lanes = checked_lanes(typed(fields, "n", int), typed(fields, "lanes", int))
        designed, own = stored_code(fields, lanes), typed(fields, "helper_data", dict)
        require(isinstance(designed["model"], FixedPointDecoder), "decoder.kind")
        require(designed["any_message"] is not None, "decoder.bound.any_message")
        designed["model"] = HelperDataModel.of(designed["model"])
        manifest = cls(
            **stored_header(fields),
            **designed,
            encoder=HelperDataCoreSpec.from_json(fields["encoder"], "encoder"),
            decoder=HelperDataCoreSpec.from_json(fields["decoder"], "decoder"),
            search=Search(**typed(fields, "search", dict)),
            bias=typed(own, "bias", float | None),
            entropy=typed(own, "entropy_bits", int | None),
        )
        require(manifest.bias is None or 0 < manifest.bias < 1, "helper_data.bias")
        require(manifest.to_json()["helper_data"] == own, "helper_data")
        return manifest

    @property
    def _format(self) -> int:
        return FORMAT


@dataclass(frozen=True)
class HelperDataBundle(FixedBundle):
    manifest: HelperDataManifest

    @classmethod
    def read(cls, folder: Path, fields: Fields) -> Self:
        return cls(folder, HelperDataManifest.from_json(fields), fields)

    def native_cores(self) -> "Cores":
        from .native import NativeKeyCores

        verilog, manifest = b"\n".join(self.read_rtl()), self.manifest
        return NativeKeyCores(verilog, manifest.cores, model=manifest.model)

"""What the stages know of the block in hand, and of the links that a core is built for."""

from dataclasses import dataclass

from amaranth import Cat, Const, Value
from amaranth.lib import data

from ...nr.interface import config_stream
from ...nr.size import LARGEST_N, SMALLEST_N
from ..core import payload_layout

# One segment of a legal request. The names are those of polargen/nr/size.py, and naming.py
# explains them.
BLOCK = data.StructLayout(
    {
        "is_uplink": 1,
        "is_dci": 1,
        "rnti": 16,
        "larger": 5,
        "K": 10,
        "chosen": 10,
        "data_bits": 10,
        "message_end": 10,
        "length": 14,
        "first_sent": 10,
        "lowest_index": 10,
        "is_shortened": 1,
        "has_checks": 1,
        "has_light_check": 1,
        "has_filler": 1,
        "has_spare": 1,
        "is_last": 1,
    }
)
REQUEST = data.StructLayout({"is_legal": 1, "is_segmented": 1, "items": 15, "block": BLOCK})
# The LLRs or code bits that pass the channel interleaver in a clock.
LANES, LANE_LEVEL = 8, 3


def config_beat(rntis: int) -> data.StructLayout:
    return payload_layout(config_stream(rntis))


def search_layout(rntis: int) -> data.StructLayout:
    """What a config beat says of a blind search, beyond its first RNTI."""
    names = "more_rntis", "any_rnti", *(f"rnti{number}" for number in range(1, rntis))
    return data.StructLayout({name: config_beat(rntis)[name].shape for name in names})


@dataclass(frozen=True)
class Links:
    """The links that a core is built for. What they settle is a constant, and costs no logic."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return " and ".join(", ".join(self.names).upper().rsplit(", ", 1))

    @property
    def or_two_blocks(self) -> str:
        return ", or as two if it is long UCI" * self.has_uplink

    @property
    def has_uplink(self) -> bool:
        return "uci" in self.names

    @property
    def has_downlink(self) -> bool:
        return self.names != ("uci",)

    @property
    def has_dci(self) -> bool:
        return "dci" in self.names

    @property
    def n(self) -> int:
        return max(LARGEST_N[name] for name in self.names)

    def is_uplink(self, block: data.View) -> Value:
        has_both = self.has_uplink and self.has_downlink
        return block.is_uplink if has_both else Const(self.has_uplink, 1)


def index_mask(block: data.View) -> Value:
    """N − 1."""
    return Cat(Const((1 << SMALLEST_N) - 1, SMALLEST_N), block.larger)


def is_level(larger: Value) -> dict[int, Value]:
    """For each n, whether it is the block's."""
    steps = [Const(1), *larger, Const(0)]
    return {SMALLEST_N + b: steps[b] & ~steps[b + 1] for b in range(len(larger) + 1)}

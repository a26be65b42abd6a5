"""A rough size for a pair of cores on ECP5, to rank them by.

The constants were fitted to placed cores, whose sizes it gives within about 15%.
"""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from ...decoding.geometry import Geometry
from ...decoding.interface import DecoderModel
from ...decoding.retries.decoder import RetryDecoder
from ...decoding.schedule import NodeKind, leaves
from ...gateware.engine import Pace
from ...gateware.lib.matching import recovered_bits
from ...gateware.lib.memory import DEEPEST_LUT_RAM, RamShape
from ...gateware.lib.stage import beats_for
from ...gateware.retries.timing import SlotTiming
from ...gateware.sc.pipelined.layout import PipelinePlan
from ...gateware.sc.pipelined.plan import Station

# Synthesis turns a memory into block RAM at about this many LUTs for each block.
LUTS_PER_BLOCK_RAM = 200
_SCHEDULER_LUTS = 900
_BLOCK_RAM_SHAPES = [(36, 512), (18, 1024), (9, 2048), (4, 4096), (2, 8192), (1, 16384)]
_LEAF_LUTS_PER_BIT = {NodeKind.RATE1: 1, NodeKind.REPETITION: 12, NodeKind.PARITY: 18}


class Area(NamedTuple):
    luts: float
    block_rams: int = 0

    @property
    def size(self) -> float:
        return self.luts + LUTS_PER_BLOCK_RAM * self.block_rams


def total(parts: Iterable[Area]) -> Area:
    luts, block_rams = zip(*parts, strict=True)
    return Area(sum(luts), sum(block_rams))


def encoder_area(model: DecoderModel, geometry: Geometry) -> Area:
    if geometry.unrolled:
        return Area(model.code.size * model.code.n / 3)
    return total([Area(250 + 12 * geometry.lanes), *_transform(geometry.lanes, geometry.words)])


def decoder_area(model: DecoderModel, arch: str, pace: Pace, llrs_per_beat: int) -> Area:
    code, geometry = model.code, Geometry.checked(model.code, model.lanes, arch)
    if geometry.unrolled:
        return Area(2.2 * code.size * code.n * model.schedule.internal_bits)
    lanes = geometry.lanes
    port = 3 * llrs_per_beat * (not model.hard_input) + 30 * (llrs_per_beat != lanes)
    parts = [Area(250 + 10 * lanes + port), *_transform(lanes, geometry.words // 2)]
    if arch == "semi-parallel":
        return total([*parts, *_semi_parallel(model, geometry)])
    if isinstance(model, RetryDecoder):
        timing = SlotTiming(model)
        layout, sizes = PipelinePlan.of(model, geometry, timing.pace), timing.sizes(model.sharing)
        queued, inputs = sizes.frames, sizes.buffers * beats_for(code.length, lanes)
        parts += [Area(_SCHEDULER_LUTS, 4), _ram(RamShape(lanes * model.schedule.llr_bits, inputs))]
    else:
        layout = PipelinePlan.of(model, geometry, pace)
        queued = layout.first_output // layout.period + 2
    queued *= beats_for(code.k, geometry.message_bits)
    parts.append(_ram(RamShape(geometry.message_bits + 1, queued)))
    for station in layout.memories:
        parts += [*_station(station), *map(_ram, layout.rams(station))]
    return total(parts)


def _semi_parallel(model: DecoderModel, geometry: Geometry) -> list[Area]:
    lanes, words, bits = geometry.lanes, geometry.words, model.schedule.internal_bits
    banks, shared = _PATHS[model.kind](model, geometry, RamShape(lanes * bits, max(words // 2, 1)))
    path = [
        Area(lanes * (_element(bits - 1) + 7 * bits)),
        *[banks] * 2,
        *_transform(lanes, words // 2),  # The partial sums need memories like a transform's.
    ]
    return [
        _rom(RamShape(9, 2 * sum(1 for _ in leaves(model.schedule.root)))),
        *[_ram(RamShape(lanes * recovered_bits(model), words))] * 2,
        _ram(RamShape(geometry.message_bits + 1, words)),
        *path * model.list_size,
        *shared,
    ]


def _list_paths(model: DecoderModel, geometry: Geometry, bank: RamShape) -> tuple[Area, list[Area]]:
    """Between the paths lie a longer program, the sorter, the crossbars and the candidates."""
    paths, lanes = model.list_size, geometry.lanes
    for_each_pair = 140 + 1.75 * lanes * model.schedule.internal_bits
    candidates = _blocks(RamShape(paths * lanes, geometry.words))
    # A list's banks also hold the small nodes, which tips them into block RAM sooner.
    banks = _blocks(bank) if bank.depth >= DEEPEST_LUT_RAM else _ram(bank)
    return banks, [Area(1500 + paths**2 * for_each_pair, 5), candidates]


# For each kind of decoder: the area of one bank of a path's LLRs, and of what its paths share.
_PATHS = {"sc": lambda model, geometry, bank: (_ram(bank), []), "list": _list_paths}


def _station(station: Station) -> list[Area]:
    per_lane = _element(station.reach.bit_length()) + 2
    per_lane += sum(_LEAF_LUTS_PER_BIT[leaf.kind] for leaf in station.leaves)
    tables = RamShape(12, station.grid.slots), RamShape(6, station.combining.slots)
    flipping = [Area(100 + 25 * station.lanes, 1)] * bool(station.flipping and station.leaves)
    return [Area(60 + station.lanes * per_lane), *map(_rom, tables), *flipping]


def _element(magnitude_bits: int) -> int:
    """The LUTs of a processing element, which computes f or g for one pair of LLRs."""
    return max(12 * magnitude_bits - 13, 7)


def _transform(lanes: int, words: int) -> list[Area]:
    spans = (RamShape(lanes, 2 << level) for level in range(words.bit_length() - 1))
    return [total([Area(15 + lanes), _ram(span)]) for span in spans]


def _ram(shape: RamShape) -> Area:
    rows = beats_for(shape.depth, 16)
    return _cheaper(shape, 6 * rows * beats_for(shape.width, 4) + shape.width * (rows // 2))


def _rom(shape: RamShape) -> Area:
    return _cheaper(shape, shape.width * shape.depth / 10)


def _cheaper(shape: RamShape, luts: float) -> Area:
    return min(Area(luts), _blocks(shape), key=attrgetter("size"))


def _blocks(shape: RamShape) -> Area:
    blocks = min(
        beats_for(shape.width, width) * beats_for(shape.depth, depth)
        for width, depth in _BLOCK_RAM_SHAPES
    )
    return Area(0, blocks)

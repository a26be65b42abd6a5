"""The paths' metrics."""

from amaranth import Const, Module, Mux, Signal, Value

from ..llr import Planes
from ..parts import delayed, gated, wire
from .charges import charge_for, saturated
from .controls import Controls
from .leaves import Prices
from .ranking import first_among, picked, planes_of
from .slots import Slots
from .sorter import Sorter


def metric_order(
    m: Module,
    slots: Slots,
    controls: Controls,
    bits: int,
    prices: list[Prices],
    frozen: list[Planes],
) -> list[Value]:
    """Add up the metrics, and fork by them. Returns the paths' `precedence`, a clock late.

    `frozen` has each lane's charge for a frozen leaf, and is 0 in other steps.
    """
    metrics = slots.registers("metric", bits, reset=True)
    lowest = Signal(bits, name="lowest")
    paths, twins = [], []
    for module, metric, price, lanes in zip(slots.modules, metrics, prices, frozen, strict=True):
        planes = [delayed(module, plane, "frozen", reset=True) for plane in lanes]
        # No charge comes in the clock after a fork, when the lowest metric is taken off.
        change = charge_for(module, planes, bits) | (-lowest).as_unsigned()[: bits + 1]
        base = wire(
            module, (metric + delayed(module, change, "change", reset=True))[: bits + 1], "base"
        )
        staying = saturated(module, base + price.stay, bits, "staying")
        flip = wire(
            module, (price.flip + price.more)[: max(len(price.flip), len(price.more) + 1)], "flip"
        )
        flipping = saturated(module, base + flip, bits, "flipping")
        paths.append(wire(module, Mux(price.swap, flipping, staying), "path"))
        twins.append(wire(module, Mux(price.swap, staying, flipping), "twin"))

    order = Sorter(m, slots, controls, paths, twins).order
    moved = controls.now("fork")
    if controls.pipeline.fork_clocks > 1:
        twins = [
            delayed(module, twin, "twin") for module, twin in zip(slots.modules, twins, strict=True)
        ]
    else:
        moved = delayed(m, moved, "moved", reset=True)
    # A twin is never better than its path, so the best path is the same after the fork.
    best = gated(moved, first_among(Const(-1, slots.count).as_unsigned(), order))
    m.d.comb += lowest.eq(picked(wire(m, best, "best"), planes_of(m, metrics, "metrics")))
    for slot, module in enumerate(slots.modules):
        module.d.sync += metrics[slot].eq(slots.after_fork(slot, paths[slot], twins))
        with module.If(controls.now("finish")):
            module.d.sync += metrics[slot].eq(0)
    return order

"""The paths' metrics."""

from amaranth import Const, Module, Mux, Value

from ..llr import Planes
from ..parts import delayed, wire
from .charges import charged, saturated
from .controls import Controls
from .leaves import Leaves
from .ranking import first_among, picked, planes_of
from .slots import Slots
from .sorter import Sorter


def metric_order(
    m: Module,
    slots: Slots,
    controls: Controls,
    bits: int,
    leaves: Leaves,
    frozen: list[Planes],
) -> list[Value]:
    """Add up the metrics, and fork by them. Returns the paths' `precedence`, a clock late.

    `frozen` has each lane's charge for a frozen leaf, and is 0 in other steps.
    """
    metrics = slots.registers("metric", bits, reset=True)
    sums, paths, twins = [], [], []
    for module, metric, price in zip(slots.modules, metrics, leaves.prices, strict=True):
        staying = wire(module, metric + price.stay, "staying")
        flipping = wire(module, metric + price.flip + price.more, "flipping")
        path = wire(module, Mux(price.swap, flipping, staying), "path_sum")
        twin = wire(module, Mux(price.swap, staying, flipping), "twin_sum")
        sums.append((path, twin))
        paths.append(saturated(module, path, bits, "path"))
        twins.append(saturated(module, twin, bits, "twin"))

    order = Sorter(m, slots, controls, paths, twins, sums).order
    is_at_once, moved = controls.pipeline.fork_clocks == 1, controls.now("fork")
    if is_at_once:
        moved = delayed(m, moved, "moved", reset=True)
    # A twin is never better than its path, so the best path is the same after the fork.
    best = wire(m, first_among(Const(-1, slots.count).as_unsigned(), order), "best")
    lowest = wire(m, picked(best, planes_of(m, metrics, "metrics")), "lowest")
    if not is_at_once:
        twins = [
            wire(module, (delayed(module, twin, "priced_twin") - lowest)[:bits], "lowered_twin")
            for module, twin in zip(slots.modules, twins, strict=True)
        ]
    for slot, (module, metric) in enumerate(zip(slots.modules, metrics, strict=True)):
        planes = [delayed(module, plane, "frozen", reset=True) for plane in frozen[slot]]
        # The program brings no frozen leaf's charge in a clock that prices or lowers.
        own = Mux(moved, (metric - lowest)[:bits], charged(module, metric, planes))
        own = wire(module, Mux(leaves.pricing, paths[slot], own), "own_metric")
        module.d.sync += metric.eq(slots.after_fork(slot, own, twins))
        with module.If(controls.now("finish")):
            module.d.sync += metric.eq(0)
    return order

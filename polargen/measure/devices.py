"""What differs between the devices."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Device:
    title: str
    synthesis: str  # Yosys commands, with {top} for the module.
    # For each resource: patterns of Yosys cell types, and how many of it each cell takes.
    cells: Mapping[str, Mapping[str, int]]
    capacity: Mapping[str, int] = field(default_factory=dict)
    placer: tuple[str, ...] = ()
    placed_lut: str = ""  # The cell that nextpnr counts.

    def count(self, cell_counts: Mapping[str, int]) -> dict[str, int]:
        return {
            resource: sum(
                weight * number
                for pattern, weight in weights.items()
                for cell, number in cell_counts.items()
                if re.fullmatch(pattern, cell)
            )
            for resource, weights in self.cells.items()
        }

    def shortages(self, *designs: Mapping[str, int]) -> list[str]:
        needs = {name: sum(design[name] for design in designs) for name in self.capacity}
        return [
            f"{needs[name]} {name.replace('_', ' ')} of {most}"
            for name, most in self.capacity.items()
            if needs[name] > most
        ]


DEVICES = {
    "ecp5": Device(
        title="ECP5 LFE5U-85F, speed grade 8, out of context",
        # Wide LUTs cost up to eight LUT4s each, and are no faster once routed.
        synthesis="synth_ecp5 -nowidelut -top {top}",
        cells={
            "luts": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
            "flip_flops": {"TRELLIS_FF": 1},
            "block_rams": {"DP16KD|PDPW16KD": 1},
        },
        capacity={"luts": 83640, "flip_flops": 83640, "block_rams": 208},
        placer=(
            "nextpnr-ecp5",
            "--85k",
            "--speed",
            "8",
            "--package",
            "CABGA381",
            "--out-of-context",
        ),
        placed_lut="TRELLIS_COMB",
    ),
    "ice40": Device(
        title="iCE40 HX8K, with only the clock on a pin",
        # nextpnr-ice40 has no out-of-context mode, and most cores have more ports than it has pins.
        synthesis="synth_ice40 -top {top}; delete -port {top}/x:* {top}/aclk %d",
        cells={
            "luts": {"SB_LUT4": 1},
            "flip_flops": {"SB_DFF.*": 1},
            "block_rams": {"SB_RAM40_4K.*": 1},
        },
        capacity={"luts": 7680, "flip_flops": 7680, "block_rams": 32},
        placer=("nextpnr-ice40", "--hx8k", "--package", "ct256"),
        placed_lut="ICESTORM_LC",
    ),
    "xc7": Device(
        title="Xilinx 7-series",
        synthesis="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf -top {top}",
        cells={
            "luts": {
                r"LUT\d|INV|SRLC?\d+E|RAM(32|64)X1S": 1,
                "RAM(32|64)X1D|RAM128X1S": 2,
                "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
            },
            "flip_flops": {"FD.*": 1},
            "block_rams": {"RAMB18E1": 1, "RAMB36E1": 2},
        },
    ),
}

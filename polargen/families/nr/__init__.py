"""Cores for 5G NR, which take a new size with every block."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ...bundle.manifest import ROLES
from ...errors import InputError
from ...nr.size import Size
from ...options import PORT_WIDTHS, SIDE_PORTS, BuildOptions
from ...support.json_fields import Fields
from ...support.progress import Progress, Reporter
from ..interface import Builder, Conditions, Family, Printout, Sweep
from .manifest import NrBundle, NrManifest

WORD_LENGTHS = ("internal_bits", "path_metric_bits", "llr_scale")
_BY_THE_STANDARD = "the standard sets each block's code, from the size in its config beat"
_REASONS = {
    "arch": "NR cores are semi-parallel",
    "throughput": "their rate depends on each block's size; the datasheet gives the clocks",
    "lanes": "NR decoders have 16 lanes for each path",
    "keep_sc_path": "with NR's short CRCs, preferring the SC path would cost too many errors",
    "channel": "NR cores serve any channel; give it to `polargen curve`",
    "budget": "NR cores have no bound; `polargen curve` measures their error rate",
    **dict.fromkeys(("retries", "max_latency"), "NR cores are semi-parallel, and use a list"),
    **dict.fromkeys(("llr_bits", "hard_input"), "every size takes the same 8-bit LLRs"),
}
# These say what NR cores do anyway.
_HARMLESS = {"arch": "semi-parallel", "lanes": 16, "llr_bits": 8, "retries": 0}


class NrFamily(Family[NrBundle]):
    kind = NrManifest.kind
    chosen_by = ("nr",)
    options = frozenset(
        (
            "nr",
            "encoder_links",
            "decoder_links",
            "rntis",
            "list",
            *PORT_WIDTHS,
            *WORD_LENGTHS,
            *SIDE_PORTS,
        )
    )
    how_to_choose = "--rntis, --encoder-links and --decoder-links are for 5G NR cores; add --nr all"

    def objection(self, name: str, value: Any) -> str | None:
        is_harmless = value is False or value == _HARMLESS.get(name)
        return None if is_harmless else _REASONS.get(name, _BY_THE_STANDARD)

    def builder(self, options: BuildOptions, reporter: Reporter) -> Builder:
        from .building import NrBuilder

        return NrBuilder(options, reporter)

    def read(self, folder: Path, fields: Fields) -> NrBundle:
        return NrBundle(folder, NrManifest.from_json(fields), fields)

    def simulation(self, bundle: NrBundle, conditions: Conditions) -> Callable[..., Fields]:
        from .simulation import simulate_nr

        sizes = _checked_sizes(bundle, conditions, ROLES)
        if conditions.channels:
            raise InputError(
                "for NR cores, sim picks each block's noise and measures no error rate; "
                "give the channel to `polargen curve --engine rtl --size LINK:A,E`"
            )
        return partial(simulate_nr, bundle, sizes=sizes)

    def describe_simulation(self, bundle: NrBundle, result: Fields) -> Printout:
        def blocks(role: str) -> str:
            count = len(result[role]["sizes"])
            return f"{result[role]['blocks']} blocks, of {count} size{'s' * (count != 1)}"

        marked = f"{result['crc_failures']} were too noisy or faint to pass"
        rows = [
            ("Encoder", blocks("encoder")),
            ("Decoder", f"{blocks('decoder')}; {marked}"),
            ("Mismatches", f"{result['mismatches']} against the bit-exact models"),
        ]
        return Printout(f"{bundle.name}, in {result['simulator']}, plain method", rows)

    def sweep(self, bundle: NrBundle, conditions: Conditions) -> Sweep:
        from .curve import NrSweep

        return NrSweep(
            bundle, _checked_sizes(bundle, conditions, ("decoder",)), conditions.channels
        )

    def page(self, bundle: NrBundle, progress: Progress) -> str:
        from .page import report_page

        return report_page(bundle)


def _checked_sizes(bundle: NrBundle, conditions: Conditions, roles: tuple[str, ...]) -> list[Size]:
    if conditions.codes:
        raise InputError("--code is for cores built with --rates; NR cores take --size")
    sizes = bundle.manifest.checked_sizes(conditions.sizes, roles)
    if conditions.method != "plain":
        raise InputError(
            f"--method {conditions.method} needs a decoder that keeps the SC path and has its "
            "density evolution, and 5G NR cores have neither; use --method plain"
        )
    return sizes

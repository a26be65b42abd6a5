"""From the options of --helper-data to its bundle. The code is found as a fixed one's is."""

from dataclasses import replace
from pathlib import Path

from ...construction.request import Request
from ...errors import InputError
from ...options import BuildOptions
from ...support.progress import Reporter
from ..fixed.building import BudgetBuilder, Design
from ..interface import Generated
from .manifest import IMPLIED, HelperDataBundle, HelperDataManifest


class HelperDataBuilder(BudgetBuilder):
    _bundle = HelperDataBundle
    _manifest: HelperDataManifest

    def __init__(self, options: BuildOptions, reporter: Reporter) -> None:
        family = getattr(options.channel, "family", None) or options.channel.partition(":")[0]
        if family.strip().lower() != "bsc":
            raise InputError(
                "a reading is bits, so --helper-data needs a BSC, as in --channel bsc:0.15 for a "
                "reading in which 15% of the bits change"
            )
        lanes = 1 if options.lanes is None else options.lanes
        super().__init__(replace(options, **IMPLIED, lanes=lanes, bit_reversed=False), reporter)

    def warn(self) -> None:
        super().warn()
        if not self._manifest.code.crc:
            self._reporter.warn(
                "with no CRC, a failure goes unseen: the decoder gives a wrong key and does not "
                "mark it; add --crc crc16, or check the key where it is used"
            )
        if doubt := self._manifest.entropy_warning:
            self._reporter.warn(doubt)

    def describe(self, folder: Path) -> tuple[list[tuple[str, str]], list[str]]:
        (rows, notes), manifest = super().describe(folder), self._manifest
        code, secret = manifest.code, "all of the key if there is no bias; give yours with --bias"
        if manifest.bias:
            secret = f"at least {manifest.entropy} bits, with {100 * manifest.bias:g}% ones"
        sizes = f"{code.k} bit{'s' * (code.k > 1)}, from {code.length} read"
        sizes += f" and {manifest.helper_bits} of helper data"
        return [("Key", sizes), ("Entropy", secret), *rows], notes

    def _meets_budget(self, request: Request) -> bool:
        return request.length != request.k and super()._meets_budget(request)

    def _contents(self, design: Design) -> Generated:
        from .contents import files_of, make_cores

        construction, hardware, decoder, _ = design
        manifest, cores = make_cores(construction, hardware, decoder, self._options.bias)
        self._manifest = self._with_record(manifest)
        return Generated(self._manifest, files_of(self._manifest, cores))

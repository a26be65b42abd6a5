"""`polargen sim` for NR cores."""

from typing import Any

from ...bundle.benches import NR_ENTRIES, bench_files
from ...measure.cosim import Result, require_tools, run_benches
from ...nr.size import Size
from .manifest import NrBundle


def simulate_nr(bundle: NrBundle, *, sizes: list[Size], **options: Any) -> dict[str, Any]:
    require_tools(options["simulator"])
    arguments = [f"--size={size}" for size in sizes]
    return run_benches(bundle, bench_files(NR_ENTRIES), arguments, _plain, **options)


def _plain(result: Result) -> Result:
    return result | {"method": "plain"}

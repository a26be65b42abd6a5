"""What stands in for a bundle's generated files when the benches run in a checkout."""

from pathlib import Path

from polargen.bundle.benches import harness_files
from polargen.families import open_bundle


def harness_of(bundle: Path) -> dict[str, str]:
    return harness_files(open_bundle(bundle).manifest)

"""Running simulators on a bundle, and judging what they count."""

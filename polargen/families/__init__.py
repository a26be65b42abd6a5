"""Each kind of core: its options, manifest, files, simulation, curve and page."""

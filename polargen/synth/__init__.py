"""Measuring a bundle's area and clock rate with Yosys and nextpnr."""

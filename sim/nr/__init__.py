"""The benches for the 5G NR cores."""

"""The benches for the cores of one fixed code."""

"""The benches of helper-data cores. Most are a fixed code's, with a checker of their own."""

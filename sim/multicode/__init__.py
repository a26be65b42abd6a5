"""The benches for cores that hold several codes."""

"""Blocks and arithmetic that more than one core or architecture uses."""

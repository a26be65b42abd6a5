"""Designing several codes for one pair of cores."""

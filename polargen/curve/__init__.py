"""Measuring error rates over a range of noise."""

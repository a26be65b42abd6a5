"""Cores for 5G NR, which take a new size with every block."""

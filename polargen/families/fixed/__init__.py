"""Cores for one code, which is chosen when they are built."""

"""This machine and this installation: cores, caches, compiled kernels and data files."""

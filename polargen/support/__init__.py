"""What knows nothing of polar codes: files, caches, compiled kernels and outside tools."""

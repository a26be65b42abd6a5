"""--throughput: choosing the smallest cores that reach a rate."""

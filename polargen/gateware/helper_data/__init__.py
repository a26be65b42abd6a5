"""Cores that regain a key from a noisy reading. Each holds an ordinary core, and wipes it."""

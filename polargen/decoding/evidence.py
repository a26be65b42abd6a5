"""Marking a frame that has too few non-zero LLRs for its CRC to mean anything.

An LLR of 0 decides for bit 0, so a dead or faint input decodes to a word of nearly all zeros, and
the all-zero word passes a CRC. But m non-zero LLRs have only 2^m patterns of signs, so fewer than
K cannot settle the K bits of a message and its CRC. Such a frame is marked, whatever it decodes to.
"""

import math

import numpy as np


def min_nonzero_llrs(sent_bits: int, payload_bits: int, crc_bits: int) -> int:
    """The fewest that may pass: K, or less near rate 1, where a CRC can fill in a few zeros."""
    return min(payload_bits, sent_bits - (crc_bits + 1) // 2) if crc_bits else 0


def cost_of_marking(zero_chance: float, sent_bits: int, payload_bits: int, needed: int) -> float:
    """What SC's upper bound must gain to cover the right frames that are marked.

    With m non-zero LLRs, SC guesses K uniform bits at most once in 2^(K − m). The bound counts all
    the rest of those frames as lost already.
    """
    if not (needed and zero_chance):
        return 0.0
    zero_chance, m = min(zero_chance, 1 - 2.0**-53), np.arange(needed)
    log_ways = np.append(0, np.log((sent_bits - m[:-1]) / m[1:]).cumsum())
    log_chance = log_ways + m * math.log1p(-zero_chance) + (sent_bits - m) * math.log(zero_chance)
    # A sum of a million logarithms keeps far more digits than this margin needs.
    return 1.001 * float(np.exp(log_chance + (m - payload_bits) * math.log(2)).sum())

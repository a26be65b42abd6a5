"""Drawing only frames on which SC goes wrong, to measure errors that are too rare to wait for.

Work with LLRs times their true bits' signs, as decoding/bound.py does. Let p be a leaf's chance of
being wrong with a correct past, and S, the *weight*, the sum over the leaves.

1. Pick a leaf with the chance p / S, and draw a codeword and its LLRs given that it is wrong.
2. Climb to the root, drawing each pair of LLRs given what f or g made of them. Different lanes come
   from different code bits, so these draws are independent.
3. Decode. The frame *counts* if the picked leaf is the first that SC gets wrong.

A frame on which SC fails has one first wrong leaf, so it is drawn and counts with 1 / S times its
true chance. A decoder that is right whenever SC is therefore has a block error of S times the
chance of an error that counts. This is the estimator of Karp and Luby, with a binomial count.
"""

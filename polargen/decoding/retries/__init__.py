"""Decoding again, with other decisions, the frames that fail their CRC."""

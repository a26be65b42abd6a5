"""Codes in other tools' files: reading frozen sets, and exporting them."""

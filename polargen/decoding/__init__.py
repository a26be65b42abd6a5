"""The decoding schedule and its readers in software: the bit-exact model and the exact bound."""

"""Decoders in software: their schedule, their bit-exact models and their exact bounds."""

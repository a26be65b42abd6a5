"""The semi-parallel decoder: a row of processing elements that runs a compiled program."""

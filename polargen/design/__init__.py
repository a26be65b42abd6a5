"""Choosing the code, the word lengths, the forks, the lanes and the architecture."""

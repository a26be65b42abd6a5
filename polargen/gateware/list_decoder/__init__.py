"""The list decoder: a semi-parallel datapath for each path, all in lockstep.

Each path lives in a *slot*. At a *fork* each path offers a *twin*, which has one choice flipped,
and a twin that survives takes the slot of a path that does not. A *charge* is what a frozen leaf
adds to a path's metric. decoding/list_model.py is the specification.
"""

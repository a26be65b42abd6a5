"""The list decoder: a semi-parallel datapath for each path, all in lockstep."""

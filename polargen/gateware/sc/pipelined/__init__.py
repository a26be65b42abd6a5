"""The pipelined decoder: a station for each level of the tree, and many frames among them."""

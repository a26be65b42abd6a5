"""Cores for several codes. They have a fixed code's datapath, between stages that follow the code.

decoding/multicode.py says how every code fits one tree.
"""

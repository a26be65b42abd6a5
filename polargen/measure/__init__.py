"""Measuring a decoder: its error rate, its Verilog in a simulator, and its area."""

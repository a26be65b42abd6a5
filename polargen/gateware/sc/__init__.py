"""The successive-cancellation decoders: semi-parallel, pipelined and unrolled."""

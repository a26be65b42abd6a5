"""Rate matching in the encoder, and its undoing in the decoder."""

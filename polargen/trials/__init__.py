"""Random frames through a channel and a model of the decoder, quickly."""

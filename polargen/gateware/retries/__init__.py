"""The stages round a pipelined engine that give its spare slots to retries."""

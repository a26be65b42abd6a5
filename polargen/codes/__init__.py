"""A code as a plain value: the whole chain from a message to the bits that are sent."""

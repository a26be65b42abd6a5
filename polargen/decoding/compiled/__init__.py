"""The models again, compiled to decode 64 frames at a time."""

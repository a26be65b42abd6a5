"""What `polargen sim --method conditional` adds, which is as for a fixed code."""

from fixed.bench_conditional import drawn_frames, plain_frames_where_errors_show

__all__ = ["drawn_frames", "plain_frames_where_errors_show"]

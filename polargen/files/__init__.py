"""Reading and writing text files: plain, JSON, and from templates."""

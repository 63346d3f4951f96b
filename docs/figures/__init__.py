"""Keeps the manual true: `python -m docs.figures` redraws its figures and rewrites its numbers from real encodes."""

"""The bench: it interleaves whole encodes, and saves their results as they finish."""

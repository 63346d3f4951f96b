"""The bench: whole encodes, taking turns, saved as they finish."""

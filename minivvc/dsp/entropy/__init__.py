"""The twins of CABAC, of residual coding, and of the slice writers."""

"""The page of `minivvc inspect`."""

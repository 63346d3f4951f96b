"""Video in and out through PyAV: the only place that knows containers and pixel formats."""

"""What only plugins need: compiling at the first call, checked indices and classes."""

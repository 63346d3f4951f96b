"""What only plugins need: compiling at the first call, checked runs and classes."""

"""What only plugins need: compiling at the first call, checked runs, classes, and short errors."""

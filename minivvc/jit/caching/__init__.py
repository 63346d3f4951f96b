"""Compiling once: machine code on disk, filed under all that went into it."""

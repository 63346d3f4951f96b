"""What surrounds an encode: its output files, worker processes, timing and verification."""

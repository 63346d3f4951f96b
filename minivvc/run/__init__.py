"""What surrounds an encode: its options, output files, worker processes, timing and verification.

Start with `encoding.py`, which drives the encoder over a clip, and hands each coded picture to `writer.py`.

- `flags` and `sequence_file` read the options, from a command line or a .cfg file.
- `outputs` makes the files, and `stats` fills one of them.
- `parallel` divides the clip among processes, and `workers` runs them.
- `verification` compares FFmpeg's pictures with ours. If they differ, `diagnosis` finds the cause.
- `timing` measures CPU time, and `host` leaves the caller's process as it was.
"""

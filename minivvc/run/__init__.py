"""What surrounds an encode: its options, output files, worker processes, timing and verification.

Start with `encoding.py`, which drives the encoder over a clip, and hands each coded picture to `writer.py`.

- `flags` and `sequence_file` read the options, from a command line or a .cfg file.
- `outputs` makes the files, and `stats` and `trace` fill two of them.
- `jobs` chooses how many processes to use, `parallel` divides the clip among them, and `workers` runs them.
- `verification` compares FFmpeg's pictures with ours. If they differ, `diagnosis` and `bisection` find the cause.
- `timing` measures CPU time, and `host` leaves the caller's process as it was.
"""

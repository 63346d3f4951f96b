"""The compiled sample loops of the tuned encoder. DSP stands for digital signal processing, as in FFmpeg and dav1d.

Each module here is the twin of a definition in `standard` or `bitstream`, and names it. A twin gives the same results,
far faster, so read the definition first. `search` has the loops that only an encoder needs.

The twins share three tricks:

- They use SIMD, through `jit.lanes` and `jit.pairs`, and so work on eight or sixteen samples at a time.
- They allocate nothing. Results go into an `out` argument, and working arrays (`scratch`) are on the stack. Both may be
  larger than the block, because a loop always finishes its eight samples.
- They never test for the edge of the picture. Stored planes have a border, which `border` describes.

Tables and rules about single numbers exist only in the definitions. `inline(rule)` compiles such a rule into a twin.
"""

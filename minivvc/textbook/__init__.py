"""A whole H.266 codec that can be read in one sitting. It needs only NumPy, and FFmpeg plays its streams.

Read the files in this order:

1. `encoder.py` goes from frames to pictures, and from a picture to its blocks.
2. `block.py` chooses how to predict one block, and codes what the prediction misses.
3. `reconstruction.py` turns those choices into samples. The encoder and the decoder both run it.
4. `merge.py` ranks the merge candidates, and lets a strategy search for MMVD candidates.
5. `strategies.py` has the MMVD strategies of Feng et al., which also run in the tuned encoder.
6. `decoder/` reads the choices back from the bits.

The arithmetic is in `minivvc.standard`, and the syntax is written by `minivvc.bitstream`.
"""

from minivvc.textbook.decoder.stream import decode
from minivvc.textbook.encoder import encode
from minivvc.textbook.strategies import fast123, full, proposed

__all__ = ["decode", "encode", "fast123", "full", "proposed"]

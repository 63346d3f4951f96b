"""A whole H.266 encoder that can be read in one sitting. It needs only NumPy, and FFmpeg plays its streams.

Read the four files in this order:

1. `encoder.py` goes from frames to pictures, and from a picture to its blocks.
2. `block.py` chooses how to predict one block, and codes what the prediction misses.
3. `merge.py` ranks the merge candidates, and lets a strategy search for MMVD candidates.
4. `strategies.py` has the MMVD strategies of Feng et al., which also run in the tuned encoder.

They make only the decisions. The arithmetic is in `minivvc.standard`, and the syntax is in `minivvc.bitstream`.
"""

from minivvc.textbook.encoder import encode
from minivvc.textbook.strategies import fast123, full, proposed

__all__ = ["encode", "fast123", "full", "proposed"]

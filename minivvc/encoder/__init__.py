"""The tuned encoder. Start with `encoder.py`, which goes from frames to pictures, and then `picture.py`, for CTUs.

`lookahead` plans the pictures beforehand, `search` decides about each block, and `ratecontrol` meets a bit rate.
"""

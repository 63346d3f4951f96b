"""The decisions about one block: the coding tree, merge, motion, intra, and the RD check that judges them.

All of it is compiled, except for the constructors that run once for a picture. Start with `tree.py` and `modes.py`.
"""

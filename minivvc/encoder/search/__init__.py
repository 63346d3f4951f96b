"""The decisions about one block: the coding tree, merge, motion, intra, and the RD check that judges them."""

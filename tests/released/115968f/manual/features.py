# features.py
import numpy as np

from minivvc.strategy import Kind, compilable


@compilable
def features(block, base):
    """How far the base is behind the best, its error in bits, and what the parent chose."""
    parent = block.parent
    parent_is_mmvd = parent is not None and parent.kind == Kind.MMVD
    return np.log(base.cost / block.best_cost), np.log(1 + base.satd / block.bit_cost), 1.0 * parent_is_mmvd


def columns(block):
    """Return the features of both bases. A block with only one base has NaN for the other."""
    table = np.full((2, 3), np.nan)
    for base in block.bases:
        table[base.index] = features(block, base)
    return {"bases": table}

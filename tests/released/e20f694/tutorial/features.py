# features.py
import numpy as np

from minivvc.strategy import compilable


@compilable
def features(cost, best_cost, satd, bit_cost, parent_is_mmvd):
    """How far the base is behind the best, how many bits its error is worth, and what the parent chose."""
    return np.log(cost / best_cost), np.log(1 + satd / bit_cost), 1.0 * parent_is_mmvd

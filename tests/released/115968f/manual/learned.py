# learned.py
from pathlib import Path

import numpy as np
from features import features

from minivvc.strategy import DIRECTIONS, STEPS, MmvdSearch, mmvd_strategy

WEIGHTS = np.load(Path(__file__).with_name("weights.npy"))


@mmvd_strategy(compiled=True)
def learned(block: MmvdSearch, *, threshold: float = 0.15) -> None:
    """Search a base only if the model expects it to win."""
    for base in block.bases:
        a, b, c = features(block, base)
        if WEIGHTS[0] * a + WEIGHTS[1] * b + WEIGHTS[2] * c + WEIGHTS[3] > threshold:
            for step in STEPS:
                for direction in DIRECTIONS:
                    block.evaluate(base, step, direction)

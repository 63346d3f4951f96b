"""The search of all 64 candidates, which the audit and the inspector take as the truth."""

import numpy as np
from numpy.typing import NDArray

from minivvc.standard.mmvd import DIRECTIONS, STEPS
from minivvc.strategy.declaring import mmvd_strategy
from minivvc.strategy.loader import load
from minivvc.strategy.search import MmvdSearch
from minivvc.strategy.stage import Stage


@mmvd_strategy(compiled=True)
def full(block: MmvdSearch) -> None:
    for base in block.bases:
        for step in STEPS:
            for direction in DIRECTIONS:
                block.evaluate(base, step, direction)


EXHAUSTIVE = load(full)


def true_costs(stage: Stage) -> NDArray[np.float64]:
    """By base, step and direction; NaN where there is no such base. The stage is left as it was."""
    with stage.aside():
        EXHAUSTIVE.run(stage)
        return stage.views["costs"].copy()

"""An MMVD search of your own."""

import numpy as np

from minivvc.strategy import DIRECTIONS, MARGIN, Base, MmvdSearch, mmvd_strategy

WHOLE_STEPS = (2, 3, 4)  # of one, two and four samples, which need no filter


@mmvd_strategy
def mine(block: MmvdSearch) -> None:
    """Guess each candidate's error from whole samples, and evaluate only the five that look best."""
    guesses = []
    for base in block.bases:
        residual = block.original.astype(int) - base.prediction
        for direction in DIRECTIONS:
            one, two, four = (change(base, step, direction) for step in WHOLE_STEPS)
            errors = np.abs(residual - np.array([one / 4, one / 2, one, two, four])).sum(axis=(1, 2))
            guesses += [(error, base, step, direction) for step, error in enumerate(errors)]
    for _, base, step, direction in sorted(guesses, key=lambda guess: guess[0])[:5]:
        block.evaluate(base, step, direction)


def change(base: Base, step: int, direction: int) -> np.ndarray:
    """Return about how much a candidate changes the base's prediction."""
    height, width = base.prediction.shape
    total = np.zeros((height, width))
    for reference, weight, (x, y) in zip(base.references, base.weights, base.offsets[step][direction], strict=True):
        if reference is not None:
            left, top = MARGIN + round(x / 16), MARGIN + round(y / 16)
            moved = reference[top : top + height, left : left + width].astype(int)
            total += weight / 8 * (moved - reference[MARGIN:-MARGIN, MARGIN:-MARGIN])
    return total

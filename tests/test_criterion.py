"""The paper's criterion, against a 2-tap prediction written out plainly."""

from itertools import product

import numpy as np
import pytest

from minivvc.strategy import MARGIN, Direction
from minivvc.testing import best_candidate, evaluated, shifted_block
from minivvc_strategies import Criterion, search
from minivvc_strategies.paper import fast123, proposed


def two_tap(window, x, y, shape):
    """The block at (x, y) sixteenths of a sample from the window's origin, by bilinear interpolation."""
    (left, i), (top, j) = divmod(x, 16), divmod(y, 16)

    def at(down, right):
        return window[MARGIN + top + down :, MARGIN + left + right :][: shape[0], : shape[1]].astype(float)

    return ((16 - j) * ((16 - i) * at(0, 0) + i * at(0, 1)) + j * ((16 - i) * at(1, 0) + i * at(1, 1))) / 256


def plain_response(block, step, direction, cross, symmetric):
    base, size, total = block.bases[0], block.original.shape, 0.0
    residual = block.original - base.prediction
    region = (np.s_[size[0] // 2, :] if direction < 2 else np.s_[:, size[1] // 2]) if cross else np.s_[:, :]
    for window, vector, weight, (dx, dy) in zip(
        base.references, base.motion, base.weights, base.offsets[step][direction], strict=False
    ):
        if window is None:
            continue
        x, y = vector.x % 16, vector.y % 16
        phase, d = (x, dx) if direction < 2 else (y, dy)
        if abs((phase + d) // 16) > 1:
            return np.nan
        sign = -1 if symmetric and (phase + d) // 16 != 0 and (phase - d) // 16 == 0 else 1
        change = two_tap(window, x + sign * dx, y + sign * dy, size) - two_tap(window, x, y, size)
        total += sign * weight / 8 * (residual * change)[region].sum()
    return total


CASES = [((1,), (4, 4)), ((1, -1), (4, 4)), ((-3, 4), (5, 3)), ((8, -1), (3, 5)), ((1, 2), (-2, 10))]


@pytest.mark.parametrize(("distances", "weights"), CASES)
def test_every_phase_and_offset(distances, weights):
    phases = [(n, (7 * n + turn) % 16) for n in range(16) for turn in (0, 5)]
    verdicts = 0
    for seed, (x, y) in enumerate(phases):
        block = shifted_block(
            0.3,
            -0.4,
            size=(8 << seed % 4, 8 << seed // 4 % 4),
            distances=distances,
            weights=weights,
            vector=(x - 32, y + 16),
            seed=seed,
        )
        for options, step in product(product((False, True), repeat=3), range(4)):
            criterion, base = Criterion(*options), block.bases[0]
            ours = [criterion.responses(base, at) for at in (step, step + 1)]
            assert criterion.skipped(base, step) == tuple(tuple(np.flatnonzero(np.array(row) <= 0)) for row in ours)
            plain = [
                [plain_response(block, at, direction, *options[:2]) for direction in Direction]
                for at in (step, step + 1)
            ]
            np.testing.assert_allclose(ours, plain, rtol=1e-9, atol=1e-6)
            verdicts += np.isfinite(ours[0]).sum()
    assert verdicts == len(phases) * 8 * 3 * 4  # a verdict for steps 0 to 2, and none for step 3


@pytest.mark.parametrize(
    ("direction", "distances", "cross"), list(product(Direction, [(1,), (1, -1), (-2, 4)], (True, False)))
)
def test_a_quarter_sample_shift_keeps_its_direction_and_skips_the_opposite(direction, distances, cross):
    shift = [(0.25, 0), (-0.25, 0), (0, 0.25), (0, -0.25)][direction]
    block, unpruned = (shifted_block(*shift, size=32, distances=distances, vector=(5, 14)) for _ in range(2))
    proposed(block, cross=cross)
    fast123(unpruned)
    assert best_candidate(block) == best_candidate(unpruned) == (0, 0, direction)
    assert (0, 0, direction ^ 1) in evaluated(unpruned).keys() - evaluated(block).keys()


def test_a_subclass_decides_what_is_skipped():
    class Leftward(Criterion):
        def skipped(self, base, step):
            return (Direction.RIGHT, Direction.DOWN, Direction.UP), tuple(Direction)

    search(block := shifted_block(0.25), criterion=Leftward())
    assert list(evaluated(block)) == [(0, step, Direction.LEFT) for step in (0, 2, 4, 6)]

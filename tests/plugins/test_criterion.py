"""The shipped criterion, against the textbook encoder's."""

from itertools import product

import numpy as np
import pytest

from minivvc.strategy import Direction
from minivvc.testing import best_candidate, evaluated, shifted_block
from minivvc.textbook.strategies import response
from minivvc_strategies import Criterion
from minivvc_strategies.paper import fast123, proposed

CASES = [((1,), (4, 4)), ((1, -1), (4, 4)), ((-3, 4), (5, 3)), ((8, -1), (3, 5)), ((1, 2), (-2, 10))]


@pytest.mark.parametrize(("distances", "weights"), CASES)
def test_every_phase_and_offset(distances, weights):
    phases = [(n, (7 * n + sum(distances)) % 16) for n in range(16)]
    verdicts = 0
    for seed, (x, y) in enumerate(phases):
        block = shifted_block(
            0.3,
            -0.4,
            width=8 << seed % 4,
            height=8 << seed // 4 % 4,
            distances=distances,
            weights=weights,
            vector=(x - 32, y + 16),
            seed=seed,
        )
        for options, step in product(product((False, True), repeat=3), range(4)):
            criterion, base = Criterion(*options), block.bases[0]
            ours = [criterion.responses(base, at) for at in (step, step + 1)]
            plain = [
                [response(block, base, at, direction, *options[:2]) for direction in Direction]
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
    block, unpruned = (
        shifted_block(*shift, width=32, height=32, distances=distances, vector=(5, 14)) for _ in range(2)
    )
    proposed(block, cross=cross)
    fast123(unpruned)
    assert best_candidate(block) == best_candidate(unpruned) == (0, 0, direction)
    assert (0, 0, direction ^ 1) in evaluated(unpruned).keys() - evaluated(block).keys()

# test_nearest.py
from nearest import nearest

from minivvc.strategy import Direction
from minivvc.testing import best_candidate, evaluated, shifted_block


def test_half_a_sample_down():
    block = shifted_block(y=0.5, distances=(1, -1))
    nearest(block)
    assert best_candidate(block) == (0, 1, Direction.DOWN)  # base, step, direction
    assert len(evaluated(block)) == 8

# test_mine.py
from calm import calm
from nearest import nearest

from minivvc.strategy import Direction, Kind
from minivvc.testing import best_candidate, decided, evaluated, shifted_block


def test_half_a_sample_down():
    nearest(block := shifted_block(y=0.5, width=32, height=8, distances=(1, -1)))
    assert best_candidate(block) == (0, 1, Direction.DOWN)  # base, step, direction
    assert len(evaluated(block)) == 8


def test_no_long_steps_beside_a_skip():
    calm(block := shifted_block(x=1, left=decided(Kind.MERGE, skip=True)))
    assert max(step for _, step, _ in evaluated(block)) == 1

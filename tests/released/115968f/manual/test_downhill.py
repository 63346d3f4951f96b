from minivvc_downhill import downhill

from minivvc.strategy import Direction
from minivvc.testing import best_candidate, evaluated, shifted_block


def test_it_finds_a_known_shift():
    block = shifted_block(x=-1, width=32, height=8)  # one sample to the left is step 2
    downhill(block)
    assert best_candidate(block) == (0, 2, Direction.LEFT)


def test_the_option_limits_the_steps():
    block = shifted_block(x=-1)
    downhill(block, steps=1)
    assert len(evaluated(block)) == 4

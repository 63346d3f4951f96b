"""Every picture structure against a decoder's picture buffer, simulated plainly."""

from fractions import Fraction

import pytest

from minivvc.encoder.options import MAX_GOP, Options
from minivvc.encoder.planning.gop import plan_group
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.setup import set_up
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.loader import load


@pytest.mark.parametrize("preset", PRESETS)
def test_every_gop_keeps_the_promises_of_its_sps(preset):
    for gop, low_delay in [*((gop, False) for gop in range(1, MAX_GOP + 1)), (1, True)]:
        options = Options(preset=preset, gop=gop, low_delay=low_delay, intra_period=1000)
        setup = set_up(options, load("off"), VideoFormat(16, 16, Fraction(25), 10))
        sequence = setup.sequence
        assert sequence.dpb_size <= 8  # what every level allows at its largest picture size
        for last_length in {1, 2, 3, gop // 2, gop - 1, gop} & {*range(1, gop + 1)}:
            keys, layers, held, due = [0], {0: 0}, {0}, 1
            for length in [gop] * max(2, 20 // gop) + [last_length]:
                plans, keys = plan_group(keys, length, setup.effort.references, low_delay)
                for header, _ in plans:
                    active = {*header.references[0], *header.references[1]}
                    assert active | {*header.kept} <= held
                    assert all(layers[poc] <= header.temporal_id <= sequence.reorder for poc in active)
                    waiting = {poc for poc in layers if poc >= due}
                    assert len(waiting) <= sequence.reorder
                    held, layers[header.poc] = active | {*header.kept, header.poc}, header.temporal_id
                    assert len(held | waiting) <= sequence.dpb_size, (gop, header)
                    while due in layers:
                        due += 1
            assert due == len(layers)

"""Every picture structure against a decoder's picture buffer and H.266 8.3.2, simulated plainly."""

import random
from fractions import Fraction

import pytest

from minivvc.encoder.config import configure
from minivvc.encoder.gop import GopPlanner
from minivvc.encoder.options import MAX_GOP, Options
from minivvc.encoder.presets import PRESETS
from minivvc.standard.picture import PictureType
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.finding.loader import load

LEADING = (PictureType.RASL, PictureType.RADL)


def any_plans(config, seed):
    """GOPs of full and of other lengths, in any order, some of which end on a CRA or an IDR."""
    planner, dice = GopPlanner(config.effort.references, config.options.low_delay), random.Random(seed)
    plans = planner.restart(0)
    for _ in range(12):
        key = planner.last + dice.choice([config.gop, config.gop, 1, dice.randint(1, config.gop)])
        plans += planner.restart(key) if dice.random() < 0.2 else planner.add(key, is_intra=dice.random() < 0.3)
    return plans


@pytest.mark.parametrize("preset", PRESETS)
def test_every_gop_keeps_the_promises_of_its_sps(preset):
    for gop, low_delay in [*((gop, False) for gop in range(1, MAX_GOP + 1)), (1, True)]:
        options = Options(preset=preset, gop=gop, low_delay=low_delay, intra_period=1000, open_gop=True)
        config = configure(options, load("off"), VideoFormat(16, 16, Fraction(25), 10))
        sequence = config.sequence
        assert sequence.dpb_size <= 8  # what every level allows at its largest picture size
        layers, due = {}, 0
        for _, header, *_ in any_plans(config, gop):
            if header.type in (PictureType.IDR, PictureType.IDR_W_RADL):
                assert due == len(layers) and header.poc < 2**sequence.poc_bits
                layers, held, due, intra, last_key = {}, set(), 0, [0], header.poc
            active = {*header.references[0], *header.references[1]}
            named = active | {*header.kept}
            assert named <= held
            assert all(layers[poc] <= header.temporal_id <= sequence.reorder for poc in active)
            assert (header.type in LEADING) == (header.poc < intra[-1])
            # Nothing reaches back past an intra picture, but the next one and its leading pictures past one.
            assert all(poc >= intra[-2 if header.type in LEADING else -1] for poc in named)
            waiting = {poc for poc in layers if poc >= due}
            assert len(waiting) <= sequence.reorder
            held, layers[header.poc] = named | {header.poc}, header.temporal_id
            assert len(held | waiting) <= sequence.dpb_size, (gop, header)
            in_use = held | waiting | {last_key}  # clause C.4
            assert max(in_use) - min(in_use) < 2**sequence.poc_bits / 2, (gop, header)
            last_key = header.poc if header.temporal_id == 0 and header.type not in LEADING else last_key
            intra += [header.poc] * header.is_intra
            while due in layers:
                due += 1
        assert due == len(layers)

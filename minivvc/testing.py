"""Unit-test a strategy on one block whose true shift is known, without an encode.

block = shifted_block(x=0.25)
my_strategy(block)
assert best_candidate(block) == (0, 0, Direction.RIGHT)

From `shifted_block` on, and until an encode starts, compiled code checks its indices and its arguments' types.
"""

from fractions import Fraction

import numpy as np
from scipy.ndimage import gaussian_filter

from minivvc.bitstream.contexts import initial_contexts
from minivvc.encoder.context import Context
from minivvc.encoder.gop import Plan
from minivvc.encoder.kernels.inter import measure
from minivvc.encoder.options import Options
from minivvc.encoder.rates import rate_at
from minivvc.encoder.setup import set_up
from minivvc.encoder.workspace import SIZES, Workspace
from minivvc.errors import UsageError
from minivvc.frame import Frame
from minivvc.standard.mmvd import NO_OFFSETS, Direction, scaled_offsets
from minivvc.standard.motion import BCW_WEIGHTS, UNUSED, Motion, Vector
from minivvc.standard.picture import Slice
from minivvc.standard.unit import Block
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.loader import Strategy
from minivvc.strategy.search import FIRST_MERGE, Base, MmvdSearch, outcome, split_number

__all__ = ["best_candidate", "evaluated", "shifted_block"]

_SIDE, _POC = 192, 128
Candidate = tuple[int, int, Direction]  # base index, step, direction


def shifted_block(
    x: float = 0.0,
    y: float = 0.0,
    *,
    size: int = 16,
    distances: tuple[int, ...] = (1,),
    vector: tuple[int, int] = (0, 0),
    weights: tuple[int, int] = (4, 4),
    qp: int = 27,
    seed: int = 0,
) -> MmvdSearch:
    """A block with one base, whose prediction would be perfect if it were offset by (x, y) samples.

    distances: how many pictures back each reference is; (1, -1) makes a bi-predicted base with a mirrored offset.
    vector: the base's vector in every list, in 1/16 samples.
    weights: the BCW weights of a bi-predicted base, in eighths.
    seed: chooses the references, which are smooth random textures.
    """
    if size not in SIZES or len(distances) not in (1, 2) or not all(0 < abs(distance) < _POC for distance in distances):
        raise UsageError(f"size must be one of {SIZES}, and distances one or two non-zero numbers below {_POC}")
    if weights[1] not in BCW_WEIGHTS or sum(weights) != 8:
        raise UsageError(f"weights must add up to 8, with the second one of {BCW_WEIGHTS}")
    context = _context(distances, qp, np.random.default_rng(seed))
    block, desk, is_bi = Block(64, 64, size), context.space.desks[size], len(distances) == 2
    motion = Motion(Vector(0, *vector), Vector(0, *vector) if is_bi else UNUSED, BCW_WEIGHTS.index(weights[1]) * is_bi)
    truth = scaled_offsets(round(16 * x), round(16 * y), distances[0], distances[1] if is_bi else 0)
    measure(context.space.references, desk.luma, desk.luma, block, motion, truth)
    satd = measure(context.space.references, desk.luma, desk.merge_predictions[0], block, motion, NO_OFFSETS)
    host, cost = context.hosts[size], satd + context.bit_cost * context.merge_bits[0]
    context.setup.strategy.activate()
    return MmvdSearch(host, block, (Base(host, block, 0, 0, cost, motion),), [(cost, FIRST_MERGE)], {})


def evaluated(block: MmvdSearch) -> dict[Candidate, float]:
    """The cost of each candidate that has been evaluated, in order."""
    return {_candidate(number): cost for number, cost in outcome(block)[1].items()}


def best_candidate(block: MmvdSearch) -> Candidate | None:
    """The candidate that leads the coarse list, or None if none beat the base."""
    _, number = outcome(block)[0][0]
    return _candidate(number) if number >= 0 else None


def _candidate(number: int) -> Candidate:
    base, step, direction = split_number(number)
    return base, step, Direction(direction)


def _context(distances: tuple[int, ...], qp: int, random: np.random.Generator) -> Context:
    """An encoder that is about to code a picture from one or two textures."""
    strategy = Strategy("under test", print, checked=True)
    setup = set_up(Options(qp=qp), strategy, VideoFormat(_SIDE, _SIDE, Fraction(25), 10))
    space, chroma = Workspace(setup.sequence), np.zeros((_SIDE // 2, _SIDE // 2), np.int16)
    blank = Frame(np.zeros((_SIDE, _SIDE), np.int16), chroma, chroma)
    pocs = [_POC - distance for distance in distances]
    for index, poc in enumerate(dict.fromkeys(pocs)):
        picture, planes = space.start(Slice(poc, 0, kept=tuple(pocs[:index])), blank)
        texture = gaussian_filter(random.standard_normal(planes[0].shape), 1.5)
        planes[0] = np.clip(512 + 150 * texture / texture.std(), 0, 1023)
        space.finish(picture, planes)
    plan = Plan(Slice(_POC, 0, ((pocs[0],), (pocs[-1],))), layer=0)
    context = Context(setup, space, plan, rate_at(qp, setup.options, setup.sequence), blank, 0, None)
    context.reprice(initial_contexts(False, qp))
    return context

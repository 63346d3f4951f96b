"""Unit-test a strategy on one block whose true shift is known, without an encode.

block = shifted_block(x=0.25)
my_strategy(block)
assert best_candidate(block) == (0, 0, Direction.RIGHT)
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.ndimage import gaussian_filter

from minivvc.common.errors import UsageError
from minivvc.common.frame import Frame
from minivvc.dsp.entropy.cabac import initial_contexts
from minivvc.dsp.search.merge import predict_inter
from minivvc.dsp.search.stage import NO_MMVD, REGULAR, CoarseEntry, Decided
from minivvc.dsp.search.stage import Candidate as Choice
from minivvc.encoder.config import Config, configure
from minivvc.encoder.dpb import DecodedPictureBuffer
from minivvc.encoder.options import Options
from minivvc.encoder.rates import rate_at
from minivvc.encoder.search.buffers import PictureBuffers, Workspace
from minivvc.encoder.search.merge import MergeSearch
from minivvc.encoder.search.rate_estimator import RateEstimator
from minivvc.jit.compiler import kernel, shared
from minivvc.jit.memory import Matrix
from minivvc.jit.plugins.deferred import look_again
from minivvc.standard.merge import CANDIDATES, MergeCandidate
from minivvc.standard.mmvd import Direction, moved, scaled_offsets
from minivvc.standard.motion import BCW_WEIGHTS, NO_MOTION, UNUSED, Motion, Vector
from minivvc.standard.picture import Neighbours, Slice
from minivvc.standard.unit import SIDES, Amvp, Block, CodingUnit, Difference, Intra, Kind, Merge, Mmvd
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy
from minivvc.strategy.search import MmvdSearch

__all__ = ["best_candidate", "decided", "evaluated", "shifted_block"]

_SIDE, _CORNER, _POC = 192, 64, 128
Candidate = tuple[int, int, Direction]  # base index, step, direction


def shifted_block(
    x: float = 0.0,
    y: float = 0.0,
    *,
    width: int = 16,
    height: int = 16,
    distances: tuple[int, ...] = (1,),
    vector: tuple[int, int] = (0, 0),
    weights: tuple[int, int] = (4, 4),
    qp: int = 27,
    seed: int = 0,
    picture_number: int = 0,
    parent: Decided | None = None,
    left: Decided | None = None,
    above: Decided | None = None,
    candidates: Sequence[Motion] = (),
) -> MmvdSearch:
    """Make a block whose first base would predict it perfectly if it were offset by (x, y) samples.

    distances: how many pictures back each reference is; (1, -1) makes a bi-predicted base with a mirrored offset.
    vector: the base's vector in every list, in 1/16 samples.
    weights: the BCW weights of a bi-predicted base, in eighths.
    seed: chooses the references, which are smooth random textures.
    picture_number, parent, left, above: the block's context; `decided` makes the last three.
    candidates: up to five motions that follow the base in the merge list. The first becomes a second base.

    >>> block = shifted_block(y=0.5, width=32, height=8, left=decided(Kind.MMVD, mmvd=(0, 1, Direction.DOWN)))
    """
    block = Block(_CORNER, _CORNER, width, height)
    if not {*block[2:]} <= {*SIDES} or len(distances) not in (1, 2) or not all(0 < abs(d) < _POC for d in distances):
        raise UsageError(f"sides must be among {SIDES}, and distances one or two non-zero numbers below {_POC}")
    if weights[1] not in BCW_WEIGHTS or sum(weights) != 8:
        raise UsageError(f"weights must add up to 8, with the second one of {BCW_WEIGHTS}")
    if len(candidates) >= CANDIDATES or any(max(l0.ref, l1.ref) != 0 for l0, l1, _ in candidates):
        raise UsageError(f"candidates are at most {CANDIDATES - 1} motions, each into entry 0 of one list or both")
    is_bi = len(distances) == 2
    motion = Motion(Vector(0, *vector), Vector(0, *vector) if is_bi else UNUSED, BCW_WEIGHTS.index(weights[1]) * is_bi)
    truth = moved(motion, scaled_offsets(round(16 * x), round(16 * y), distances[0], distances[1] if is_bi else 0))
    if truth is None:
        raise UsageError("the vector and the shift are too long for H.266")

    options = Options(qp=qp, tools=(("bdof", False), ("dmvr", False)))
    config = configure(options, Strategy("under test", print), VideoFormat(_SIDE, _SIDE, Fraction(25), 10))
    sequence = config.sequence
    buffers = _buffers(config, distances, np.random.default_rng(seed))
    estimator = RateEstimator(sequence, buffers.picture, rate_at(qp, options, sequence), config.tools["rdoq"])
    search = MergeSearch(buffers, estimator, config.effort, sequence.mmvd_table, config.strategy, picture_number, {})
    search.stage.parent = _unit(parent, _CORNER, _CORNER)
    beside = _unit(left, _CORNER - 1, _CORNER), _unit(above, _CORNER, _CORNER - 1)
    search.stage.near = Neighbours(None, None, None, None, None, *beside, skipped=0, intra=0)
    merge_list = [(each, "given") for each in [motion, *candidates, *[motion] * CANDIDATES][:CANDIDATES]]
    scene = _Scene(search, buffers, estimator, initial_contexts(False, qp), block, truth, merge_list)
    _set_stage(shared(scene))
    look_again()
    return MmvdSearch(search.stage)


def decided(
    kind: Kind = Kind.MERGE,
    *,
    width: int = 32,
    height: int = 32,
    skip: bool = False,
    motion: Motion | None = None,
    mmvd: Candidate | None = None,
) -> Decided:
    """Make a CU to give to `shifted_block` as its parent or neighbour. It has a residual unless it is a `skip`.

    >>> decided(Kind.MERGE, width=16, skip=True, motion=Motion(Vector(0, 4, 0), Vector(-1, 0, 0)))
    """
    if not {width, height} <= {*SIDES} or (skip and kind < Kind.MERGE) or (mmvd is not None and kind != Kind.MMVD):
        raise UsageError(f"sides must be among {SIDES}; only MERGE and MMVD can skip, and only MMVD has an `mmvd`")
    motion = NO_MOTION if kind == Kind.INTRA else motion or Motion(Vector(0, 0, 0), UNUSED)
    choice = Choice(*(mmvd or ((0, 0, 0) if kind == Kind.MMVD else NO_MMVD)))
    return Decided(0, 0, width, height, kind, skip, not skip, motion, choice)


def evaluated(block: MmvdSearch) -> dict[Candidate, float]:
    """Return the cost of each (base, step, direction) that has been evaluated or measured, in order.

    >>> assert len(evaluated(block)) <= 8
    """
    return {_public(candidate): cost for candidate, cost in block._stage.evaluated().items()}


def best_candidate(block: MmvdSearch) -> Candidate | None:
    """Return the (base, step, direction) that leads the coarse list, or None if none beat the merge candidates.

    >>> assert best_candidate(block) == (0, 1, Direction.DOWN)
    """
    best = block.coarse_list[0]
    return None if best.step == REGULAR else _public(best)


@dataclass
class _Scene:
    search: MergeSearch
    buffers: PictureBuffers
    estimator: RateEstimator
    contexts: Matrix
    block: Block
    truth: Motion
    merge_list: list[MergeCandidate]


@kernel
def _set_stage(scene: _Scene) -> None:
    """Make the block's samples by its true motion, and rank its merge list."""
    buffers, room = scene.buffers, scene.buffers.workspace.of(scene.block)
    predict_inter(buffers.references, buffers.refiners, scene.block, scene.truth, -1, room.merged, room.original)
    scene.estimator.refresh(scene.contexts)
    scene.search.update_bits()
    scene.search.rank(scene.block, scene.merge_list)


def _public(candidate: Choice | CoarseEntry) -> Candidate:
    return candidate.base, candidate.step, Direction(candidate.direction)


def _unit(given: Decided | None, x: int, y: int) -> CodingUnit | None:
    """Return the CU of that description which covers a position."""
    if given is None:
        return None
    motion = given.motion
    modes = Intra(0), Amvp((Difference(), Difference()), motion), Merge(0, motion), Mmvd(*given.mmvd, motion)
    block = Block(x - x % given.width, y - y % given.height, given.width, given.height)
    return CodingUnit(block, 0, modes[given.kind], int(given.has_residual))


def _buffers(config: Config, distances: tuple[int, ...], random: np.random.Generator) -> PictureBuffers:
    """Make a picture that is about to be coded from one or two textures."""
    dpb, pocs = DecodedPictureBuffer(config.sequence), [_POC - distance for distance in distances]
    for index, poc in enumerate(dict.fromkeys(pocs)):
        picture, planes, _ = dpb.start(Slice(poc, 0, kept=tuple(pocs[:index])))
        texture = gaussian_filter(random.standard_normal(planes[0].shape), 1.5)
        planes[0] = np.clip(512 + 150 * texture / texture.std(), 0, 1023)
        dpb.finish(picture, planes)
    picture, planes, _ = dpb.start(Slice(_POC, 0, ((pocs[0],), (pocs[-1],))))
    blank = Frame(*(np.zeros((side, side), np.int16) for side in (_SIDE, _SIDE // 2, _SIDE // 2)))
    return PictureBuffers(config.sequence, picture, blank, planes, dpb.references, Workspace())

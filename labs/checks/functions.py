"""The labs that ask for one function. Its answers must be those of `minivvc.standard`, which FFmpeg agrees with."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from labs.checks.student import NotYetError, call
from minivvc import standard
from minivvc.standard import Motion, Vector
from minivvc.standard.filters import LUMA_TAPS

Cases = dict[str, tuple[tuple[Any, ...], Any]]  # by description: the arguments, and the right answer


def _compare(folder: Path, function: str, cases: Cases) -> None:
    answers = call(folder, function, {case: arguments for case, (arguments, _) in cases.items()}, ["minivvc"])
    for (case, (_, right)), answer in zip(cases.items(), answers, strict=True):
        if difference := _difference(answer, right):
            raise NotYetError(f"for {case}, {difference}")
    print(f"all {len(cases):,} cases are right")


def _difference(answer: Any, right: Any) -> str | None:
    if isinstance(right, list):
        return (
            None if isinstance(answer, list) and answer == right else f"you return {answer}, and it should be {right}"
        )
    if np.shape(answer) != right.shape:
        return f"your result has the shape {np.shape(answer)}, and it should have {right.shape}"
    wrong = np.argwhere(np.asarray(answer) != right).tolist()
    if not wrong:
        return None
    yours, wanted = np.asarray(answer)[*wrong[0]], right[*wrong[0]]
    return f"{len(wrong)} of {right.size} values are wrong; at {wrong[0]} you have {yours}, and not {wanted}"


def transform(folder: Path) -> None:
    dice = np.random.default_rng(0)
    cases: Cases = {}
    kinds = {"a DC level alone": (1, 9), "a few small levels": (3, 4), "levels so large that they clip": (4, 30000)}
    for (kind, (corner, largest)), size, qp in product(kinds.items(), (4, 8, 16, 32), range(4, 52, 5)):
        levels = np.zeros((size, size), np.int64)
        levels[:corner, :corner] = dice.integers(1, largest, (corner, corner)) * dice.choice([-1, 1], (corner, corner))
        right = standard.inverse_transform(standard.dequantise(levels, qp))
        cases[f"a {size}x{size} block at QP {qp} with {kind}"] = (levels, qp, standard.dct_matrix(size)), right
    _compare(folder, "transform:decode_residual", cases)


def cabac(folder: Path) -> None:
    dice = np.random.default_rng(0)
    cases: Cases = {}
    for count, probability, share in product((1, 2, 8, 60, 600), (64, 100, 20, 1, 127), (0.5, 0.9, 0.1, 0, 1)):
        bins = (dice.random(count) < share).astype(np.int64)
        data = standard.code_bins(bins, probability / 128).data
        bits = np.unpackbits(np.frombuffer(data, np.uint8)).tolist() + [0] * 8 * count  # a slip may read on
        case = f"{count} bins that start with {bins[:8].tolist()}, from a probability of {probability}"
        cases[case] = (bits, count, probability), bins
    _compare(folder, "cabac:decode", cases)


def interpolation(folder: Path) -> None:
    dice = np.random.default_rng(0)
    plane = dice.integers(0, 256, (24, 32))
    vectors = [(0, 0), (8, 0), (0, 8), *product(range(16), repeat=2), *dice.integers(-300, 300, (40, 2)).tolist()]
    cases: Cases = {}
    for number, (x, y) in enumerate(vectors):
        block = [(12, 8, 4, 4), (0, 0, 8, 4), (28, 16, 4, 8)][number % 3 * (number > 2)]
        right = standard.interpolate(plane, block, (x, y))
        cases[f"the block {block} and the vector ({x}, {y})"] = (
            (plane, block, (x, y), LUMA_TAPS.astype(np.int64)),
            right,
        )
    _compare(folder, "filter:interpolate", cases)


def pruning(folder: Path) -> None:
    """Try every way in which the five neighbours can be absent or alike, with several histories."""

    def motion(given: tuple[int, int] | None) -> Any:
        return given and Motion(Vector(0, 4 * given[0], 0), Vector(0, 0, 0), given[1])

    cases: Cases = {}
    choices = (None, (1, 0), (2, 0), (1, 1), (3, 0))
    rests = [(None, []), ((1, 0), [(2, 0), (1, 0)]), (None, [(4, 0), (1, 0), (3, 0), (2, 0)])]
    for (temporal, history), neighbours in product(rests, product(choices, repeat=5)):
        near = dict(zip(("B1", "A1", "B0", "A0", "B2"), neighbours, strict=True))
        given = {name.lower(): motion(each) for name, each in near.items()}
        found = standard.merge_list(**given, temporal=motion(temporal), history=[*map(motion, history)])
        right = [(each.l0.x // 4, each.bcw) for each, origin in found if origin not in ("pairwise", "zero")]
        cases[f"near={near}, temporal={temporal} and history={history}"] = (near, temporal, history), right
    _compare(folder, "pruning:candidates", cases)

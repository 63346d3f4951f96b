"""The presets: one table of how hard each search tries. They all run the same code."""

from typing import Any, NamedTuple


class Effort(NamedTuple):
    """A margin is a multiple of the block's best coarse cost, within which a candidate gets the full check."""

    references: int  # pictures in each list
    coarse_list: int  # merge and MMVD candidates that are kept
    merge_margin: float
    amvp_from: float  # the `partition.promise`, in bits, that a block needs for a motion search
    intra_from: float  # ... for intra modes, in an inter picture
    split_from: float  # ... for its quarters to be tried
    raster: int  # spacing of the exhaustive search in far references, or 0
    moves: int  # steps of each size in the fractional search
    bi_rounds: int  # refinements of one vector of a pair against the other
    bcw_rounds: int  # ... again, under the best unequal weight
    amvp_checks: int  # motions that get the full check
    amvp_margin: float
    intra_spacing: int  # between the angles measured first
    intra_checks: int  # luma modes that get the full check
    intra_margin: float
    chroma_checks: bool  # whether chroma may differ from luma in mode


# fmt: off
_NAMES =                  ("faster", "fast", "medium", "slow")
_TABLE: dict[str, tuple[Any, ...]] = {
    "references":         (1,        2,      2,        3),
    "coarse_list":        (2,        2,      3,        4),
    "merge_margin":       (1.03,     1.12,   1.2,      1.4),
    "amvp_from":          (110,      95,     45,       24),
    "intra_from":         (125,      100,    45,       24),
    "split_from":         (350,      170,    75,       40),
    "raster":             (0,        8,      8,        4),
    "moves":              (1,        1,      2,        3),
    "bi_rounds":          (1,        2,      2,        4),
    "bcw_rounds":         (0,        0,      1,        2),
    "amvp_checks":        (1,        1,      2,        3),
    "amvp_margin":        (1.03,     1.1,    1.15,     1.3),
    "intra_spacing":      (8,        8,      4,        2),
    "intra_checks":       (2,        3,      4,        8),
    "intra_margin":       (1.05,     1.2,    1.2,      1.4),
    "chroma_checks":      (False,    False,  True,     True),
}
# fmt: on

PRESETS = {name: Effort(**{field: row[column] for field, row in _TABLE.items()}) for column, name in enumerate(_NAMES)}

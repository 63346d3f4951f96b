"""The presets: one table of how hard each search tries. They all run the same code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    references: int  # pictures in each list
    merge_candidates: int
    coarse_list: int  # merge and MMVD candidates that go on to the full check
    coarse_margin: float  # ... unless their coarse cost is over this multiple of the best
    amvp_from: float  # the promise, as in `partition.promise`, that a block needs for a motion search
    intra_from: float  # ... for intra modes, in an inter picture
    split_from: float  # ... for its quarters to be tried
    amvp_margin: float  # an AMVP candidate gets the full check within this multiple of the best coarse cost
    amvp_checks: int
    raster: int  # spacing of the exhaustive search for far references, or 0
    moves: int  # steps of each size in the fractional search
    bi_rounds: int  # refinements of one vector of a pair against the other
    bcw_rounds: int  # ... again, under the best unequal weight
    intra_spacing: int  # between the angles measured first
    intra_checks: int  # luma modes that get the full check
    chroma_checks: bool  # whether chroma may differ from luma in mode
    intra_margin: float  # as amvp_margin, for intra in inter pictures


# fmt: off
PRESETS = {
    "faster": Effort(1, 6, 2, 1.1, 150, 170, 260, 1.1, 1, 8, 1, 1, 0, 8, 2, False, 1.1),
    "fast":   Effort(2, 6, 2, 1.15, 85, 90, 150, 1.1, 1, 8, 1, 2, 0, 8, 3, False, 1.2),
    "medium": Effort(2, 6, 3, 1.2, 45, 45, 75, 1.15, 2, 8, 2, 2, 1, 4, 4, True, 1.2),
    "slow":   Effort(3, 6, 4, 1.4, 24, 24, 40, 1.3, 3, 4, 3, 4, 2, 2, 8, True, 1.4),
}
# fmt: on

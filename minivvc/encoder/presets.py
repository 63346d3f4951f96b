"""The presets: one table of how hard each search tries. They all run the same code."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    references: int  # pictures in each list
    merge_candidates: int
    coarse_list: int  # merge and MMVD candidates that go on to the full check
    coarse_margin: float  # ... unless their coarse cost is over this multiple of the best
    settle_bits: float  # a skipped CU that costs less than so many bits per 8x8 cell is not searched further
    split_bits: float  # the same for splitting a skipped CU
    split_coded_bits: float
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
    "faster": Effort(1, 6, 2, 1.1, 1e9, 1e9, 0, 1.1, 1, 8, 1, 1, 0, 8, 2, False, 1.0),
    "fast":   Effort(2, 6, 2, 1.2, 8, 8, 0, 1.1, 1, 8, 1, 2, 0, 4, 3, False, 1.1),
    "medium": Effort(2, 6, 3, 1.3, 2, 2, 0, 1.2, 2, 4, 2, 2, 1, 4, 4, True, 1.2),
    "slow":   Effort(3, 6, 4, 1.5, 0.5, 0.5, 0, 1.4, 3, 4, 3, 4, 2, 2, 8, True, 1.4),
}
# fmt: on

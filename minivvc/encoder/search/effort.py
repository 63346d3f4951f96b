"""What the sequence tells the search: how hard to try, and what a bit is worth."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Effort:
    """A margin is a multiple of the block's best coarse cost. Most say which candidates get the RD check."""

    filtered_beyond: int  # MCTF works on the pictures that are further than this from their references
    references: int  # pictures in each list
    intra_bt_depth: int  # binary splits below the quadtree, in intra pictures
    inter_bt_depth: int
    coarse_list: int  # merge and MMVD candidates that are kept
    refine_margin: float  # for a merge candidate to be ranked with DMVR and BDOF
    merge_margin: float
    motion_from: float  # the score in `early_termination` that a block needs for a motion search
    intra_from: float  # ... for intra modes, in an inter picture
    qt_from: float  # ... for its quarters to be tried
    bt_from: float  # ... for its halves to be tried
    quartered_from: float  # the mean quadtree depth around a CTU at which it is not tried whole
    patience: int  # fruitless rings that end the search in whole samples
    fine_margin: float  # for a further reference to be searched in fractions
    moves: int  # steps of each size in the fractional search
    bi_rounds: int  # refinements of one vector of a pair against the other
    bcw_rounds: int  # ... again, under the best unequal weight
    amvp_checks: int  # motions that get the RD check
    amvp_margin: float
    intra_spacing: int  # between the angles measured first
    intra_checks: int  # luma modes that get the RD check
    intra_margin: float
    chroma_checks: bool  # whether chroma may differ from luma in mode


@dataclass(frozen=True, slots=True)
class Rate:
    """The QPs and the lambda of one CTU."""

    qp: int
    chroma_qp: int
    lagrangian: float  # lambda: the squared error that one bit is worth
    chroma_weight: float  # how much a squared error in chroma counts
    nominal_qp: int  # the one that the user asked for

"""What holds for a whole stream: the video's format, and the settings of the coding tools."""

from dataclasses import dataclass
from itertools import pairwise

from minivvc.standard.video_format import VideoFormat

MAX_QP = 63


@dataclass(frozen=True)
class Sequence:
    """The content of the parameter sets (H.266 7.4.3.4 and 7.4.3.5)."""

    video: VideoFormat
    mmvd_table: int  # 1 or 2, or 0 without MMVD
    reorder: int  # the most pictures that wait for an earlier one; also the highest temporal id
    dpb_size: int  # the most pictures that a decoder holds in its decoded picture buffer (DPB)
    poc_bits: int = 6  # the low bits of the picture order count that a header sends
    usual_references: int = 1  # the list length and QP that a slice header gets for free
    usual_qp: int = 26
    chroma_pivots: tuple[tuple[int, int], ...] = ((26, 26), (27, 27))  # (luma QP, chroma QP); the first pair is equal
    intra_bt_depth: int = 0  # binary splits below the quadtree, in intra pictures
    inter_bt_depth: int = 0
    bcw: bool = False
    bdof: bool = False
    cu_qp_delta: bool = False
    deblock: bool = False
    beta_offset: int = 0  # an even number of QPs, by which deblocking looks up a higher threshold of roughness
    dmvr: bool = False
    tmvp: bool = False

    def chroma_qp(self, qp: int) -> int:
        """H.266 7.4.3.4: follow straight lines between the pivots, and a slope of one outside them."""
        for (luma, chroma), (next_luma, next_chroma) in pairwise(self.chroma_pivots):
            if luma < qp <= next_luma:
                run = next_luma - luma
                return chroma + ((next_chroma - chroma) * (qp - luma) + run // 2) // run
        luma, chroma = self.chroma_pivots[-1]
        return min(chroma + qp - luma, MAX_QP) if qp > luma else qp

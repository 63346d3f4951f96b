"""The syntax of the coding tree and of a coding unit, up to its levels (H.266 7.3.11)."""

from minivvc.bitstream.writers import Writer
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, PLANAR, SixModes, most_probable_modes
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.mmvd import STEPS
from minivvc.standard.motion import BCW_MIN_AREA
from minivvc.standard.picture import Neighbours, Picture
from minivvc.standard.sequence import Sequence
from minivvc.standard.tree import HORIZONTAL, NONE, QUAD, VERTICAL, Node, Split
from minivvc.standard.unit import CB, CR, LUMA, Amvp, Block, CodingUnit, Difference, Intra, Merge


class UnitSyntax:
    """Writes the CUs of one picture to `out`, or counts their bits if `out` is a counter."""

    out: Writer
    picture: Picture
    has_mmvd: bool

    def __init__(self, out: Writer, sequence: Sequence, picture: Picture) -> None:
        self.out = out
        self.picture = picture
        self.has_mmvd = sequence.mmvd_table != 0

    def split(self, node: Node, near: Neighbours, allowed: list[Split], split: Split) -> None:
        """Write the split flags (7.3.11.4, with the contexts of 9.3.4.2.2 and 3). Without a choice there is no flag."""
        if len(allowed) == 1:
            return
        out = self.out
        left, above = near.left, near.above
        width, height = node.block.width, node.block.height
        binary = (HORIZONTAL in allowed) + (VERTICAL in allowed)
        if NONE in allowed:
            increment = 3 if binary and QUAD in allowed else 0  # ctxSetIdx, by how many splits there are
            if left and left.block.height < height:
                increment += 1
            if above and above.block.width < width:
                increment += 1
            out.flag("split_cu_flag", split is not NONE, increment)
        if split is NONE:
            return
        if binary and QUAD in allowed:
            increment = 3 if node.qt_depth >= 2 else 0
            for unit in (left, above):
                if unit and unit.qt_depth > node.qt_depth:
                    increment += 1
            out.flag("split_qt_flag", split is QUAD, increment)
        if split is not QUAD and binary == 2:
            columns, rows = (width // above.block.width, height // left.block.height) if left and above else (0, 0)
            increment = 0 if columns == rows else 1 if columns < rows else 2
            out.flag("mtt_split_cu_vertical_flag", split is VERTICAL, increment)

    def coding_unit(self, unit: CodingUnit, near: Neighbours) -> None:
        """Write a CU's mode (7.3.11.5) and its coded block flags (7.3.11.10)."""
        out = self.out
        mode = unit.mode
        is_skip = unit.is_skip
        if not self.picture.is_intra:
            out.flag("cu_skip_flag", is_skip, near.skipped)
            if not is_skip:
                out.flag("pred_mode_flag", unit.is_intra, 1 if near.intra else 0)

        if isinstance(mode, Intra):
            self.intra_luma_mode(mode.luma, most_probable_modes(unit.block, near))
            self._intra_chroma_mode(mode.chroma)
        elif isinstance(mode, Amvp):
            out.flag("general_merge_flag", 0)
            self.motion_data(mode, unit.block)
            out.flag("cu_coded_flag", unit.cbf != 0)
        else:
            if not is_skip:
                out.flag("general_merge_flag", 1)
            if isinstance(mode, Merge):
                self.merge_data(mode.candidate)
            else:
                self.mmvd_data(mode.base, mode.step, mode.direction)

        if unit.cbf or unit.is_intra:
            has_cb = unit.cbf & CB != 0
            out.flag("tu_cb_coded_flag", has_cb)
            out.flag("tu_cr_coded_flag", unit.cbf & CR != 0, has_cb)
            if unit.cbf & (CB | CR) or unit.is_intra:  # else the residual that was promised must be luma's
                out.flag("tu_y_coded_flag", unit.cbf & LUMA)

    def qp_delta(self, delta: int) -> None:
        """7.3.11.10: write up to five ones with contexts, then Exp-Golomb for the rest."""
        out = self.out
        size = abs(delta)
        out.element("cu_qp_delta_abs", size)
        for n in range(min(size + 1, 5)):
            out.bin("cu_qp_delta_abs", n < size, min(n, 1))
        if size >= 5:
            out.exp_golomb(size - 5, 0)
        if size:
            out.fixed("cu_qp_delta_sign_flag", delta < 0, 1)

    def merge_data(self, candidate: int) -> None:
        """Write the index of a regular merge candidate (7.3.11.7)."""
        if self.has_mmvd:
            self.out.flag("mmvd_merge_flag", 0)
        self.out.unary("merge_idx", candidate, CANDIDATES - 1)

    def mmvd_data(self, base: int, step: int, direction: int) -> None:
        self.out.flag("mmvd_merge_flag", 1)
        self.out.flag("mmvd_cand_flag", base)
        self.out.unary("mmvd_distance_idx", step, STEPS[-1])
        self.out.fixed("mmvd_direction_idx", direction, 2)

    def motion_data(self, mode: Amvp, block: Block) -> None:
        out = self.out
        motion = mode.motion
        is_bi = motion.l0.ref >= 0 and motion.l1.ref >= 0
        area = block.width * block.height
        out.element("inter_pred_idc", 2 if is_bi else motion.l0.ref < 0)
        out.bin("inter_pred_idc", is_bi, 7 - area.bit_length() // 2)
        if not is_bi:
            out.bin("inter_pred_idc", motion.l0.ref < 0, 5)
        for which, vector in enumerate((motion.l0, motion.l1)):
            if vector.ref >= 0:
                if (choices := len(self.picture.distances[which])) > 1:
                    out.unary("ref_idx_l1" if which else "ref_idx_l0", vector.ref, choices - 1, with_context=2)
                self._mvd_coding(mode.differences[which])
                out.flag("mvp_l1_flag" if which else "mvp_l0_flag", mode.differences[which].predictor)
        if is_bi and area >= BCW_MIN_AREA and self.picture.bcw_choices > 1:
            out.unary("bcw_idx", motion.bcw, self.picture.bcw_choices - 1)

    def intra_luma_mode(self, mode: int, mpm: SixModes) -> None:
        out = self.out
        out.flag("intra_luma_mpm_flag", mode in mpm)
        if mode in mpm:
            out.flag("intra_luma_not_planar_flag", mode != PLANAR)
            if mode != PLANAR:
                out.unary("intra_luma_mpm_idx", mpm.index(mode) - 1, 4, with_context=0)
        else:  # one of the other 61, in truncated binary: the first three are a bit shorter
            remainder = mode - len([other for other in mpm if other < mode])
            out.element("intra_luma_mpm_remainder", remainder)
            if remainder < 3:
                out.bypass(remainder, 5)
            else:
                out.bypass(remainder + 3, 6)

    def _intra_chroma_mode(self, choice: int) -> None:
        self.out.element("intra_chroma_pred_mode", choice)
        self.out.bin("intra_chroma_pred_mode", choice != CHROMA_FOLLOWS_LUMA)
        if choice != CHROMA_FOLLOWS_LUMA:
            self.out.bypass(choice, 2)

    def _mvd_coding(self, difference: Difference) -> None:
        """Write a motion vector difference (7.3.11.8)."""
        out = self.out
        components = (difference.x, difference.y)
        for value in components:
            out.flag("abs_mvd_greater0_flag", value != 0)
        for value in components:
            if value:
                out.flag("abs_mvd_greater1_flag", abs(value) > 1)
        for value in components:
            if abs(value) > 1:
                out.element("abs_mvd_minus2", abs(value) - 2)
                out.exp_golomb(abs(value) - 2, 1)
            if value:
                out.fixed("mvd_sign_flag", value < 0, 1)

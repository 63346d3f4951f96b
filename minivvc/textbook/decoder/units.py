"""From bins to CUs (H.266 7.3.11), and from those to samples. `bitstream/unit_syntax.py` wrote the bins."""

from minivvc.common.errors import UsageError
from minivvc.standard.amvp import vector_predictors
from minivvc.standard.intra_modes import CHROMA_FOLLOWS_LUMA, PLANAR, most_probable_modes
from minivvc.standard.merge import CANDIDATES, merge_list_in
from minivvc.standard.mmvd import STEPS, moved, offset_table
from minivvc.standard.motion import BCW_MIN_AREA, MAX_REFERENCES, UNUSED, Motion, Vector
from minivvc.standard.picture import Neighbours
from minivvc.standard.tree import NONE, QUAD, Node, allowed_splits, children
from minivvc.standard.unit import CB, CR, LUMA, Amvp, Block, CodingUnit, Difference, Intra, Merge, Mmvd, Mode
from minivvc.textbook.decoder.readers import LONGEST_PREFIX, BinReader
from minivvc.textbook.decoder.residual import ResidualReader
from minivvc.textbook.reconstruction import Reconstruction


class UnitReader:
    def __init__(self, bins: BinReader, state: Reconstruction) -> None:
        self.bins = bins
        self.state = state
        self.picture = state.picture

    def decode_tree(self, node: Node) -> None:
        block, size = node.block, (self.picture.width, self.picture.height)
        near = self.picture.neighbours(block)
        allowed = allowed_splits(node, *size)
        smaller = sum(unit.block.width < block.width for unit in (near.left, near.above) if unit)
        if NONE not in allowed or (QUAD in allowed and self.bins.bin("split_cu_flag", smaller)):
            for child in children(node, QUAD, *size):
                self.decode_tree(child)
            return
        mode, cbf = self._coding_unit(block, near)
        samples = [self.state.predict(block, mode, plane) for plane in range(3)]
        for plane in range(3):
            if cbf >> plane & 1:
                levels = ResidualReader(self.bins, block.in_plane(plane).width, is_luma=plane == 0).read()
                samples[plane] = self.state.with_residual(samples[plane], levels)
        self.state.add(CodingUnit(block, node.qt_depth, mode, cbf), samples)

    def _coding_unit(self, block: Block, near: Neighbours) -> tuple[Mode, int]:
        """Return a CU's mode and its coded block flags."""
        bins = self.bins
        if not self.picture.is_intra and bins.bin("cu_skip_flag", near.skipped):
            return self._merge(block, near), 0
        if self.picture.is_intra or bins.bin("pred_mode_flag", near.intra > 0):
            luma = self._intra_luma_mode(block, near)
            chroma = bins.bypass(2) if bins.bin("intra_chroma_pred_mode") else CHROMA_FOLLOWS_LUMA
            return Intra(luma, chroma), self._coded_flags(may_be_empty=True)
        if bins.bin("general_merge_flag"):
            return self._merge(block, near), self._coded_flags()
        return self._amvp(block, near), self._coded_flags() if bins.bin("cu_coded_flag") else 0

    def _coded_flags(self, may_be_empty: bool = False) -> int:
        has_cb = self.bins.bin("tu_cb_coded_flag")
        chroma = CB * has_cb + CR * self.bins.bin("tu_cr_coded_flag", has_cb)
        return chroma + LUMA * self.bins.bin("tu_y_coded_flag") if chroma or may_be_empty else LUMA

    def _intra_luma_mode(self, block: Block, near: Neighbours) -> int:
        bins, mpm = self.bins, most_probable_modes(block, near)
        if bins.bin("intra_luma_mpm_flag"):
            return mpm[1 + bins.unary(4)] if bins.bin("intra_luma_not_planar_flag") else PLANAR
        remainder = bins.bypass(5)
        if remainder >= 3:
            remainder = 2 * remainder + bins.bypass(1) - 3
        return [mode for mode in range(67) if mode not in mpm][remainder]

    def _merge(self, block: Block, near: Neighbours) -> Merge | Mmvd:
        bins = self.bins
        motions = [motion for motion, _ in merge_list_in(self.picture, block, near)]
        if not (self.state.sequence.mmvd_table and bins.bin("mmvd_merge_flag")):
            index = bins.unary(CANDIDATES - 1, "merge_idx")
            return Merge(index, motions[index])
        base, step, direction = bins.bin("mmvd_cand_flag"), bins.unary(STEPS[-1], "mmvd_distance_idx"), bins.bypass(2)
        distances = [self.picture.distances[n][0] if motions[base].vector(n).ref >= 0 else 0 for n in range(2)]
        motion = moved(motions[base], offset_table(*distances, table=1)[step][direction])
        if motion is None:
            raise UsageError("a vector is too long")
        return Mmvd(base, step, direction, motion)

    def _amvp(self, block: Block, near: Neighbours) -> Amvp:
        bins, area = self.bins, block.width * block.height
        is_bi = bins.bin("inter_pred_idc", 7 - area.bit_length() // 2)
        predictors = vector_predictors(self.picture, block, near)
        vectors, differences = [UNUSED, UNUSED], [Difference(), Difference()]
        for which in (0, 1) if is_bi else (bins.bin("inter_pred_idc", 5),):
            dx, dy = self._difference()
            predictor = bins.bin(f"mvp_l{which}_flag")
            x, y = predictors[MAX_REFERENCES * which][predictor]
            vectors[which], differences[which] = Vector(0, 4 * (x + dx), 4 * (y + dy)), Difference(predictor, dx, dy)
        bcw = bins.unary(self.picture.bcw_choices - 1, "bcw_idx") if is_bi and area >= BCW_MIN_AREA else 0
        return Amvp((differences[0], differences[1]), Motion(vectors[0], vectors[1], bcw))

    def _difference(self) -> list[int]:
        bins = self.bins
        components = [bins.bin("abs_mvd_greater0_flag") for _ in "xy"]
        components = [1 + bins.bin("abs_mvd_greater1_flag") if value else 0 for value in components]
        for axis in range(2):
            if components[axis] > 1:
                length = 1 + bins.unary(LONGEST_PREFIX)  # an Exp-Golomb code of the first order
                components[axis] = (1 << length) + bins.bypass(length)
            if components[axis] and bins.bypass(1):
                components[axis] *= -1
        return components

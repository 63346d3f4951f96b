"""A slice writer that measures the bits of each syntax element, as the arithmetic coder really spends them."""

from typing import NamedTuple

from minivvc.bitstream.contexts import CONTEXT
from minivvc.dsp.entropy import cabac, residual
from minivvc.dsp.entropy.residual_contexts import SUB_BLOCK
from minivvc.dsp.entropy.writers import SliceWriter
from minivvc.jit.compiler import Matrix
from minivvc.standard.video_format import VideoFormat


class Element(NamedTuple):
    name: str
    value: int | str  # or, for one that a residual repeats, a count such as "12 times"
    bits: float


class MeasuringWriter(SliceWriter):
    def __init__(self, video: VideoFormat, is_intra: bool, qp: int) -> None:
        super().__init__(video, is_intra, qp)
        self._spare_coder = SliceWriter(video, is_intra, qp).coder
        self._starts: list[tuple[str, int, float, int]] = []  # name, value, position, and which residual or 0
        self._residuals = 0

    def element(self, name: str, value: int) -> None:
        self._starts.append((name, int(value), self.position(), 0))

    def residual(self, levels: Matrix, width: int, height: int, is_luma: bool) -> None:
        """The kernel writes a whole block at once. So it lists the bins on a spare coder, and they go out singly."""
        residual.write_residual(self._spare_coder, levels, width, height, is_luma, self._bins)
        self._residuals += 1
        names = (element for element in residual.elements(self._bins) if element[0] != CONTEXT)
        for kind, value, bins, length in self._bins[1 : self._bins[0, 0]].tolist():
            if kind >= SUB_BLOCK or kind < residual.MORE:  # the others go on with the element before
                self._starts.append((*next(names), self.position(), self._residuals))
            if kind >= 0:
                cabac.write_bin(self.coder, kind, value)
            else:
                self.bypass(bins, length)

    def take(self, planes: list[str]) -> list[Element]:
        """Return the elements since the last call. Those of the residuals, in these `planes`, are summed by name."""
        starts, self._starts, self._residuals = self._starts, [], 0
        ends = [position for _, _, position, _ in starts[1:]] + [self.position()]
        elements: list[Element] = []
        repeated: dict[str, list[tuple[int, float]]] = {}
        for (name, value, start, which), end in zip(starts, ends, strict=False):
            if which:
                repeated.setdefault(f"{planes[which - 1]}: {name}", []).append((value, end - start))
            else:
                elements.append(Element(name, value, round(end - start, 2)))
        for name, each in repeated.items():
            total = round(sum(bits for _, bits in each), 2)
            elements.append(Element(name, f"{len(each)} times" if len(each) > 1 else each[0][0], total))
        return elements

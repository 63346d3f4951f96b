"""Which measure of quality a clip's curves are drawn with, so that what is coded exactly cannot swamp the rest.

The usual PSNR is the mean of each frame's. That grows without bound as one frame nears perfection, and a black frame
that is exact in one encode and off by one in another would outweigh all the others. The same goes for a whole plane.
"""

from minivvc.common.frame import PERFECT_PSNR
from minivvc.study.report.arithmetic import Undefined
from minivvc.study.report.results import Point

METRICS = ("psnr", "ssim", "vmaf")
PLANES = ("y", "u", "v")  # the PSNR of each alone, as JVET reports it; eta does not use these
WEIGHTS = {"y": 6, "u": 1, "v": 1}
FAR_BETTER = 15.0  # dB above the whole clip; an ordinary clip's best frame is within about 10
NOT_ASKED = "not among the metrics that were asked for"


class Quality:
    """The measure of quality for one clip. It is chosen from all the points, so that every curve is measured alike."""

    def __init__(self, points: list[Point]) -> None:
        points = points if all("pooled_psnr" in point for point in points) else []  # a CSV file cannot tell
        # Planes with nothing to measure; and those whose errors are added up over the frames before the logarithm.
        self.blank = [plane for plane in PLANES if any(_is_blank(point, plane) for point in points)]
        self.pooled = [
            plane
            for plane in PLANES
            if plane not in self.blank
            and any(point["best_psnr"][plane] > point["pooled_psnr"][plane] + FAR_BETTER for point in points)
        ]

    def of(self, point: Point, metric: str) -> float:
        if metric in PLANES:
            return self._of_plane(point, "psnr", metric)
        if (score := point.get(metric)) is None:
            raise Undefined(point.get("missing", {}).get(metric, NOT_ASKED))
        if not isinstance(score, dict):
            return float(score)
        weights = {plane: weight for plane, weight in WEIGHTS.items() if plane == "y" or plane not in self.blank}
        return sum(w * self._of_plane(point, metric, plane) for plane, w in weights.items()) / sum(weights.values())

    def _of_plane(self, point: Point, metric: str, plane: str) -> float:
        if plane in self.blank:
            raise Undefined("the plane is flat, or is coded exactly")
        score = point["pooled_psnr" if metric == "psnr" and plane in self.pooled else metric].get(plane)
        if score is None:
            raise Undefined(f"{point['strategy']} has no PSNR of chroma")
        return float(score)


def _is_blank(point: Point, plane: str) -> bool:
    return plane in point["flat_planes"] or bool(point["pooled_psnr"][plane] >= PERFECT_PSNR)

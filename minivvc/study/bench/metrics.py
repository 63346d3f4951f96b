"""The quality of decoded frames: PSNR, SSIM and VMAF, each averaged over the frames."""

from collections.abc import Collection
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from skimage.metrics import structural_similarity

from minivvc.common.frame import Frame, decibels, peak, plane_scores, squared_errors
from minivvc.standard.video_format import VideoFormat
from minivvc.study.report.quality import NOT_ASKED, PLANES
from minivvc.video.vmaf import Vmaf, why_no_vmaf

OPTIONAL = ("ssim", "vmaf")
FLAT = 2  # the most that the samples of a flat plane differ by, at 8 bits
WINDOW = 11  # the side of SSIM's window


def ssim(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """Return the SSIM of each plane, with the Gaussian window of Wang et al."""
    wang = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "data_range": peak(bit_depth)}
    return [
        float(structural_similarity(a.astype(np.float32), b.astype(np.float32), **wang))  # type: ignore[no-untyped-call]
        for a, b in zip(original, decoded, strict=True)
    ]


class Meter(AbstractContextManager["Meter"]):
    """Scores one stream, frame by frame. PSNR costs next to nothing, so it is always among the metrics."""

    def __init__(self, video: VideoFormat, metrics: Collection[str]) -> None:
        self._depth = video.bit_depth
        self._missing = {metric: NOT_ASKED for metric in OPTIONAL if metric not in metrics}
        if min(video.width, video.height) < 2 * WINDOW:
            self._missing.setdefault("ssim", f"SSIM needs at least {2 * WINDOW} samples a side")
        if reason := why_no_vmaf(video):
            self._missing.setdefault("vmaf", reason)
        self._vmaf = None if "vmaf" in self._missing else Vmaf(video)
        # For each frame, by plane.
        self._errors: list[list[float]] = []
        self._ssims: list[list[float]] = []
        self._flat: list[list[bool]] = []

    def __exit__(self, *_: object) -> None:
        if self._vmaf:
            self._vmaf.close()

    def add(self, original: Frame, decoded: Frame) -> None:
        self._errors.append(squared_errors(original, decoded))
        self._flat.append([np.ptp(plane) <= FLAT << self._depth - 8 for plane in original])
        if "ssim" not in self._missing:
            self._ssims.append(ssim(original, decoded, self._depth))
        if self._vmaf:
            self._vmaf.add(original, decoded)

    def scores(self) -> dict[str, Any]:
        """Return the scores. One that cannot be measured is None, with its reason under "missing"."""
        psnrs = np.array([[decibels(error, self._depth) for error in frame] for frame in self._errors])
        flat = np.array(self._flat)
        # A flat frame has nothing to keep. It stays in the usual PSNR, but would add only noise to the others.
        counted = ~flat.all(axis=1) | flat.all()
        pooled = np.array(self._errors)[counted].mean(axis=0)
        return {
            "psnr": plane_scores(psnrs.mean(axis=0)),
            "worst_psnr_y": float(psnrs[:, 0].min()),
            "pooled_psnr": plane_scores(decibels(error, self._depth) for error in pooled),
            "best_psnr": dict(zip(PLANES, map(float, psnrs.max(axis=0)), strict=True)),
            "flat_planes": "".join(plane for index, plane in enumerate(PLANES) if flat[:, index].all()),
            "ssim": plane_scores(np.array(self._ssims)[counted].mean(axis=0)) if self._ssims else None,
            "vmaf": float(np.array(self._vmaf.scores())[counted].mean()) if self._vmaf else None,
            "missing": self._missing,
        }

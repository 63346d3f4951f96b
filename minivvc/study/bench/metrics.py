"""The quality of decoded frames: PSNR, SSIM and VMAF, each averaged over the frames."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from minivvc.frame import Frame, peak, plane_scores, psnr
from minivvc.standard.video_format import VideoFormat
from minivvc.video.vmaf import vmaf, why_no_vmaf

SSIM_WINDOW = 11


def measure_quality(pairs: Iterable[tuple[Frame, Frame]], video: VideoFormat) -> dict[str, Any]:
    """Scores for (original, decoded) frames. One that cannot be had is None, with its reason under "missing"."""
    missing = {}
    if min(video.width, video.height) < 2 * SSIM_WINDOW:
        missing["ssim"] = f"SSIM needs at least {2 * SSIM_WINDOW} samples a side"
    if reason := why_no_vmaf(video):
        missing["vmaf"] = reason
    psnrs, ssims = [], []

    def scored() -> Iterator[tuple[Frame, Frame]]:
        for original, decoded in pairs:
            psnrs.append(psnr(original, decoded, video.bit_depth))
            if "ssim" not in missing:
                ssims.append(ssim(original, decoded, video.bit_depth))
            yield original, decoded

    passing = scored()
    score = None if "vmaf" in missing else vmaf(passing, video)
    deque(passing, maxlen=0)
    return {
        "psnr": plane_scores(np.mean(psnrs, axis=0)),
        "ssim": plane_scores(np.mean(ssims, axis=0)) if ssims else None,
        "vmaf": score,
        "missing": missing,
    }


def ssim(original: Frame, decoded: Frame, bit_depth: int) -> list[float]:
    """For each plane, with the Gaussian window of Wang et al."""
    from skimage.metrics import structural_similarity  # slow to import, and not always needed

    settings = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "data_range": peak(bit_depth)}
    return [
        float(structural_similarity(a.astype(float), b.astype(float), **settings))
        for a, b in zip(original, decoded, strict=True)
    ]

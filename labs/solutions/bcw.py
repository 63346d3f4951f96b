"""What does BCW buy?"""

from typing import Any

import numpy as np
from scipy.interpolate import pchip_interpolate

import minivvc


def gain(frames: list[Any]) -> float:
    """Return the luma BD-rate in percent of the encoder with BCW against the same without, at QP 22, 27, 32 and 37."""
    anchor, test = curve(frames, bcw=False), curve(frames, bcw=True)
    shared = np.linspace(max(min(anchor), min(test)), min(max(anchor), max(test)), 1000)
    before, after = (pchip_interpolate(list(each), np.log(list(each.values())), shared) for each in (anchor, test))
    return float(100 * (np.exp(np.mean(after - before)) - 1))


def curve(frames: list[Any], bcw: bool) -> dict[float, int]:
    """Return the bytes for each luma PSNR, from the lowest up."""
    encodes = (minivvc.encode(frames, qp=qp, fps=25, tools={"bcw": bcw}).stats for qp in (37, 32, 27, 22))
    return {stats["psnr"]["y"]: stats["bytes"] for stats in encodes}

"""What does one level of splitting buy?"""

from typing import Any

import bjontegaard
import codec
import numpy as np

from minivvc import textbook


def gain(frames: list[Any]) -> float:
    """Return the luma BD-rate in percent of `codec` against `minivvc.textbook`, both with the strategy "off"."""
    return float(bjontegaard.bd_rate(*curve(textbook, frames), *curve(codec, frames), method="pchip"))


def curve(encoder: Any, frames: list[Any]) -> tuple[list[int], list[Any]]:
    sizes, scores = [], []
    for qp in (37, 32, 27, 22):
        stream, decoded = encoder.encode(frames, qp, "off")
        sizes.append(len(stream))
        errors = [np.mean((a[0].astype(int) - b[0]) ** 2) for a, b in zip(frames, decoded, strict=True)]
        scores.append(np.mean(10 * np.log10(255**2 / np.array(errors))))
    return sizes, scores

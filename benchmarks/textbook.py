"""The textbook encoder's strategies, and the tuned encoder, on nine frames of `plant` at 176x144.

python benchmarks/textbook.py
"""

import time
from functools import partial
from typing import Any

import numpy as np

import minivvc
from minivvc import textbook
from minivvc.cli.terminal import show_table
from minivvc.common.paths import bundled_samples
from minivvc.study.report.arithmetic import bd_rate
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions

QPS = (22, 27, 32, 37)


def by_textbook(strategy: str, frames: list[Any], qp: int) -> tuple[int, float]:
    """Return the bytes and the luma PSNR."""
    data, decoded = textbook.encode(frames, qp, strategy)
    errors = [np.mean((ours[0].astype(float) - frame[0]) ** 2) for ours, frame in zip(decoded, frames, strict=True)]
    return len(data), float(np.mean(10 * np.log10(255**2 / np.array(errors))))


def by_tuned(frames: list[Any], qp: int) -> tuple[int, float]:
    stats = minivvc.encode(frames, qp=qp, fps=25, bit_depth=8).stats
    return stats["bytes"], stats["psnr"]["y"]


def main() -> None:
    path = next(path for path in bundled_samples() if path.stem == "plant")
    with open_clip(path, InputOptions.parse(frames=9, scale="176x144"), bit_depth=8) as clip:
        frames = [tuple(plane.astype(np.uint8) for plane in frame) for frame in clip.frames]
    by_tuned(frames, QPS[0])  # to warm up

    encoders: dict[str, Any] = {name: partial(by_textbook, name) for name in ("off", "full", "fast123", "proposed")}
    curves, rows = {}, []
    for name, encode in (encoders | {"the tuned encoder": by_tuned}).items():
        start = time.process_time()
        curves[name] = [encode(frames, qp) for qp in QPS]
        seconds = (time.process_time() - start) / len(QPS)
        rows.append([name, f"{bd_rate(curves['off'], curves[name]):+.1f}", f"{seconds:.1f}"])
    show_table("Against the textbook encoder without MMVD", ["encoder", "luma BD-rate, %", "seconds"], rows)


if __name__ == "__main__":
    main()

"""Made-up points whose figures are known: scaling a curve's rates by a factor gives that factor as its BD-rate."""

import numpy as np

HEADER = "strategy,clip,class,qp,kbps,psnr_y,psnr_u,psnr_v,cpu_seconds"
CLASSES = {"Park": "B", "Mall": "C", "Party": "C"}


def rows_of(name, bits=0.0, time=0.0, clips=CLASSES):
    """`bits` and `time` are in percent above the usual: one figure, or one for each clip."""
    changes = zip(clips, np.broadcast_to(bits, len(clips)), np.broadcast_to(time, len(clips)), strict=True)
    return [
        f"{name},{clip},{clips[clip]},{qp},{(1 + b / 100) * 8000.5 / 2**n},"
        f"{42.5 - 3 * n},{44.5 - n},{45.5 - n},{10 + t / 10}"
        for clip, b, t in changes
        for n, qp in enumerate((22, 27, 32, 37))
    ]


def write(path, *rows, header=HEADER):
    path.write_text("\n".join([header, *rows, ""]), "utf-8")
    return path

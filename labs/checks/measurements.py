"""The labs that ask for a measurement, and for a strategy that measures well."""

from pathlib import Path
from typing import Any

import numpy as np

import minivvc
from labs.checks.clips import Frames, sample
from labs.checks.student import NotYetError, call
from minivvc.study.report.arithmetic import bd_rate

TOLERANCE = 0.05  # points of BD-rate
MOST_EVALUATIONS = 15  # in percent of the full search's
LEAD = 10  # points of RD gain kept, over `fast123`


def dissolve(first: str, second: str, dice: np.random.Generator) -> Frames:
    """Mix two stills with a share that wavers. A picture is then an unequal mix of its references, which suits BCW."""
    (start,), (end,) = sample(first, 128, 96, 1), sample(second, 128, 96, 1)
    shares = {0: 0.0, 8: 1.0}
    for number, reach in ((4, 4), (2, 2), (6, 2), (1, 1), (3, 1), (5, 1), (7, 1)):
        weight = dice.choice([3 / 8, 5 / 8]) + dice.uniform(-0.02, 0.02)
        shares[number] = (1 - weight) * shares[number - reach] + weight * shares[number + reach]
    return [
        tuple(np.rint((1 - share) * a + share * b).astype(np.uint8) for a, b in zip(start, end, strict=True))
        for _, share in sorted(shares.items())
    ]


def bcw(folder: Path) -> None:
    """The clips are new each time, so no answer can be learnt by heart."""
    dice = np.random.default_rng()
    cases = {f"a dissolve from {a} to {b}": (dissolve(a, b, dice),) for a, b in (("plant", "box"), ("bunny", "plant"))}
    for (case, (frames,)), yours in zip(cases.items(), call(folder, "bcw:gain", cases), strict=True):
        right = bd_rate(curve(frames, tools={"bcw": False}), curve(frames))
        if not (isinstance(yours, float | int) and abs(yours - right) < TOLERANCE):
            raise NotYetError(f"for {case}, you measure {yours}, and the marker measures {right:+.2f} %")
        print(f"for {case}, BCW gives {yours:+.2f} %")


def curve(frames: Frames, **options: Any) -> list[tuple[float, float]]:
    encodes = [minivvc.encode(frames, qp=qp, fps=25, **options).stats for qp in (22, 27, 32, 37)]
    return [(stats["bytes"], stats["psnr"]["y"]) for stats in encodes]


def strategy(folder: Path) -> None:
    forbidden = ["minivvc_strategies", "minivvc.textbook"]
    audit = {"the audit": {"strategies": "strategy.py:mine", "frames": 9}}
    ((yours,),) = (result["strategies"] for result in call(folder, "minivvc:audit", audit, forbidden))
    (rules,) = minivvc.audit(strategies="fast123", frames=9)["strategies"]
    kept, needed = yours["rd_gain_kept"], rules["rd_gain_kept"] + LEAD
    verdict = f"it keeps {kept:.1f} % of the gain with {yours['search_ratio']:.1f} % of the evaluations"
    if kept < needed or yours["search_ratio"] > MOST_EVALUATIONS:
        raise NotYetError(f"{verdict}; the aim is {needed:.1f} % with at most {MOST_EVALUATIONS} %")
    print(verdict)

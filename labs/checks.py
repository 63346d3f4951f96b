"""The marker. It runs in a lab's folder, where `minivvc` is the student's copy."""

import runpy
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import av
import numpy as np
from scipy.interpolate import PchipInterpolator

import minivvc

SHORT: dict[str, Any] = {"frames": 9, "scale": 0.6}
# Between them they have both bit depths, both orders of pictures, and several references in a list.
ENCODES: list[tuple[str, dict[str, Any]]] = [
    ("plant", {"qp": 27}),
    ("cockatoo", {"qp": 22, "preset": "medium", "mmvd_strategy": "off"}),
    ("box", {"qp": 22, "low_delay": True, "bit_depth": 8}),
]
MOST_EVALUATIONS = 15  # in percent of the full search's
LEAD = 10  # points of RD gain kept, over `fast123`


class NotYetError(Exception):
    pass


def is_exact() -> Counter[str]:
    """FFmpeg must rebuild every sample. Returns how often each line occurs in the traces."""
    lines: Counter[str] = Counter()
    for clip, options in ENCODES:
        print(f"encoding {clip} with {SHORT | options}", flush=True)
        minivvc.encode(f"samples/{clip}.mp4", "check.266", trace="check.txt", verify=True, **SHORT, **options)
        lines.update(Path("check.txt").read_text().splitlines())
    return lines


def uses(*elements: str) -> None:
    """A tool that is never used is always exact."""
    lines = is_exact()
    if unused := [element for element in elements if lines[element] < 3]:
        raise NotYetError(f"the streams are exact, but have too few of: {', '.join(unused)}")


def interpolates() -> None:
    uses("mmvd_distance_idx = 0", "general_merge_flag = 0")


def merges() -> None:
    uses(*(f"merge_idx = {index}" for index in range(5)))


def has_amvr() -> None:
    uses("amvr_flag = 0", "amvr_flag = 1", "amvr_precision_idx = 1", "amvr_precision_idx = 2")


def measures_bcw() -> None:
    gain = runpy.run_path("bcw.py")["gain"]
    with av.open("samples/box.mp4") as file:
        lumas = [frame.to_ndarray(format="gray")[::2, ::2] for frame in file.decode(video=0)][:9]
    grey = np.full_like(lumas[0][::2, ::2], 128)
    steady = [(luma, grey, grey) for luma in lumas]
    fading = [(np.rint(luma * (1 - n / 10)).astype(np.uint8), grey, grey) for n, luma in enumerate(lumas)]
    for name, frames in (("a steady clip", steady), ("a fade", fading)):
        yours = gain(frames)
        without, with_bcw = (_log_size_by_psnr(frames, tools={"bcw": is_on}) for is_on in (False, True))
        low, high = max(without.x[0], with_bcw.x[0]), min(without.x[-1], with_bcw.x[-1])
        ours = 100 * np.expm1((with_bcw.integrate(low, high) - without.integrate(low, high)) / (high - low))
        if not abs(yours - ours) < 0.05:
            raise NotYetError(f"on {name} you measure {yours:+.2f} %, and the marker {ours:+.2f} %")
        print(f"on {name}: {yours:+.2f} %")


def _log_size_by_psnr(frames: list[Any], **options: Any) -> Any:
    curve = [minivvc.encode(frames, qp=qp, fps=25, **options).stats for qp in (37, 32, 27, 22)]
    return PchipInterpolator([each["psnr"]["y"] for each in curve], np.log([each["bytes"] for each in curve]))


def beats_the_rules() -> None:
    yours, rules = minivvc.audit(strategies=["strategy.py:mine", "fast123"], frames=9)["strategies"]
    kept, needed = yours["rd_gain_kept"], rules["rd_gain_kept"] + LEAD
    verdict = f"it keeps {kept:.1f} % of the gain with {yours['search_ratio']:.1f} % of the evaluations"
    if kept < needed or yours["search_ratio"] > MOST_EVALUATIONS:
        raise NotYetError(f"{verdict}; the aim is {needed:.1f} % with at most {MOST_EVALUATIONS} %")
    print(verdict)


CHECKS = {
    "filter": interpolates,
    "pruning": merges,
    "bug": merges,
    "bcw": measures_bcw,
    "strategy": beats_the_rules,
    "amvr": has_amvr,
}

if __name__ == "__main__":
    try:
        CHECKS[sys.argv[1]]()
    except (NotYetError, minivvc.MinivvcError) as error:
        sys.exit(f"{getattr(error, 'details', '')}not yet: {error}")
    print("passed")

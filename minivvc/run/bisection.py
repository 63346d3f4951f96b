"""Find the residual at which FFmpeg loses its way in a slice.

After a wrong context, a decoder reads nonsense. FFmpeg notices only at the end of the picture, and then shows none of
it. So the slice is written again, with only its first few residuals as they were and the others as simple as they can
be. The shortest such slice that FFmpeg cannot read ends with the residual to blame.
"""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from minivvc.dsp.entropy.writers import SliceWriter
from minivvc.encoder.result import CodedPicture
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.unit import CodingUnit

SIMPLEST = np.zeros((MAX_FREQUENCIES, MAX_FREQUENCIES), np.int32)
SIMPLEST[0, 0] = 1


def first_unreadable_residual(
    picture: CodedPicture, can_read: Callable[[bytes], bool]
) -> tuple[CodingUnit, int] | None:
    """Return its CU and its plane, or None if the slice cannot be read even with the simplest residuals."""
    residuals = [(unit, plane) for unit in picture.units for plane in range(3) if unit.cbf >> plane & 1]
    kept = bisect_left(range(len(residuals) + 1), True, key=lambda count: not can_read(_rewritten(picture, count)))
    return residuals[kept - 1] if 0 < kept <= len(residuals) else None


def _rewritten(picture: CodedPicture, kept: int) -> bytes:
    assert picture.slice
    headers, nal_unit, settings, calls = picture.slice
    out = SliceWriter(*settings)
    for method, *arguments in calls:
        if method == "residual":
            arguments[0] = arguments[0] if kept > 0 else SIMPLEST
            kept -= 1
        getattr(out, method)(*arguments)
    return headers + nal_unit.to_bytes(out.finish())

"""Data that rides inside the video. The metadata of HDR10 is carried into the output, and all else must be named."""

import re
from collections.abc import Iterator

import av
import numpy as np
from av.sidedata.sidedata import Type as SideData

from minivvc.standard.video_format import HdrMetadata

# The keys match FFmpeg's names for the kinds of side data.
CONTENTS = {
    "DYNAMIC_HDR|DOVI": "dynamic HDR metadata, such as that of HDR10+ or Dolby Vision",
    "AMBIENT": "a description of the light in the viewing room",
    "EXIF|UNKNOWN_31": "a camera's EXIF data",  # PyAV 18 has no name for it
    "A53_CC": "closed captions",
    "STEREO3D": "a stereoscopic 3D layout",
    "SPHERICAL": "a 360-degree projection",
    "ICC_PROFILE": "an ICC colour profile",
    "S12M_TIMECODE": "timecodes",
    "AFD": "an active format description",
    "SEI_UNREGISTERED": "user data in SEI messages",
}
# The first two are carried, and the rotation is applied to the samples. The others describe how the source was coded.
HARMLESS = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "DISPLAYMATRIX", "PANSCAN", "GOP_TIMECODE")
ENCODER_SETTINGS = re.compile(rb".{16}(x26[45]|Lavc)", re.DOTALL)  # An encoder signs its stream, after an identifier.


def side_data_of(frame: av.VideoFrame) -> Iterator[str]:
    """Describe each piece of content that comes with a frame, including any of a kind that is unknown here."""
    for key, data in frame.side_data.items():
        kind = key.name
        if kind not in HARMLESS and not (kind == "SEI_UNREGISTERED" and ENCODER_SETTINGS.match(bytes(data))):
            known = (content for pattern, content in CONTENTS.items() if re.match(pattern, kind))
            yield next(known, "other data beside their samples")


def hdr_of(frame: av.VideoFrame) -> HdrMetadata | None:
    """Return a frame's HDR metadata. FFmpeg puts it there from either the stream or the container."""
    display: list[int] = []
    if (data := frame.side_data.get(SideData.MASTERING_DISPLAY_METADATA)) is not None:
        # Ten fractions: the x and y of red, green, blue and white, then the least and most light. 0/0 is unknown.
        ratios = np.frombuffer(bytes(data), np.int32, 20).reshape(10, 2)
        values = (ratios[:, 0] / ratios[:, 1].clip(1)).clip(0)
        display += np.rint(values[[2, 3, 4, 5, 0, 1, 6, 7]].clip(max=1) * 50_000).astype(int).tolist()
        display += np.rint(values[[9, 8]] * 10_000).clip(max=2**31 - 1).astype(int).tolist()
    levels: list[int] = []
    if (data := frame.side_data.get(SideData.CONTENT_LIGHT_LEVEL)) is not None:
        levels += np.frombuffer(bytes(data), np.uint32, 2).clip(max=2**16 - 1).tolist()
    return HdrMetadata(tuple(display), tuple(levels)) if display or levels else None

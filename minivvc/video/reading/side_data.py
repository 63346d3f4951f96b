"""Data that rides inside the video. None of it is carried into the output, so all of it must be named."""

import re
from collections.abc import Iterator

import av

# The keys match FFmpeg's names for the kinds of side data.
CONTENTS = {
    "MASTERING_DISPLAY|CONTENT_LIGHT|DYNAMIC_HDR|DOVI|AMBIENT": "HDR metadata (mastering display, light levels)",
    "A53_CC": "closed captions",
    "STEREO3D": "a stereoscopic 3D layout",
    "SPHERICAL": "a 360-degree projection",
    "ICC_PROFILE": "an ICC colour profile",
    "S12M_TIMECODE": "timecodes",
    "AFD": "an active format description",
    "SEI_UNREGISTERED": "user data in SEI messages",
}
# The rotation is applied to the samples. The others only describe how the source was coded.
HARMLESS = ("DISPLAYMATRIX", "PANSCAN", "GOP_TIMECODE")
ENCODER_SETTINGS = re.compile(rb".{16}(x26[45]|Lavc)", re.DOTALL)  # An encoder signs its stream, after an identifier.


def side_data_of(frame: av.VideoFrame) -> Iterator[str]:
    """Describe each piece of content that comes with a frame, including any of a kind that is unknown here."""
    for key, data in frame.side_data.items():
        kind = key.name
        if kind not in HARMLESS and not (kind == "SEI_UNREGISTERED" and ENCODER_SETTINGS.match(bytes(data))):
            known = (content for pattern, content in CONTENTS.items() if re.match(pattern, kind))
            yield next(known, f"side data of FFmpeg's kind {kind}")

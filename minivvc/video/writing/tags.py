"""The tags of a file or a stream, such as its title, date and language."""

import re
from collections.abc import Mapping

# These say how the source was made or stored, so they would be false of the output.
TECHNICAL = re.compile(
    r"(major_brand|minor_version|compatible_brands|encoder|software|vendor_id|duration|bps|number_of_\w+|_statistics_\w+"
    r"|alpha_mode|stereo_mode|itunsmpb|variant_bitrate)(-\w+)?"
)
MUXERS_OWN = ("und", "VideoHandler", "SoundHandler", "SubtitleHandler")  # FFmpeg writes these when it is told nothing.
TIMECODE = "timecode"  # It would be wrong after --start or --fps.


def tags_of(metadata: Mapping[str, str], is_stream: bool) -> dict[str, str]:
    """Return the tags that describe the content, under the names that FFmpeg's muxers take."""
    tags = {
        key.lower(): text
        for key, text in metadata.items()
        if text and text not in MUXERS_OWN and not TECHNICAL.fullmatch(key.lower())
    }
    if is_stream:
        tags.pop("creation_time", None)  # It is the file's.
        if "name" in tags and "title" not in tags:  # FFmpeg writes an MP4 track's title, and reads it as "name".
            tags["title"] = tags.pop("name")
    return tags


def missing(wanted: dict[str, str], found: dict[str, str]) -> list[str]:
    """Return the names of the tags that were not found again. A container may rename a tag, or reformat its text."""
    return [key for key, text in wanted.items() if key not in found and text not in found.values()]

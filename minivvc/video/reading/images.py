"""A numbered sequence of image files, such as frame%04d.png."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from minivvc.common.errors import MinivvcError
from minivvc.video.reading.containers import open_pictures
from minivvc.video.reading.damage import MOST_LOST
from minivvc.video.reading.decoded import Decoded, InputPicture


def numbered_files(pattern: str) -> dict[int, Path]:
    """Return the files that a pattern stands for, by number. There are none if a file has that very name."""
    path = Path(pattern)
    if not (parts := re.fullmatch(r"(.*)%(\d{0,2})d(.*)", path.name)):
        return {}
    before, width, after = (re.escape(part.replace("%%", "%")) for part in parts.groups())
    digits = f"[0-9]{{{int(width or 0) or 1}}}|[1-9][0-9]{{{int(width or 0)},}}"  # padded to the width, or longer
    try:
        names = [] if path.exists() else [file.name for file in path.parent.iterdir()]
    except OSError:
        return {}
    found = (re.fullmatch(f"{before}({digits}){after}", name) for name in names)
    return {int(match[1]): path.with_name(match[0]) for match in found if match}


def read_images(files: dict[int, Path]) -> Decoded:
    def images() -> Iterator[InputPicture]:
        for before, number in pairwise([min(files) - 1, *sorted(files)]):
            for _ in range(min(number - before - 1, MOST_LOST)):
                yield InputPicture(None, f"there is no file between {files[before].name} and {files[number].name}")
            try:
                with open_pictures(str(files[number])) as pictures:
                    picture = next(iter(pictures), InputPicture(None, f"{files[number].name} cannot be decoded"))
            except MinivvcError as error:
                picture = InputPicture(None, str(error))
            yield picture

    return Decoded(images(), count=len(files))

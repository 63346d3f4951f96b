"""`minivvc.inspect`: an encode as arrays, and as the page that is made from the same recording."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import Frame
from minivvc.common.paths import AnyPath
from minivvc.encoder.config import configure
from minivvc.run.flags import split, target_rate
from minivvc.run.host import as_a_guest
from minivvc.run.outputs import outputs
from minivvc.run.sequence_file import resolve, with_defaults
from minivvc.strategy.finding.loader import load
from minivvc.video.notices import notice
from minivvc.video.reading.clip import Source, can_be_read_again, files_of, open_clip
from minivvc.viewer import DEFAULT_FRAMES
from minivvc.viewer.page import build_page


@dataclass(frozen=True)
class InspectedPicture:
    """One picture. Each image is three planes (y, u, v) of `int16`, at the bit depth of the stream."""

    number: int  # in display order
    qp: int  # the mean over its CTUs
    bits: int  # of all its NAL units
    references: list[list[int]]  # the numbers of the pictures in list 0 and in list 1
    original: Frame = field(repr=False)
    denoised: Frame = field(repr=False)  # what the encoder aimed at: the original after any temporal filter
    prediction: Frame = field(repr=False)
    undeblocked: Frame = field(repr=False)  # the prediction plus the decoded residual
    reconstruction: Frame = field(repr=False)  # what a decoder shows
    units: NDArray[np.void] = field(repr=False)  # a row for each CU, in coding order

    @property
    def residual(self) -> Frame:
        """Return the original minus the prediction."""
        return Frame(*map(np.subtract, self.original, self.prediction))


class Inspection:
    """What `inspect` returns. In a notebook it shows the inspector."""

    def __init__(self, title: str, recording: dict[str, Any]) -> None:
        self._page = partial(build_page, title, recording)
        self.qp: int = recording["qp"]  # as given, or as planned for a bit rate
        self.bit_depth: int = recording["bitDepth"]
        self.pictures = [
            InspectedPicture(
                **{name: picture[name] for name in ("number", "qp", "bits", "references")},
                **picture["images"],
                units=picture["table"],
            )
            for picture in sorted(recording["pictures"], key=lambda picture: picture["number"])
        ]

    def __repr__(self) -> str:
        return f"<minivvc inspection of pictures 0 to {len(self.pictures) - 1} at QP {self.qp}>"

    def _repr_html_(self) -> str:
        page = escape(self._page().decode())
        return f'<iframe srcdoc="{page}" title="The inspector" style="width: 100%; height: 46rem; border: 0"></iframe>'


@as_a_guest()
def inspect(
    source: Source,
    output: AnyPath | None = None,
    *,
    qp: int | None = None,
    bitrate: str | float | None = None,
    frames: int | None = DEFAULT_FRAMES,
    progress: Callable[[int, int | None], None] | None = None,
    **options: Any,
) -> Inspection:
    """Encode the first nine frames of a source, and return every picture's samples and a table of its CUs.

    The source and the coding and reading options are those of `encode`, and `frames=None` takes the whole clip. If
    there is an `output` path, the inspector's page is written to it. docs/reference.md lists the table's columns.

    >>> picture = minivvc.inspect("samples/plant.mp4", qp=27).pictures[4]
    >>> picture.residual.y.std(), picture.units["bits"].sum()
    """
    path, stated = resolve(source)
    coding, reading = split(with_defaults(options | {"qp": qp, "frames": frames}, stated))
    bit_rate = target_rate(bitrate, qp, can_be_read_again(path))
    strategy = load(coding.mmvd_strategy)
    inputs = [*files_of(source), *files_of(path), *filter(None, [strategy.source])]
    title = Path(source).name if isinstance(source, str | os.PathLike) else "some frames"
    reopen = partial(open_clip, path, reading, coding.bit_depth)

    with outputs(output, inputs=inputs) as (file,), reopen() as clip:
        config = configure(coding, strategy, clip.video)
        if title.lower().endswith((".266", ".vvc")):
            notice(f"minivvc cannot show how {title} was coded: it decodes that stream, and shows a new encode of it")

        # Importing this compiles or loads the kernels, so it waits until the request is known to be valid.
        from minivvc.viewer.recorder import record

        recording = record(clip, reopen, config, bit_rate, progress or (lambda *_: None))
        if file:
            file.write(build_page(title, recording))
    return Inspection(title, recording)

"""From coded pictures to the files of an encode: the stream with its sound, the reconstruction, and the figures."""

import io
from array import array
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, nullcontext
from typing import BinaryIO

from minivvc.encoder.result import CodedPicture
from minivvc.encoder.setup import Setup
from minivvc.encoder.stats import Totals
from minivvc.files import Output
from minivvc.video.notices import notice
from minivvc.video.reading.clip import Clip
from minivvc.video.verify import Verifier
from minivvc.video.writing.stream import ANNEX_B, StreamWriter
from minivvc.video.writing.tracks import Tracks
from minivvc.video.writing.y4m import Y4mWriter


class Delivery:
    """Without an output, the stream is kept in memory. Each `write` starts the files afresh."""

    stream: BinaryIO
    totals: Totals
    sizes: "array[int]"  # of the pictures, in coding order

    def __init__(
        self, output: Output | None, container: str, recon: Output | None, with_sound: bool, verify: bool
    ) -> None:
        self._container, self._recon, self._with_sound, self._verify = container, recon, with_sound, verify
        self._output = output
        self._blame = output.blame if output else nullcontext

    def write(
        self, clip: Clip, setup: Setup, pictures: Iterable[CodedPicture], on_picture: Callable[[CodedPicture], None]
    ) -> None:
        self.stream = self._output.restarted().file if self._output else io.BytesIO()
        self.totals, self.sizes, verifier = Totals(setup), array("I"), Verifier()
        recon = Y4mWriter(self._recon.restarted().write, clip.video) if self._recon else None
        with ExitStack() as stack:
            writer = StreamWriter(
                self.stream, self._container, setup.sequence, clip.timeline, self._tracks(clip, stack)
            )
            stack.enter_context(closing(writer))
            for picture in pictures:
                with self._blame():
                    writer.write(picture.data, picture.number, picture.is_intra)
                self.totals.add(picture)
                self.sizes.append(len(picture.data))
                if recon:
                    recon.write(picture.number, picture.reconstruction)
                if self._verify:
                    verifier.expect(picture.number, picture.reconstruction)
                on_picture(picture)
            with self._blame():
                writer.finish()
        if self._verify:
            verifier.check(self.stream, self._container)

    def _tracks(self, clip: Clip, stack: ExitStack) -> Tracks | None:
        if not clip.companions:
            return None
        container = None if self._container == ANNEX_B else self._container
        tracks = Tracks(clip.companions, container, self._with_sound, stack)
        length = clip.timeline.length if clip.timeline else (clip.expected_frames or 0) / clip.video.fps
        if tracks.has_any and (drift := abs(float(length) - clip.companions.length)) > 1 / clip.video.fps:
            notice(f"--fps changes the pictures' times and not the sound's, so they end {drift:.2f} s out of step")
        return tracks

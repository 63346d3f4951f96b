"""From coded pictures to the files of an encode: the stream with its sound, the reconstruction, and the figures."""

import io
from array import array
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, nullcontext
from typing import BinaryIO

from minivvc.common.errors import MinivvcError
from minivvc.encoder.config import Setup
from minivvc.encoder.result import CodedPicture
from minivvc.run.diagnosis import diagnose
from minivvc.run.outputs import Output
from minivvc.run.stats import Totals
from minivvc.run.verification import Verifier
from minivvc.video.lockstep import Follower
from minivvc.video.notices import notice
from minivvc.video.reading.clip import Clip
from minivvc.video.writing.stream import ANNEX_B, StreamWriter
from minivvc.video.writing.tracks import Tracks
from minivvc.video.writing.y4m import Y4mWriter


class Delivery:
    """Without an output, the stream is kept in memory. Each `write` starts the files afresh."""

    stream: BinaryIO
    totals: Totals
    sizes: "array[int]"  # of the pictures, in coding order

    def __init__(
        self,
        output: Output | None,
        container: str,
        recon: Output | None,
        trace: Output | None,
        with_sound: bool,
        verify: bool,
    ) -> None:
        self._output = output
        self._container = container
        self._recon = recon
        self._trace = trace
        self._with_sound = with_sound
        self._verify = verify
        self._blame = output.blame if output else nullcontext

    def write(
        self, clip: Clip, setup: Setup, pictures: Iterable[CodedPicture], on_picture: Callable[[CodedPicture], None]
    ) -> None:
        self.stream = self._output.restarted().file if self._output else io.BytesIO()
        self.totals = Totals(setup)
        self.sizes = array("I")
        follower = Follower() if self._verify else None
        verifier = Verifier()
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
                if follower:
                    follower.follow(picture)
                    verifier.expect(picture.number, picture.reconstruction)
                on_picture(picture)
            with self._blame():
                writer.finish()
        if follower:
            self._judge(follower, verifier, setup.sequence.deblock)

    def _judge(self, follower: Follower, verifier: Verifier, is_deblocked: bool) -> None:
        """The pictures first, and then the file that holds them. What fails is kept, for the search for the fault."""
        if fault := follower.first_fault():
            diagnosis = diagnose(fault, is_deblocked)
            message = f"verification failed: {diagnosis.text}"
            if self._trace:
                self._trace.file.seek(0)
                message += f"; see line {diagnosis.line_in(self._trace.file)} of the trace"
        else:
            try:
                return verifier.check(self.stream, self._container)
            except MinivvcError as error:
                message = str(error)
        if kept := [output.keep_as_failed() for output in (self._output, self._trace) if output]:
            message += f"; kept {' and '.join(kept)}"
        raise MinivvcError(message if self._trace else f"{message}; --trace would list the syntax")

    def _tracks(self, clip: Clip, stack: ExitStack) -> Tracks | None:
        if not clip.companions:
            return None
        container = None if self._container == ANNEX_B else self._container
        tracks = Tracks(clip.companions, container, self._with_sound, stack)
        length = clip.timeline.length if clip.timeline else (clip.expected_frames or 0) / clip.video.fps
        if tracks.has_any and (drift := abs(float(length) - clip.companions.length)) > 1 / clip.video.fps:
            notice(f"--fps changes the pictures' times and not the sound's, so they end {drift:.2f} s out of step")
        return tracks

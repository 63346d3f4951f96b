"""From coded pictures to the files of an encode: the stream with its audio, the reconstruction, and the statistics."""

import io
from array import array
from contextlib import ExitStack, closing, nullcontext
from typing import NamedTuple

from minivvc.common.errors import MinivvcError
from minivvc.encoder.config import Config
from minivvc.encoder.result import CodedPicture
from minivvc.run.outputs import Output
from minivvc.run.stats import Totals
from minivvc.run.verification import Verifier
from minivvc.video.notices import notice
from minivvc.video.reading.clip import Clip
from minivvc.video.writing.stream import ANNEX_B, StreamWriter
from minivvc.video.writing.tracks import Tracks
from minivvc.video.writing.y4m import Y4mWriter, is_raw


class Destination(NamedTuple):
    """Where an encode goes."""

    stream: Output | None  # without one, the stream is kept in memory
    container: str
    recon: Output | None
    trace: Output | None
    with_audio: bool
    verify: bool


class OutputWriter:
    """Starts the files afresh. Call `write` for each picture in coding order, then `finish`, and always `close`."""

    def __init__(self, destination: Destination, clip: Clip, config: Config) -> None:
        self._destination = destination
        self.totals = Totals(config)
        self.sizes = array("I")  # of the pictures, in coding order
        self._file = destination.stream.restarted().file if destination.stream else io.BytesIO()
        self._blame = destination.stream.blame if destination.stream else nullcontext
        recon = destination.recon
        self._recon = Y4mWriter(recon.restarted().write, clip.video, is_raw(recon.name)) if recon else None
        self._verifier = Verifier(config.sequence.deblock) if destination.verify else None
        with ExitStack() as stack:
            tracks = self._tracks(clip, stack)
            self._stream = StreamWriter(self._file, destination.container, config.sequence, clip.timeline, tracks)
            stack.enter_context(closing(self._stream))
            self.close = stack.pop_all().close

    def write(self, picture: CodedPicture) -> None:
        with self._blame():
            self._stream.write(picture.data, picture.number, picture.is_intra)
        self.totals.add(picture)
        self.sizes.append(len(picture.data))
        if self._recon:
            self._recon.write(picture.number, picture.reconstruction)
        if self._verifier:
            self._verifier.add(picture)

    def finish(self) -> None:
        with self._blame():
            self._stream.finish()
        if self._verifier:
            self._verify(self._verifier)

    def data_in_memory(self) -> bytes | None:
        return self._file.getvalue() if isinstance(self._file, io.BytesIO) else None

    def _verify(self, verifier: Verifier) -> None:
        """Check the pictures, and then the file that holds them. What fails is kept, for the search for the fault."""
        stream, container, _, trace, *_ = self._destination
        if diagnosis := verifier.diagnose_pictures():
            message = diagnosis.text
            if trace:
                trace.file.seek(0)
                message += f"; see line {diagnosis.line_in(trace.file)} of the trace"
        elif not (message := verifier.diagnose_file(self._file, container)):
            return
        if kept := [output.keep_as_failed() for output in (stream, trace) if output]:
            message += f"; kept {' and '.join(kept)}"
        raise MinivvcError(f"verification failed: {message}" + ("" if trace else "; --trace would list the syntax"))

    def _tracks(self, clip: Clip, stack: ExitStack) -> Tracks | None:
        if not clip.passthrough:
            return None
        container = None if self._destination.container == ANNEX_B else self._destination.container
        tracks = Tracks(clip.passthrough, container, self._destination.with_audio, stack)
        length = clip.timeline.length if clip.timeline else (clip.expected_frames or 0) / clip.video.fps
        if tracks.tracks and (drift := abs(float(length) - clip.passthrough.length)) > 1 / clip.video.fps:
            notice(f"--fps changes the pictures' times and not the audio's, so they end {drift:.2f} s out of step")
        return tracks

"""The judge: FFmpeg decodes what we wrote, and must get every sample that the encoder got."""

import hashlib
from collections.abc import Iterator
from typing import BinaryIO

import av

from minivvc.common.errors import MinivvcError
from minivvc.common.frame import DisplayOrder, Frame
from minivvc.video.planes import planes_of
from minivvc.video.reading.decoding import STRICT
from minivvc.video.writing.stream import ANNEX_B

DIGEST_SIZE = 16


class Verifier:
    """Keeps a digest of each reconstructed picture, to compare with the decoder's."""

    def __init__(self) -> None:
        self._digests, self._order = bytearray(), DisplayOrder()

    def expect(self, number: int, reconstruction: Frame) -> None:
        for frame in self._order.release(number, reconstruction):
            self._digests += _digest(frame)

    def check(self, stream: BinaryIO, container: str = ANNEX_B) -> None:
        for _ in self.decode(stream, container):
            pass

    def decode(self, stream: BinaryIO, container: str = ANNEX_B) -> Iterator[Frame]:
        """The decoder's frames, each one checked, as are any picture hashes in the stream."""
        count, expected = 0, len(self._digests) // DIGEST_SIZE
        stream.seek(0)
        try:
            with av.open(stream, "r", container) as file:
                video = file.streams.video[0]
                video.codec_context.thread_count, video.codec_context.options = 1, dict(STRICT)
                for frame in map(planes_of, file.decode(video)):
                    if _digest(frame) != self._digests[count * DIGEST_SIZE : (count + 1) * DIGEST_SIZE]:
                        raise MinivvcError(f"verification failed: FFmpeg decodes frame {count} differently")
                    count += 1
                    yield frame
        except av.FFmpegError as error:
            raise MinivvcError(f"verification failed: FFmpeg cannot decode frame {count}: {error.strerror}") from None
        if count != expected:
            raise MinivvcError(f"verification failed: FFmpeg decodes {count} of {expected} frames")


def _digest(frame: Frame) -> bytes:
    digest = hashlib.sha256(repr(frame.y.shape).encode())
    for plane in frame:
        digest.update(plane.astype("<u2", order="C").data)
    return digest.digest()[:DIGEST_SIZE]

"""FFmpeg is the judge: it must decode every sample to the encoder's reconstruction.

Each picture is decoded once, as soon as it is coded. The finished file then only has to hold the same bytes.
"""

from itertools import zip_longest
from typing import BinaryIO
from zlib import crc32

from minivvc.bitstream.nal import picture_units
from minivvc.common.errors import MinivvcError
from minivvc.encoder.result import CodedPicture
from minivvc.run.diagnosis import Diagnosis, diagnose
from minivvc.video.lockstep import LockstepDecoder, read_back


class Verifier:
    def __init__(self, is_deblocked: bool) -> None:
        self._is_deblocked = is_deblocked
        self._decoder = LockstepDecoder()
        self._units: list[tuple[int, int]] = []  # the picture's number and a checksum, for each NAL unit

    def add(self, picture: CodedPicture) -> None:
        self._decoder.decode(picture)
        self._units += [(picture.number, crc32(unit)) for unit in picture_units(picture.data)]

    def diagnose_pictures(self) -> Diagnosis | None:
        """After the last picture, say what is wrong with the first one that FFmpeg decoded differently, if any."""
        fault = self._decoder.first_fault()
        return diagnose(fault, self._is_deblocked, self._decoder.could_read) if fault else None

    def diagnose_file(self, file: BinaryIO, container: str) -> str:
        """Say what is wrong with the file around the pictures, or return an empty string."""
        try:
            stored = [crc32(unit) for packet in read_back(file, container) for unit in picture_units(packet)]
        except MinivvcError as error:
            return str(error)
        for (number, checksum), found in zip_longest(self._units, stored[: len(self._units)]):
            if found != checksum:
                return f"the file does not hold picture {number} as it was coded"
        return "the file holds more than was coded" if len(stored) > len(self._units) else ""

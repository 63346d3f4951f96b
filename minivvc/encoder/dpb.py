"""The decoded picture buffer (DPB): the pictures that later ones are predicted from, kept as a decoder keeps them."""

import numpy as np
from numpy.typing import NDArray

from minivvc.dsp.border import BORDER
from minivvc.dsp.interpolation import References
from minivvc.dsp.search.copying import extend
from minivvc.jit.memory import Planes, aligned_zeros
from minivvc.jit.objects import Arena
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.picture import Picture, Slice
from minivvc.standard.sequence import Sequence

BYTES_PER_SAMPLE = 16  # enough for the objects of a picture that has only the smallest CUs


class DecodedPictureBuffer:
    def __init__(self, sequence: Sequence) -> None:
        self._sequence = sequence
        video = sequence.video
        width, height = video.coded_width, video.coded_height
        # Chroma uses the upper left quarter of its plane.
        pictures = aligned_zeros((sequence.dpb_size, 3, height + 2 * BORDER, width + 2 * BORDER), np.int16)
        self.references = References(pictures, np.zeros((2, MAX_REFERENCES), np.int32), width, height, video.bit_depth)
        self._decoded: dict[int, tuple[int, Picture, Arena]] = {}  # by POC: the slot, the CUs, and their memory

    def start(self, header: Slice) -> tuple[Picture, Planes, Arena]:
        """Drop the pictures that the header does not name, and return a blank one, with room for its CUs."""
        lists = header.references
        named = {*lists[0], *lists[1], *header.kept}  # if coding starts at a CRA, those that it keeps are not here
        self._decoded = {poc: entry for poc, entry in self._decoded.items() if poc in named}
        for which, pocs in enumerate(lists):
            self.references.slots[which, : len(pocs)] = [self._decoded[poc][0] for poc in pocs]
        has_tmvp = self._sequence.tmvp and not header.is_intra
        collocated = self._decoded[lists[header.collocated_list][0]][1] if has_tmvp else None
        picture = Picture(header, self._sequence, collocated)
        slot = min(set(range(len(self.references.pictures))) - {slot for slot, *_ in self._decoded.values()})
        arena = Arena(BYTES_PER_SAMPLE * picture.width * picture.height + 1024)
        self._decoded[header.poc] = slot, picture, arena
        return picture, self.references.pictures[slot], arena

    def finish(self, picture: Picture, planes: Planes) -> list[NDArray[np.int16]]:
        """Make a deblocked picture ready to be referred to, and return its planes without the border."""
        picture.collocated = None  # or each picture would keep all earlier ones alive
        inner = []
        for plane, samples in enumerate(planes):
            height, width = picture.height >> (plane > 0), picture.width >> (plane > 0)
            inner.append(samples[BORDER : BORDER + height, BORDER : BORDER + width])
            if picture.header.is_reference:
                extend(samples, width, height, width + BORDER, height + BORDER, BORDER)
        return inner

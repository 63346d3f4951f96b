"""From frames to a stream: put the pictures in coding order, cut each into blocks, and write block after block."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.residual import residual_coding
from minivvc.bitstream.slice_header import slice_header
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import SliceWriter
from minivvc.standard import checks
from minivvc.standard.inter import Planes
from minivvc.standard.interpolation import cut_out
from minivvc.standard.picture import Picture, PictureType, Slice
from minivvc.standard.sequence import MAX_QP, Sequence
from minivvc.standard.tree import Node, Split, allowed_splits, children
from minivvc.standard.unit import CTU_SIZE, Block
from minivvc.standard.video_format import VideoFormat
from minivvc.textbook.block import BlockEncoder, PictureState
from minivvc.textbook.merge import Strategy
from minivvc.textbook.strategies import STRATEGIES

GOP_SIZE = 8  # pictures in a group of pictures (GOP)
BLOCK_SIZE = 16


def encode(frames: Iterable[Planes], qp: int = 32, strategy: str | Strategy = "proposed") -> tuple[bytes, list[Planes]]:
    """Return an Annex B stream, and the frames that a decoder will make of it, in display order.

    A frame is a tuple (y, u, v) of `uint8` arrays, in 4:2:0 and of any even size. `qp` is from 0 to 63.
    `strategy` is "off", "full", "fast123", "proposed", or a function like those in `strategies.py`.
    """
    frames = checks.frames(frames)
    qp = checks.qp(qp)
    search = strategy if callable(strategy) else STRATEGIES[checks.one_of("the strategy", strategy, (*STRATEGIES,))]

    # The parameter sets give the format and the tools. With GOPs of 8, a decoder holds up to 5 pictures at a time.
    height, width = frames[0][0].shape
    video = VideoFormat(width, height, fps=Fraction(25), bit_depth=8)
    sequence = Sequence(video, mmvd_table=1 if search else 0, reorder=3, dpb_size=5, bcw=True)
    stream = sequence_parameter_set(sequence) + picture_parameter_set(sequence)

    decoded: dict[int, Planes] = {}  # by picture order count (POC), which is a frame's number in display order
    for header in coding_order(len(frames)):
        # Pictures in higher layers have fewer others that depend on them, so they can be coarser.
        picture_qp = qp if header.is_intra else min(qp + 1 + header.temporal_id, MAX_QP)
        original = resized(frames[header.poc], video.coded_width, video.coded_height)
        state = PictureState(
            sequence=sequence,
            picture=Picture(header, sequence, collocated=None),
            out=SliceWriter(video, header.is_intra, picture_qp),
            qp=picture_qp,
            original=original,
            reconstruction=[np.zeros_like(plane) for plane in original],
            references=[[decoded[poc] for poc in pocs] for pocs in header.references],
            strategy=search,
        )
        stream += encode_picture(state)
        decoded[header.poc] = state.reconstruction  # a decoder has only this, so later pictures must predict from it
    return stream, [resized(decoded[poc], width, height) for poc in range(len(frames))]


def resized(frame: Planes, width: int, height: int) -> Planes:
    """Crop a frame, or extend it by repeating its edges. The sides of a coded picture are multiples of 8."""
    whole = Block(0, 0, width, height)
    return tuple(cut_out(samples, *whole.in_plane(plane)).astype(np.uint8) for plane, samples in enumerate(frame))


def coding_order(count: int) -> Iterator[Slice]:
    """Yield each picture's header, in the order 0, 8, 4, 2, 1, 3, 6, 5, 7, 16, 12, and so on."""
    yield Slice(poc=0, temporal_id=0, type=PictureType.IDR)
    for start in range(0, count - 1, GOP_SIZE):
        end = min(start + GOP_SIZE, count - 1)
        yield Slice(poc=end, temporal_id=0, references=((start,), (start,)))  # both lists have to look back
        yield from pictures_between(start, end, layer=1, kept=())


def pictures_between(before: int, after: int, layer: int, kept: tuple[int, ...]) -> Iterator[Slice]:
    """Predict the middle picture from both ends, and then do the same in each half.

    A decoder drops any picture that a header does not name, so `kept` names those that are needed later.
    """
    if after - before > 1:
        middle = (before + after) // 2
        yield Slice(poc=middle, temporal_id=layer, references=((before,), (after,)), kept=kept)
        yield from pictures_between(before, middle, layer + 1, (after, *kept))
        yield from pictures_between(middle, after, layer + 1, kept)


def encode_picture(state: PictureState) -> bytes:
    """Code the coding tree units (CTUs) of 64x64 samples row by row, and return the picture's NAL unit."""
    picture = state.picture
    for y in range(0, picture.height, CTU_SIZE):
        picture.hmvp = ()  # the history of recent motions starts afresh in each row
        for x in range(0, picture.width, CTU_SIZE):
            encode_tree(state, Node(Block(x, y, CTU_SIZE, CTU_SIZE), qt_depth=0, bt_left=0))
    return slice_header(state.sequence, picture.header, state.qp).to_bytes(state.out.finish())


def encode_tree(state: PictureState, node: Node) -> None:
    """Cut a block into quarters until it is small enough and lies inside the picture. Then code it as one CU."""
    picture = state.picture
    syntax = UnitSyntax(state.out, state.sequence, picture)
    neighbours = picture.neighbours(node.block)
    allowed = allowed_splits(node, picture.width, picture.height)
    split = Split.NONE if node.block.width <= BLOCK_SIZE and Split.NONE in allowed else Split.QUAD
    syntax.split(node, neighbours, allowed, split)
    if split is Split.QUAD:
        for child in children(node, split, picture.width, picture.height):
            encode_tree(state, child)
        return

    best = BlockEncoder(state, node).choose()
    syntax.coding_unit(best.unit, neighbours)
    for plane, levels in best.levels.items():
        residual_coding(state.out, levels, is_luma=plane == 0)
    for plane, samples in enumerate(best.samples):
        state.reconstruction[plane][node.block.in_plane(plane).slices] = samples
    picture.add(best.unit)  # so that later blocks can take their motion and their modes from it

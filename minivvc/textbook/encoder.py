"""From frames to a stream: put the pictures in coding order, cut each into blocks, and write block after block."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from minivvc.bitstream.nal import Trace
from minivvc.bitstream.parameter_sets import picture_parameter_set, sequence_parameter_set
from minivvc.bitstream.slice_header import slice_header
from minivvc.bitstream.unit_syntax import UnitSyntax
from minivvc.bitstream.writers import SliceWriter
from minivvc.common.errors import whole_number
from minivvc.standard import checks
from minivvc.standard.inter import Planes
from minivvc.standard.picture import PictureType, Slice
from minivvc.standard.sequence import MAX_QP, Sequence
from minivvc.standard.tree import Node, Split, allowed_splits, children
from minivvc.standard.video_format import VideoFormat
from minivvc.textbook.block import BlockEncoder, PictureState
from minivvc.textbook.merge import Strategy
from minivvc.textbook.reconstruction import resized
from minivvc.textbook.strategies import STRATEGIES

GOP_SIZE = 8  # pictures in a group of pictures (GOP)
BLOCK_SIZE = 16


def encode(
    frames: Iterable[Planes], qp: int = 32, strategy: str | Strategy = "proposed", *, trace: Trace | None = None
) -> tuple[bytes, list[Planes]]:
    """Return an Annex B stream, and the frames that a decoder will make of it, in display order.

    A frame is a tuple (y, u, v) of `uint8` arrays, in 4:2:0 and of any even size. `qp` is from 0 to 63.
    `strategy` is "off", "full", "fast123", "proposed", or a function like those in `strategies.py`.
    `trace` is called with the name and the value of each syntax element: try `trace=print`.
    """
    frames = checks.frames(frames)
    qp = checks.qp(qp)
    search = strategy if callable(strategy) else STRATEGIES[checks.one_of("the strategy", strategy, (*STRATEGIES,))]

    # The parameter sets give the format and the tools, and say how many pictures a decoder has to hold.
    height, width = frames[0][0].shape
    video = VideoFormat(width, height, fps=Fraction(25), bit_depth=8)
    layers = (whole_number("GOP_SIZE", GOP_SIZE, 1, 64) - 1).bit_length()  # how often a GOP can be halved
    sequence = Sequence(
        video, mmvd_table=1 if search else 0, reorder=layers, dpb_size=layers + 2, poc_bits=max(6, layers + 1), bcw=True
    )
    stream = sequence_parameter_set(sequence, trace) + picture_parameter_set(sequence, trace)

    decoded: dict[int, Planes] = {}  # by picture order count (POC), which is a frame's number in display order
    for header in coding_order(len(frames)):
        # Pictures in higher layers have fewer others that depend on them, so they can be coarser.
        picture_qp = qp if header.is_intra else min(qp + 1 + header.temporal_id, MAX_QP)
        nal_unit = slice_header(sequence, header, picture_qp, trace)
        state = PictureState(sequence, header, picture_qp, decoded)
        state.original = resized(frames[header.poc], video.coded_width, video.coded_height)
        state.out = SliceWriter(video, header.is_intra, picture_qp, trace)
        state.strategy = search
        for ctu in state.ctus():
            encode_tree(state, ctu)
        stream += nal_unit.to_bytes(state.out.finish())
        decoded[header.poc] = state.planes  # a decoder has only this, so later pictures must predict from it
    return stream, [resized(decoded[poc], width, height) for poc in range(len(frames))]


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


def encode_tree(state: PictureState, node: Node) -> None:
    """Cut a block into quarters until it is small enough and lies inside the picture. Then code it as one CU."""
    picture = state.picture
    allowed = allowed_splits(node, picture.width, picture.height)
    split = Split.NONE if node.block.width <= BLOCK_SIZE and Split.NONE in allowed else Split.QUAD
    UnitSyntax(state.out, state.sequence, picture).split(node, picture.neighbours(node.block), allowed, split)
    if split is Split.QUAD:
        for child in children(node, split, picture.width, picture.height):
            encode_tree(state, child)
    else:
        block = BlockEncoder(state, node)
        best = block.choose()
        block.write(state.out, best.unit, best.levels)
        state.add(best.unit, best.samples)

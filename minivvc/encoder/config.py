"""The encoder's configuration: everything that follows from the user's options and the video's format.

`Options` says what the user asked for. `Config` adds the preset's `Effort`, which says how hard to search, and the
`Sequence`, which is the part that a decoder is told.
"""

from dataclasses import dataclass, replace

from minivvc.encoder import rates
from minivvc.encoder.cascade import leaf_qp
from minivvc.encoder.gop import MAX_DPB_SIZE, depth_of, poc_bits_for
from minivvc.encoder.options import Options
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.tools import TOOLS
from minivvc.standard.levels import level_for
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.sequence import Sequence
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy

FULL_HD = 1920 * 1080
BETA_OFFSET = 8  # deblocking then smooths rougher edges too, which pays because there is no other loop filter


@dataclass(frozen=True)
class Config:
    options: Options
    strategy: Strategy
    effort: Effort
    tools: dict[str, bool]  # whether each one is in use
    gop: int  # the longest GOP that fits the options
    sequence: Sequence

    @property
    def idr_gop(self) -> int:
        """Return the most pictures in a GOP that ends on an IDR, or 0 if the options allow no such GOP."""
        return self.gop if self.options.open_gop is None else 0

    @property
    def leaf_qp(self) -> int:
        return leaf_qp(self.options.qp, self.gop, self.options)


def configure(options: Options, strategy: Strategy, video: VideoFormat) -> Config:
    level_for(video.width, video.height, video.fps)  # which refuses a format beyond the highest level
    options = options.at_rate(video.fps)
    effort = PRESETS[options.preset]
    tools = dict.fromkeys(TOOLS, True) | dict(options.tools)
    if options.low_delay:
        tools |= {"aqp": False, "mctf": False, "scenes": False}  # these would have to wait for later frames
        effort = replace(effort, references=min(effort.references + 1, MAX_REFERENCES))  # there is none ahead
    room = options.period - 1 if options.closed_gop else options.period  # a closed GOP cannot end on the next IDR
    gop = 1 if options.low_delay else max(1, min(options.gop, room))
    table = options.mmvd_table
    if table == "auto":  # large pictures move by more samples
        table = 2 if video.width * video.height > FULL_HD else 1
    sequence = Sequence(
        video,
        mmvd_table=table if strategy.search else 0,
        reorder=depth_of(gop),
        dpb_size=MAX_DPB_SIZE if gop > 1 else effort.references + 1,
        poc_bits=poc_bits_for(gop, effort.references),
        usual_references=effort.references,
        usual_qp=leaf_qp(Options.qp, gop, options),  # the same at any QP, so that parts can be joined
        chroma_pivots=rates.CHROMA_PIVOTS,
        intra_bt_depth=effort.intra_bt_depth if tools["bt"] else 0,
        inter_bt_depth=effort.inter_bt_depth if tools["bt"] else 0,
        bcw=tools["bcw"],
        bdof=tools["bdof"],
        cu_qp_delta=tools["aqp"],
        deblock=tools["deblock"],
        beta_offset=BETA_OFFSET,
        dmvr=tools["dmvr"],
        tmvp=tools["tmvp"],
    )
    return Config(options, strategy, effort, tools, gop, sequence)

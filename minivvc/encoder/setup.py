"""Turn the user's options and the video's format into what every picture of a stream shares."""

from dataclasses import dataclass

from minivvc.encoder import rates
from minivvc.encoder.options import Options
from minivvc.encoder.planning.gop import depth_of
from minivvc.encoder.presets import DEFAULT_TOOLS, PRESETS
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.tools import Tools
from minivvc.standard.levels import level_for
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.sequence import Sequence
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy

FULL_HD = 1920 * 1080
MAX_DPB_SIZE = 8  # pictures that any level lets a decoder hold; the deepest GOP needs them all


@dataclass(frozen=True)
class Setup:
    options: Options
    effort: Effort
    tools: Tools
    strategy: Strategy
    sequence: Sequence
    gop: int


def set_up(options: Options, strategy: Strategy, video: VideoFormat) -> Setup:
    level_for(video.width, video.height, video.fps)
    effort = PRESETS[options.preset]
    tools = DEFAULT_TOOLS._replace(**dict(options.tools))
    if options.low_delay:  # both would have to wait for later frames
        tools = tools._replace(aqp=False, mctf=False)
        effort = effort._replace(references=min(effort.references + 1, MAX_REFERENCES))  # there is none ahead
    gop = 1 if options.low_delay else max(1, min(options.gop, options.intra_period - 1))
    table = options.mmvd_table
    if table == "auto":  # large pictures move by more samples
        table = 2 if video.width * video.height > FULL_HD else 1
    sequence = Sequence(
        video,
        mmvd_table=table if strategy.search else 0,
        reorder=depth_of(gop),
        dpb_size=MAX_DPB_SIZE if gop > 1 else effort.references + 1,
        usual_references=effort.references,
        usual_qp=rates.layer_qp(options, 2 if options.low_delay else depth_of(gop)),
        chroma_pivots=rates.CHROMA_PIVOTS,
        intra_bt_depth=effort.intra_bt_depth * tools.bt,
        inter_bt_depth=effort.inter_bt_depth * tools.bt,
        bcw=tools.bcw,
        bdof=tools.bdof,
        cu_qp_delta=tools.aqp,
        deblock=tools.deblock,
        dmvr=tools.dmvr,
        tmvp=tools.tmvp,
    )
    return Setup(options, effort, tools, strategy, sequence, gop)

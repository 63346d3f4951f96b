"""Turn the user's options and the video's format into what every picture of a stream shares."""

from dataclasses import dataclass, field, replace

from minivvc.encoder import rates
from minivvc.encoder.cascade import leaf_qp
from minivvc.encoder.gop import MAX_DPB_SIZE, depth_of
from minivvc.encoder.lookahead.brief import Brief
from minivvc.encoder.options import Options
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.ratecontrol.target_bits import Allowance
from minivvc.encoder.search.effort import Effort
from minivvc.encoder.tools import Tools
from minivvc.standard.levels import level_for
from minivvc.standard.motion import MAX_REFERENCES
from minivvc.standard.sequence import Sequence
from minivvc.standard.video_format import VideoFormat
from minivvc.strategy.running import Strategy

FULL_HD = 1920 * 1080


@dataclass(frozen=True)
class Setup:
    options: Options
    effort: Effort
    tools: Tools
    strategy: Strategy
    sequence: Sequence
    brief: Brief
    budget: dict[int, Allowance] = field(default_factory=dict)  # by picture, if there is a bit rate to meet


def set_up(options: Options, strategy: Strategy, video: VideoFormat) -> Setup:
    level_for(video.width, video.height, video.fps)
    effort = PRESETS[options.preset]
    tools = Tools(**dict(options.tools))
    if options.low_delay:  # these would have to wait for later frames
        tools = tools._replace(aqp=False, mctf=False, scenes=False)
        effort = replace(effort, references=min(effort.references + 1, MAX_REFERENCES))  # there is none ahead
    room = options.period if options.open_gop else options.period - 1  # a closed GOP cannot end on the next IDR
    gop = 1 if options.low_delay else max(1, min(options.gop, room))
    brief = Brief(
        qp=options.qp,
        low_delay=options.low_delay,
        gop=gop,
        intra_period=options.period,
        open_gop=bool(options.open_gop),
        references=effort.references,
        tools=tools,
        bit_depth=video.bit_depth,
    )
    table = options.mmvd_table
    if table == "auto":  # large pictures move by more samples
        table = 2 if video.width * video.height > FULL_HD else 1
    sequence = Sequence(
        video,
        mmvd_table=table if strategy.search else 0,
        reorder=depth_of(gop),
        dpb_size=MAX_DPB_SIZE if gop > 1 else effort.references + 1,
        usual_references=effort.references,
        usual_qp=leaf_qp(brief._replace(qp=Options.qp)),  # the same at any QP, so that parts can be joined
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
    return Setup(options, effort, tools, strategy, sequence, brief)

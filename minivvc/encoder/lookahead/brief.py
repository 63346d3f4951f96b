"""What the sequence tells the planner."""

from typing import NamedTuple

from minivvc.encoder.tools import Tools


class Brief(NamedTuple):
    qp: int  # the one that the user asked for
    low_delay: bool
    gop: int  # the longest
    intra_period: int  # the longest with open GOPs, and the only one with closed ones
    open_gop: bool
    references: int  # pictures in each list
    tools: Tools
    bit_depth: int

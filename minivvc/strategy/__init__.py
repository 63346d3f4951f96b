"""The API for MMVD search strategies. Everything in `__all__` is public and stays compatible."""

from minivvc.dsp.search.stage import CoarseEntry, Decided, MergeEntry
from minivvc.jit.lanes import LANES, add_up, clamp, load, repeat, scratch, store
from minivvc.jit.plugins.deferred import compilable, compiled
from minivvc.jit.plugins.marks import is_compiled
from minivvc.standard.mmvd import DIRECTIONS, STEPS, Direction, Offset
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.unit import Kind
from minivvc.strategy.declaring import mmvd_strategy
from minivvc.strategy.search import Base, MmvdSearch
from minivvc.strategy.view import MARGIN, View, view_of

__all__ = [
    "DIRECTIONS",
    "LANES",
    "MARGIN",
    "STEPS",
    "Base",
    "CoarseEntry",
    "Decided",
    "Direction",
    "Kind",
    "MergeEntry",
    "MmvdSearch",
    "Motion",
    "Offset",
    "Vector",
    "View",
    "add_up",
    "clamp",
    "compilable",
    "compiled",
    "is_compiled",
    "load",
    "mmvd_strategy",
    "repeat",
    "scratch",
    "store",
    "view_of",
]

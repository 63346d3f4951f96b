"""The API for MMVD search strategies. Everything in `__all__` is public and stays compatible."""

from minivvc.jit.lanes import scratch
from minivvc.standard.mmvd import DIRECTIONS, STEPS, Direction, Offset
from minivvc.standard.motion import Motion, Vector
from minivvc.strategy.compiling import compiled
from minivvc.strategy.search import Base, MmvdSearch
from minivvc.strategy.view import MARGIN, Handle, View, view_of

__all__ = [
    "DIRECTIONS",
    "MARGIN",
    "STEPS",
    "Base",
    "Direction",
    "Handle",
    "MmvdSearch",
    "Motion",
    "Offset",
    "Vector",
    "View",
    "compiled",
    "scratch",
    "view_of",
]

"""The strategies that ship with minivvc. They are ordinary plugins, and use only its public API.

Everything in `__all__` is public: the strategies, and `search` and `Criterion` for building on the paper's rules.
"""

from minivvc_strategies.criterion import Criterion
from minivvc_strategies.paper import fast1, fast2, fast3, fast23, fast123, full, proposed, search
from minivvc_strategies.parabola import newton
from minivvc_strategies.scouting import ranger, scout

__all__ = [
    "Criterion",
    "fast1",
    "fast2",
    "fast3",
    "fast23",
    "fast123",
    "full",
    "newton",
    "proposed",
    "ranger",
    "scout",
    "search",
]

"""The strategies that ship with minivvc. They are ordinary plugins, and use only its public API.

`search` and `Criterion` are public, for building on the paper's rules.
"""

from minivvc_strategies.criterion import Criterion
from minivvc_strategies.paper import search

__all__ = ["Criterion", "search"]

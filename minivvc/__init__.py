"""minivvc: a small, exact H.266/VVC encoder with pluggable MMVD search.

The names in `__all__` are public, as are those of `minivvc.standard`, `minivvc.textbook`, `minivvc.strategy` and
`minivvc.testing`. The rest may change.
"""

from typing import TYPE_CHECKING, Any

from minivvc.common.errors import MinivvcError, StrategyError, UsageError

if TYPE_CHECKING:
    from minivvc.api import Result, encode
    from minivvc.strategy.finding.sweeps import sweep
    from minivvc.study.library import audit, bench, report
    from minivvc.viewer.inspection import inspect

__version__ = "0.5.0"
__all__ = [
    "MinivvcError",
    "Result",
    "StrategyError",
    "UsageError",
    "__version__",
    "audit",
    "bench",
    "encode",
    "inspect",
    "report",
    "sweep",
]

# Imported on demand, so that `--help` need not wait for FFmpeg.
_HOMES = {
    "Result": "api",
    "encode": "api",
    "audit": "study.library",
    "bench": "study.library",
    "report": "study.library",
    "inspect": "viewer.inspection",
    "sweep": "strategy.finding.sweeps",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        from importlib import import_module

        return getattr(import_module(f"minivvc.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'minivvc' has no attribute {name!r}")

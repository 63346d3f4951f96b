"""The marker. A check takes a lab's folder, and raises `NotYetError` with the first case that fails."""

from collections.abc import Callable
from pathlib import Path

from labs.checks import encoders, functions, measurements

CHECKS: dict[str, Callable[[Path], None]] = {
    "transform": functions.transform,
    "cabac": functions.cabac,
    "filter": functions.interpolation,
    "pruning": functions.pruning,
    "bug": encoders.bug,
    "split": encoders.split,
    "bcw": measurements.bcw,
    "strategy": measurements.strategy,
    "amvr": encoders.amvr,
}

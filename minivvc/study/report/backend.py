"""Import this before Matplotlib, which fails if MPLBACKEND names what is not installed. Our plots need no backend."""

import os
from contextlib import suppress

_wanted = os.environ.pop("MPLBACKEND", None)
import matplotlib  # noqa: E402

if _wanted:
    os.environ["MPLBACKEND"] = _wanted
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _wanted  # for the caller's own plots

"""How the sample loops get compiled. No codec knowledge lives here."""

from importlib.util import find_spec

from minivvc.common.errors import MinivvcError

if not find_spec("numba"):
    raise MinivvcError(
        "this needs Numba, which is not installed, and which has no wheel for some machines, such as Intel Macs; "
        "minivvc.textbook, minivvc.standard and chapters 1 to 8 of the course work without it"
    )

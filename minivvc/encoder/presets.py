"""The presets: one table of how hard each search tries. They all run the same code."""

from typing import Any

from minivvc.encoder.search.effort import Effort
from minivvc.encoder.tools import Tools

# fmt: off
_NAMES =                  ("faster", "fast", "medium", "slow")
_TABLE: dict[str, tuple[Any, ...]] = {
    "references":         (1,        1,      2,        3),
    "intra_bt_depth":     (1,        2,      2,        3),
    "inter_bt_depth":     (0,        1,      2,        3),
    "refined":            (1,        3,      4,        6),
    "coarse_list":        (2,        2,      3,        4),
    "merge_margin":       (1.03,     1.12,   1.2,      1.4),
    "motion_from":        (3.6,      1.5,    0,        -2.5),
    "intra_from":         (1.5,      0,      -1,       -2.5),
    "qt_from":            (3.5,      1.7,    0,        -2.5),
    "bt_from":            (4.5,      1.8,    0,        -2.5),
    "patience":           (1,        2,      3,        4),
    "fine_margin":        (1.0,      1.05,   1.15,     1.3),
    "moves":              (1,        1,      2,        3),
    "bi_rounds":          (1,        2,      2,        4),
    "bcw_rounds":         (0,        0,      1,        2),
    "amvp_checks":        (1,        1,      2,        3),
    "amvp_margin":        (1.03,     1.1,    1.15,     1.3),
    "intra_spacing":      (8,        8,      4,        2),
    "intra_checks":       (2,        3,      4,        8),
    "intra_margin":       (1.05,     1.2,    1.2,      1.4),
    "chroma_checks":      (False,    False,  True,     True),
}
# fmt: on

PRESETS = {name: Effort(**{field: row[column] for field, row in _TABLE.items()}) for column, name in enumerate(_NAMES)}
DEFAULT_TOOLS = Tools(*[True] * len(Tools._fields))  # every preset has them all

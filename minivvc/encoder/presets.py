"""The presets: one table of how hard each search tries. They all run the same code."""

from typing import Any

from minivvc.encoder.search.effort import Effort

# fmt: off
_NAMES =                  ("faster", "fast", "medium", "slow")
_TABLE: dict[str, tuple[Any, ...]] = {
    "filtered_beyond":    (8,        2,      2,        2),
    "references":         (1,        2,      2,        3),
    "intra_bt_depth":     (0,        2,      3,        3),
    "inter_bt_depth":     (0,        2,      3,        3),
    "coarse_list":        (2,        2,      3,        4),
    "refine_margin":      (1.0,      1.5,    2.0,      3.0),
    "merge_margin":       (1.02,     1.04,   1.15,     1.3),
    "motion_from":        (1.0,      -0.25,  -2.0,     -3.0),
    "intra_from":         (0.7,      0.1,    -1.8,     -2.8),
    "qt_from":            (0.7,      -0.75,  -2.4,     -3.3),
    "bt_from":            (0.7,      -0.65,  -2.4,     -3.4),
    "quartered_from":     (0.9,      1.1,    2,        3),
    "patience":           (1,        1,      2,        4),
    "fine_margin":        (1.0,      1.05,   1.15,     1.3),
    "moves":              (1,        2,      3,        4),
    "bi_rounds":          (1,        2,      3,        4),
    "bcw_rounds":         (0,        0,      1,        2),
    "amvp_checks":        (1,        2,      2,        3),
    "amvp_margin":        (1.03,     1.12,   1.2,      1.3),
    "intra_spacing":      (16,       8,      4,        2),
    "intra_checks":       (1,        2,      3,        6),
    "intra_margin":       (1.05,     1.2,    1.2,      1.4),
    "chroma_checks":      (False,    False,  True,     True),
}
# fmt: on

PRESETS = {name: Effort(**{field: row[column] for field, row in _TABLE.items()}) for column, name in enumerate(_NAMES)}

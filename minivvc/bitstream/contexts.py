"""CABAC's contexts (H.266 9.3.2.2): the starting probability and learning rate for each kind of bin.

A syntax element owns several contexts, and its surroundings pick one (ctxInc). Only the contexts that
this encoder's tools can reach are listed.
"""

from itertools import accumulate

import numpy as np

from minivvc.standard.cabac import Context
from minivvc.standard.integers import Array

# initValue in I slices, initValue in B slices, shiftIdx. Elements absent from I slices have no first row.
_TABLES = {
    "split_cu_flag": ("19 28 38 27 29 38", "18 27 15 18 28 45", "12 13 8 8 13 12"),
    "split_qt_flag": ("27 6 15 25 19 37", "26 36 38 18 34 21", "0 8 8 12 12 8"),
    "mtt_split_cu_vertical_flag": ("43 42 29", "43 42 37", "9 8 9"),
    "cu_skip_flag": ("", "57 60 46", "5 4 8"),
    "pred_mode_flag": ("", "40 35", "5 1"),
    "intra_luma_mpm_flag": ("45", "44", "6"),
    "intra_luma_not_planar_flag": ("28", "6", "5"),
    "intra_chroma_pred_mode": ("34", "25", "5"),
    "general_merge_flag": ("", "6", "4"),
    "mmvd_merge_flag": ("", "25", "4"),
    "mmvd_cand_flag": ("", "43", "10"),
    "mmvd_distance_idx": ("", "59", "0"),
    "merge_idx": ("", "18", "4"),
    "inter_pred_idc": ("", "14 13 5 4 3 40", "0 0 1 4 4 0"),
    "ref_idx_l0": ("", "5 35", "0 4"),
    "mvp_l0_flag": ("", "34", "12"),
    "abs_mvd_greater0_flag": ("", "51", "9"),
    "abs_mvd_greater1_flag": ("", "36", "5"),
    "bcw_idx": ("", "5", "1"),
    "cu_coded_flag": ("", "12", "4"),
    "tu_y_coded_flag": ("15", "15", "5"),
    "tu_cb_coded_flag": ("12", "25", "5"),
    "tu_cr_coded_flag": ("33 28", "9 36", "2 1"),
    "cu_qp_delta_abs": ("35 35", "35 35", "8 8"),
    # From here on: residuals. Luma's contexts come first, then chroma's.
    "last_sig_coeff_x_prefix": (
        "13 5 4 21 14 4 6 14 21 11 14 7 14 5 11 21 30 22 13 42  12 4 3",
        "6 6 12 14 6 4 14 7 6 4 29 7 6 6 12 28 7 13 13 35  19 5 4",
        "8 5 4 5 4 4 5 4 1 0 4 1 0 0 0 0 1 0 0 0  5 4 4",
    ),
    "last_sig_coeff_y_prefix": (
        "13 5 4 6 13 11 14 6 5 3 14 22 6 4 3 6 22 29 20 34  12 4 3",
        "5 5 20 13 13 19 21 6 12 12 14 14 5 4 12 13 7 13 12 41  11 5 27",
        "8 5 8 5 5 4 5 5 4 0 5 4 1 0 0 1 4 0 0 0  6 5 5",
    ),
    "sb_coded_flag": ("18 31  25 15", "25 45  25 14", "8 5  5 8"),
    "sig_coeff_flag": (
        "25 19 28 14 25 20 29 30 19 37 30 38  25 27 28 37 34 53 53 46",
        "17 41 49 36 1 49 50 37 48 51 58 45  9 49 50 36 48 59 59 38",
        "12 9 9 10 9 9 9 10 8 8 8 10  12 12 9 13 4 5 8 9",
    ),
    "par_level_flag": (
        "33 25 18 26 34 27 25 26 19 42 35 33 19 27 35 35 34 42 20 43 20  33 25 26 42 19 27 26 50 35 20 43",
        "33 40 25 41 26 42 25 33 26 34 27 25 41 42 42 35 33 27 35 42 43  33 25 26 34 19 27 33 42 43 35 43",
        "8 9 12 13 13 13 10 13 13 13 13 13 13 13 13 13 10 13 13 13 13  8 12 12 12 13 13 13 13 13 13 13",
    ),
    "abs_level_gtx_flag[0]": (
        "25 25 11 27 20 21 33 12 28 21 22 34 28 29 29 30 36 29 45 30 23  40 33 27 28 21 37 36 37 45 38 46",
        "0 0 33 34 35 21 25 34 35 28 29 40 42 43 29 30 49 36 37 45 38  0 40 34 43 36 37 57 52 45 38 46",
        "9 5 10 13 13 10 9 10 13 13 13 9 10 10 10 13 8 9 10 10 13  8 8 9 12 12 10 5 9 9 9 13",
    ),
    "abs_level_gtx_flag[1]": (
        "25 1 40 25 33 11 17 25 25 18 4 17 33 26 19 13 33 19 20 28 22  40 9 25 18 26 35 25 26 35 28 37",
        "25 0 0 17 25 26 0 9 25 33 19 0 25 33 26 20 25 33 27 35 22  25 1 25 33 26 12 25 33 27 28 37",
        "1 5 9 9 9 6 5 9 10 10 9 9 9 9 9 9 6 8 9 9 10  1 5 8 8 9 6 6 9 8 8 9",
    ),
}

NAMES = [name for name, (_, _, shifts) in _TABLES.items() for _ in shifts.split()]  # by context
FIRST = dict(zip(_TABLES, accumulate((NAMES.count(name) for name in _TABLES), initial=0), strict=False))
FIRST |= {"ref_idx_l1": FIRST["ref_idx_l0"], "mvp_l1_flag": FIRST["mvp_l0_flag"]}

SHIFT_INDICES = np.array([int(n) for _, _, row in _TABLES.values() for n in row.split()])
_INTRA_VALUES = np.array([int(n) for intra, inter, _ in _TABLES.values() for n in (intra or inter).split()])
_INTER_VALUES = np.array([int(n) for _, inter, _ in _TABLES.values() for n in inter.split()])


def initial_probabilities(is_intra: bool, qp: int) -> Array:
    """Return each context's first probability of a 1, in 128ths. An initValue describes a straight line over QP."""
    values = _INTRA_VALUES if is_intra else _INTER_VALUES
    slopes = (values >> 3) - 4
    offsets = 18 * (values & 7) + 1
    line: Array = slopes * (qp - 16) // 2 + offsets
    return line.clip(1, 127)


def initial_contexts(is_intra: bool, qp: int) -> list[Context]:
    """Return every context as it is at the start of a slice."""
    return list(map(Context, initial_probabilities(is_intra, qp).tolist(), SHIFT_INDICES.tolist()))

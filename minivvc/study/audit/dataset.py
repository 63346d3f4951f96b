"""The audit's data set: a row for each block that was searched, in a NumPy .npz file.

Each column grows in a temporary file of its own, so that memory holds no more than one CTU's rows.
"""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from minivvc.dsp.search.stage import MMVD_SHAPE, NO_MMVD, Decided, Stage, motion_row
from minivvc.encoder.observer import Observer
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.standard.merge import CANDIDATES
from minivvc.standard.mmvd import BASES
from minivvc.standard.motion import NO_MOTION
from minivvc.standard.unit import CodingUnit, Kind, Mmvd
from minivvc.strategy.running import Strategy
from minivvc.strategy.search import MmvdSearch

_PLAIN = ("picture_number", "qp", "temporal_layer", "x", "y", "width", "height")
_PRICES = ("bit_cost", "best_cost", "last_cost")
_NEARBY = ("parent", "left", "above")
_OF_UNIT = (("kind", "i4", ()), ("size", "i4", (2,)), ("skip", "?", ()), ("motion", "i4", (7,)), ("mmvd", "i4", (3,)))

# fmt: off
ROW = np.dtype([
    ("clip", "i4"), ("clip_qp", "i4"), *((name, "i4") for name in _PLAIN), *((name, "f8") for name in _PRICES),
    *((f"{place}_{name}", kind, shape) for place in _NEARBY for name, kind, shape in _OF_UNIT),
    ("candidate_motion", "i4", (CANDIDATES, 7)), ("candidate_cost", "f8", CANDIDATES),
    ("candidate_rank", "i4", CANDIDATES),
    ("base_motion", "i4", (BASES, 7)), ("base_cost", "f8", BASES), ("base_satd", "f8", BASES),
    ("base_rank", "i4", BASES), ("bits", "f8", MMVD_SHAPE[:2]), ("costs", "f8", MMVD_SHAPE),
    ("rd_costs", "f8", MMVD_SHAPE), ("rd_cost_with", "f8", MMVD_SHAPE), ("rd_cost_without", "f8"),
    ("kind", "i4"), ("mmvd", "i4", 3), ("in_stream", "?"), ("mmvd_in_stream", "?"),
])
# fmt: on

Row = dict[str, Any]


class Dataset:
    """`features` is the user's function of a block, which returns further columns."""

    def __init__(self, clips: Sequence[str], features: Strategy | None) -> None:
        self.run: Row = {}  # the columns that say which encode the next rows are from
        self._clips, self._rows = clips, 0
        self._types = {name: ROW[name] for name in ROW.names or ()}
        self._columns: dict[str, BinaryIO] = defaultdict(tempfile.TemporaryFile)
        self._features: Row | None = None  # of the latest block
        self._function = features and features.search
        self._extractor = features and replace(features, search=self._extract, compiled=None)

    def features_of(self, stage: Stage) -> Row:
        if self._extractor:
            self._extractor.run(stage)  # which says where any fault arose
        return self._features or {}

    def _extract(self, block: MmvdSearch) -> None:
        found = self._function and self._function(block)
        if not (isinstance(found, Mapping) and all(isinstance(name, str) and name.isidentifier() for name in found)):
            raise TypeError("the features must be a dict from names, such as `log_cost`, to numbers or arrays")
        features = {f"feature_{name}": np.array(value, np.float64) for name, value in found.items()}
        types = {name: np.dtype(("f8", value.shape)) for name, value in features.items()}
        if self._features is not None and types != {name: self._types[name] for name in self._features}:
            raise ValueError("every block must have features of the same names and shapes; fill any gaps with NaN")
        self._types |= types
        self._features = features

    def add(self, rows: list[Row]) -> None:
        self._rows += len(rows)
        for name, kind in self._types.items():
            values = [self.run[name]] * len(rows) if name in self.run else [row[name] for row in rows]
            self._columns[name].write(np.array(values, kind.base).tobytes())

    def save(self, file: BinaryIO) -> None:
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            with archive.open("clips.npy", "w") as member:
                np.save(member, np.array(self._clips))
            for name, kind in self._types.items():
                header = {"descr": kind.base.str, "fortran_order": False, "shape": (self._rows, *kind.shape)}
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    npy.write_array_header_1_0(member, header)
                    self._columns[name].seek(0)
                    shutil.copyfileobj(self._columns[name], member)

    def close(self) -> None:
        for column in self._columns.values():
            column.close()


class RowCollector(Observer):
    """Follows each block from the full search to the stream, if there is a data set to fill."""

    def __init__(self, dataset: Dataset | None) -> None:
        self._dataset = dataset
        self._searched: Row = {}
        self._rows: dict[CodingUnit, Row] = {}  # different splits can try the same block, but each has its own CU

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        if self._dataset:
            costs = stage.costs.copy()
            with stage.aside():
                stage.restart()  # to see what a strategy sees as it starts
                self._searched = _context(stage) | self._dataset.features_of(stage) | _labels(stage, costs, replay)

    def decided(self, decision: Decision, check: RdCheck) -> None:
        if self._searched:
            unit = decision.unit
            choice = unit.mode.choice if isinstance(unit.mode, Mmvd) else NO_MMVD
            outcome = {"kind": unit.kind, "mmvd": choice, "in_stream": False, "mmvd_in_stream": False}
            self._rows[unit], self._searched = self._searched | outcome, {}

    def finish_ctu(self, tree: Tree, rate: Rate) -> None:
        if self._dataset and self._rows:
            for decision in tree.decisions():
                self._rows[decision.unit] |= {"in_stream": True, "mmvd_in_stream": decision.unit.kind == Kind.MMVD}
            self._dataset.add(list(self._rows.values()))
            self._rows = {}


def _labels(stage: Stage, costs: NDArray[np.float64], replay: Replay) -> Row:
    """Work out what happens when each candidate is the only one that is evaluated."""
    stage.restart()
    block = MmvdSearch(stage)
    without = replay.verdict(block.coarse_list).cost
    of_block = np.where(np.isnan(costs), np.nan, without)  # A candidate that misses the list changes nothing.
    of_candidate = np.full(MMVD_SHAPE, np.nan)
    for base, step, direction in np.argwhere(costs < block.last_cost).tolist():
        stage.restart()
        block.evaluate(block.bases[base], step, direction)
        of_block[base, step, direction] = replay.verdict(block.coarse_list).cost
        of_candidate[base, step, direction] = replay.mmvd_cost(block.coarse_list)
    return {"costs": costs, "rd_costs": of_candidate, "rd_cost_with": of_block, "rd_cost_without": without}


def _context(stage: Stage) -> Row:
    block = MmvdSearch(stage)
    row: Row = {name: getattr(block, name) for name in _PLAIN + _PRICES}
    for place in _NEARBY:
        columns = zip(_OF_UNIT, _columns_of(getattr(block, place)), strict=True)
        row |= {f"{place}_{name}": value for (name, *_), value in columns}
    entries = [(motion_row(motion), cost, rank) for motion, cost, rank in block.candidates]
    row["candidate_motion"], row["candidate_cost"], row["candidate_rank"] = zip(*entries, strict=True)
    bases = [(motion_row(base.motion), base.cost, base.satd, base.rank) for base in block.bases]
    bases += [(motion_row(NO_MOTION), np.nan, np.nan, -1)] * (BASES - len(bases))
    row["base_motion"], row["base_cost"], row["base_satd"], row["base_rank"] = zip(*bases, strict=True)
    return row | {"bits": stage.mmvd_bits.copy()}


def _columns_of(unit: Decided | None) -> tuple[Any, ...]:
    if unit is None:
        return -1, (0, 0), False, motion_row(NO_MOTION), NO_MMVD
    return unit.kind, (unit.width, unit.height), unit.skip, motion_row(unit.motion), unit.mmvd

"""The encoder's values as the inspector keeps them: dicts and lists that are ready for JSON, and a table of CUs."""

from collections.abc import Iterable
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import PLANE_NAMES, planes_in
from minivvc.dsp.entropy.writers import Element
from minivvc.dsp.search.stage import MOTION_LENGTH, REGULAR, Candidate, Stage, motion_row
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.replay import Replay
from minivvc.standard import intra
from minivvc.standard.intra_modes import DC, chroma_mode
from minivvc.standard.motion import NO_MOTION, Motion
from minivvc.standard.transform import MAX_FREQUENCIES
from minivvc.standard.tree import allowed_splits
from minivvc.standard.unit import SUB_BLOCK, Amvp, Block, CodingUnit, Intra, Merge
from minivvc.strategy.exhaustive import EXHAUSTIVE

LONGEST_NOTE = 80
Record = dict[str, Any]
UNIT_COLUMNS = np.dtype(
    [
        *((name, np.int32) for name in ("x", "y", "width", "height", "kind", "qp")),
        ("bits", np.float64),
        ("skip", np.bool_),
        ("cbf", np.bool_, 3),
        ("motion", np.int32, MOTION_LENGTH),
        ("intra_mode", np.int32),
        ("merge_index", np.int32),
        ("mmvd", np.int32, 3),
    ]
)


def units_table(units: Iterable[CodingUnit], records: list[Record]) -> NDArray[np.void]:
    """Put a picture's CUs in one structured array. What a CU's kind of mode lacks is -1."""
    rows = [
        (
            *unit.block,
            unit.kind,
            record["qp"],
            record["bits"],
            unit.is_skip,
            [unit.cbf >> plane & 1 for plane in range(3)],
            motion_row(unit.motion or NO_MOTION),
            record.get("luma", -1),
            record.get("candidate", -1),
            [record.get(name, -1) for name in Candidate._fields],
        )
        for unit, record in zip(units, records, strict=True)
    ]
    return np.array(rows, UNIT_COLUMNS)


def mode_record(unit: CodingUnit) -> Record:
    """Describe a CU in enough detail to tell it from the others that were tried."""
    mode, kind = unit.mode, {"kind": unit.kind.name.lower(), "coded": planes_in(unit.cbf)}
    if isinstance(mode, Intra):
        return kind | {"luma": mode.luma, "chroma": chroma_mode(mode)}
    if isinstance(mode, Amvp):
        sixteenths = [(each.predictor, each.x << mode.shift, each.y << mode.shift) for each in mode.differences]
        return kind | {"differences": sixteenths, "motion": _motion(mode.motion)}
    return kind | _candidate(
        Candidate(mode.candidate, REGULAR, REGULAR) if isinstance(mode, Merge) else Candidate(*mode.choice)
    )


def unit_record(decision: Decision) -> Record:
    unit = decision.unit
    block, mode = unit.block, unit.mode
    record = block._asdict() | mode_record(unit) | {"skip": unit.is_skip, "levels": _levels(decision)}
    if mode.motion:
        record["motion"] = _motion(mode.motion)
    elif isinstance(mode, Intra) and mode.luma > DC:
        record["toward"] = _toward(mode.luma, block)
    if unit.dmvr_offsets is not None:
        rows, columns = (-(-side // SUB_BLOCK) for side in (block.height, block.width))
        record["dmvr"] = unit.dmvr_offsets[:rows, :columns, :2].tolist()
    return record


def node_record(tried: list[Tree], best: Tree, width: int, height: int) -> Record:
    """List each way to cut a node of a picture of this size, with its cost if it was tried."""
    node, trees, ways = best.node, {tree.split: tree for tree in tried}, []
    for split in allowed_splits(node, width, height):
        way: Record = {"split": split.name.lower()}
        if tree := trees.get(split):
            way |= {"cost": round(tree.cost), "givenUp": tree.given_up}
        ways.append(way)
    return node.block._asdict() | {"split": best.split.name.lower(), "ways": ways}


def syntax_record(elements: list[Element]) -> list[tuple[str, int | str, float]]:
    """List the name, the value and the bits of each element. Those of a residual are added up by name."""
    listed: list[tuple[str, int | str, float]] = []
    repeated: dict[str, list[Element]] = {}
    for element in elements:
        if element.plane is None:
            listed.append((element.name, element.value, round(element.bits, 2)))
        else:
            repeated.setdefault(f"{PLANE_NAMES[element.plane]}: {element.name}", []).append(element)
    for name, same in repeated.items():
        value = f"{len(same)} times" if len(same) > 1 else same[0].value
        listed.append((name, value, round(sum(element.bits for element in same), 2)))
    return listed


def merge_record(stage: Stage) -> Record:
    entries = zip(stage.merge_list, stage.merge_costs.tolist(), strict=True)
    return {
        "merge": [
            {"origin": origin, "motion": _motion(motion), "cost": _cost(cost)} for (motion, origin), cost in entries
        ],
        "coarse": [_candidate(Candidate(*place)) | {"cost": _cost(cost)} for *place, cost in stage.coarse_list()],
    }


def mmvd_record(stage: Stage, replay: Replay) -> Record:
    """Record what the strategy did, every candidate's coarse cost, and where no search or a full one would have led."""
    own = replay.verdict(stage.coarse_list())
    with stage.aside():
        stage.restart()
        without = replay.verdict(stage.coarse_list())
        EXHAUSTIVE.run(stage)
        costs = stage.costs[: stage.bases].round(1).tolist()
        full = replay.verdict(stage.coarse_list())
    return {
        "costs": costs,
        "evaluated": list(stage.evaluated()),
        "entered": [candidate for candidate in stage.evaluated() if stage.entered[candidate]],
        "notes": [[*candidate, _as_text(note)] for candidate, note in stage.take_notes().items()],
        "without": mode_record(without.unit),
        "saved": round(without.cost) - round(own.cost),
        "withFull": mode_record(full.unit),
        "missed": max(round(own.cost) - round(full.cost), 0),
    }


def _candidate(candidate: Candidate) -> Record:
    if candidate.step == REGULAR:
        return {"kind": "merge", "candidate": candidate.base}
    return {"kind": "mmvd"} | candidate._asdict()


def _cost(cost: float) -> float | None:
    return round(cost, 1) if isfinite(cost) else None


def _motion(motion: Motion) -> list[Any]:
    return [motion.l0, motion.l1, motion.weights]


def _levels(decision: Decision) -> dict[str, list[list[int]]]:
    """For each plane with a residual, return the smallest upper left corner that holds all its non-zero levels."""
    block, corners = decision.unit.block, {}
    for name in planes_in(decision.unit.cbf):
        half = name != "Y"
        levels = decision.levels[PLANE_NAMES.index(name), : block.height >> half, : block.width >> half]
        rows, columns = np.nonzero(levels[:MAX_FREQUENCIES, :MAX_FREQUENCIES])
        corners[name] = levels[: rows.max() + 1, : columns.max() + 1].tolist()
    return corners


def _toward(mode: int, block: Block) -> tuple[int, int]:
    """Return the (x, y) direction in which an angular mode finds the samples that it copies."""
    edge, tilt = intra.direction_of(mode, block.width, block.height)
    slope = int(np.sign(tilt) * intra.INTRA_PRED_ANGLE[abs(tilt)])
    return (slope, -32) if edge == intra.ABOVE else (-32, slope)


def _as_text(note: object) -> str:
    if isinstance(note, float):
        return f"{note:,.0f}" if abs(note) >= 100 else f"{note:.3g}"
    return str(note)[:LONGEST_NOTE]

"""The numbers, tables and links that the pages quote, by the names that mark their places."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import sqrt

import numpy as np

from docs.figures.examples import Example, Examples
from minivvc.common.paths import PACKAGE
from minivvc.standard.mmvd import Direction
from minivvc.viewer.records import Record

SPLITS = {"none": "Whole", "quad": "Quarters", "horizontal": "Top and bottom", "vertical": "Left and right"}


def facts_of(examples: Examples) -> dict[str, str]:
    picture, unit = mmvd = examples.mmvd
    words = "the {width}x{height} block at ({x}, {y})".format(**unit) + f" of picture {picture['number']}"
    facts = {
        "order": ", ".join(map(str, examples.pictures)),
        "mmvd.link": f"[{words}](../plant.html{mmvd.fragment}&overlays=partition,mode&zoom=3)",
        "mmvd.bits": f"{unit['bits']:.0f}",
        "mmvd.references": " or ".join(map(str, sorted({*picture["references"][0], *picture["references"][1]}))),
        "mmvd.layer": picture["layer"],
        "mmvd.qp": unit["qp"],
        "mmvd.lambda": f"{unit['lambda']:,.0f}",
        "mmvd.bit_cost": f"{sqrt(unit['lambda']):.1f}",
        "mmvd.choice": _offset(unit["base"], unit["step"], unit["direction"]),
        "mmvd.evaluations": len(unit["evaluated"]),
        "mmvd.candidates": np.size(unit["costs"]),
        "mmvd.verdict": f"lost {unit['missed']:,} in RD cost" if unit["missed"] else "lost nothing",
        "mmvd.saved": f"{100 * unit['saved'] / (unit['checks'][0]['cost'] + unit['saved']):.0f}",
        "mmvd.splits": _splits(mmvd),
        "mmvd.merge": _merge_list(mmvd),
        "mmvd.search": _search(unit),
        "mmvd.checks": _checks(unit),
        "mmvd.corner": _text("".join(f"{level:4}" for level in row) for row in unit["levels"]["Y"]),
        "mmvd.syntax": _table(
            ["Element", "Value", "Bits"], ([f"`{name}`", value, f"{bits:.2f}"] for name, value, bits in unit["syntax"])
        ),
    }
    for path in (PACKAGE / "textbook").glob("*.py"):
        facts[f"lines.{path.stem}"] = len(path.read_text("utf-8").splitlines())
    return {name: str(value) for name, value in facts.items()}


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    return f"\n\n{''.join(lines)}\n"


def _text(lines: Iterable[str]) -> str:
    return "\n".join(["\n\n```text", *lines, "```\n\n"])


def _vector(vector: list[int]) -> str:
    return f"({vector[1] / 16:g}, {vector[2] / 16:g})"


def _offset(base: int, step: int, direction: int) -> str:
    return f"base {base}, {Direction(direction).name.lower()} {Fraction(2**step, 4)}"


def _splits(example: Example) -> str:
    def cell(node: Record, split: str) -> str:
        way = next((way for way in node["ways"] if way["split"] == split), None)
        if not way or "cost" not in way:
            return "not tried" if way else "not allowed"
        return f"**{way['cost']:,}**" if split == node["split"] else f"{'at least ' * way['givenUp']}{way['cost']:,}"

    x, y = example.unit["x"], example.unit["y"]
    nodes = [n for n in example.picture["nodes"] if 0 <= x - n["x"] < n["width"] and 0 <= y - n["y"] < n["height"]]
    rows = (
        ["{width}x{height} at ({x}, {y})".format(**node), *(cell(node, split) for split in SPLITS)] for node in nodes
    )
    return _table(["Block", *SPLITS.values()], rows)


def _merge_list(example: Example) -> str:
    rows = []
    for index, entry in enumerate(example.unit["merge"]):
        *vectors, weights = entry["motion"]
        lists = zip(vectors, example.picture["references"], strict=True)
        cells = [
            f"{_vector(vector)} in picture {side[vector[0]]}" if vector[0] >= 0 else "unused" for vector, side in lists
        ]
        cost = "a repeat" if entry["cost"] is None else f"{entry['cost']:,.0f}"
        rows.append([index, entry["origin"], *cells, "{}:{}".format(*weights), cost])
    return _table(["Candidate", "From", "List 0", "List 1", "Weights", "Coarse cost"], rows)


def _search(unit: Record) -> str:
    costs = np.array(unit["costs"])
    outcomes = {tuple(at): "evaluated" for at in unit["evaluated"]}
    outcomes |= {tuple(at): f"ruled out: `<e, dP>` is {note}" for *at, note in unit["notes"]}
    rows = ([_offset(*at), outcome, f"{costs[at]:,.0f}"] for at, outcome in sorted(outcomes.items()))
    return _table(["Candidate", "What the strategy did", "Coarse cost"], rows)


def _checks(unit: Record) -> str:
    def name(check: Record) -> str:
        if check["kind"] == "mmvd":
            return f"MMVD {_offset(check['base'], check['step'], check['direction'])}"
        return {"merge": "merge candidate {candidate}", "intra": "intra mode {luma}", "amvp": "AMVP"}[
            check["kind"]
        ].format(**check)

    rows = (
        [name(each), ", ".join(each["coded"]) or "none", f"{each['distortion']:,}", each["bits"], f"{each['cost']:,}"]
        for each in unit["checks"]
    )
    return _table(["Mode", "Residual", "Distortion", "Bits", "RD cost"], rows)

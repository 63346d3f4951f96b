"""The verdict, in three rules.

1. A test is incomplete, and is not ranked, if it has no points on one of the anchor's clips, no BD-rate on any, or no
   times where others have them. Then a clip on which a ranked test lacks a figure is left out for all.
2. A test's score is its BD-rate plus the price of its time, for each clip, and then the mean. Lower is better.
3. The leader wins only if its paired lead over every other ranked test lies outside the 95 % interval over clips.
"""

from math import inf, log2
from statistics import fmean

from minivvc.study.report.arithmetic import ROUNDING, Estimate, difference, estimate
from minivvc.study.report.curves import OnClip
from minivvc.study.report.results import NUDGED, Row, listed

Tests = dict[str, dict[str, OnClip]]  # by test and clip


def rank(tests: Tests, anchor: str, price: float) -> Row:
    """Return an entry of "answers" in results.json, and add the figure "score" to each test on each clip."""
    incomplete, figures = _incomplete(tests, anchor)
    ranked = [name for name in tests if name not in (anchor, *incomplete) and not name.endswith(NUDGED)]
    left_out = {}
    for clip in dict.fromkeys(clip for name in ranked for clip in tests[name]):
        cells = [tests[name][clip] for name in ranked if clip in tests[name]]
        reasons = [next((cell.reasons[each] for each in figures if each in cell.reasons), "") for cell in cells]
        if any(reasons):
            left_out[clip] = listed(filter(None, reasons))
    clips = [clip for clip in tests.get(anchor, ()) if ranked and clip not in left_out]
    for by_clip in tests.values():
        for cell in by_clip.values():
            _score(cell, figures, price)
    scores = {name: estimate([tests[name][clip].samples["score"] for clip in clips]).mean for name in ranked if clips}
    ranking = sorted(scores, key=lambda name: (round(scores[name], 9), name))
    answer: Row = {"clips": clips, "ranking": ranking, "scores": scores, "scored_by": figures, "left_out": left_out}
    answer |= {"incomplete": list(incomplete), "why_incomplete": incomplete}
    if not ranking:
        return answer | {"winner": None, "worth_it": None, "level": [], "leads": {}, "prices": None}
    return answer | _verdict(tests, ranking, anchor, clips, price)


def _incomplete(tests: Tests, anchor: str) -> tuple[dict[str, str], list[str]]:
    """Return the reason why each incomplete test is so, and the figures that the others can all be scored by."""
    reasons: dict[str, str] = {}

    def having(figure: str) -> list[str]:
        rest = [name for name in tests if name != anchor and name not in reasons]
        return [name for name in rest if any(figure in cell.samples for cell in tests[name].values())]

    rated = having("y")
    for name in (name for name in tests if name != anchor):
        if lacking := [clip for clip in tests.get(anchor, ()) if clip not in tests[name]]:
            reasons[name] = f"there are no points on {listed(lacking)}"
        elif name not in rated:
            reasons[name] = listed([cell.reasons["y"] for cell in tests[name].values()] or ["every encode failed"])
    if timed := having("delta_t"):
        for name in (name for name in having("y") if name not in timed):
            reasons[name] = listed(cell.reasons["delta_t"] for cell in tests[name].values())
    figures = ["y", "psnr"] if having("psnr") == having("y") else ["y"]
    return reasons, [*figures, "delta_t"] if timed else figures


def _score(cell: OnClip, figures: list[str], price: float) -> None:
    for repeat in set.intersection(*(set(cell.samples.get(figure, ())) for figure in figures)):
        bits = fmean(cell.samples[figure][repeat] for figure in figures if figure != "delta_t")
        doublings = log2(1 + cell.samples["delta_t"][repeat] / 100) if "delta_t" in figures else 0.0
        cell.samples.setdefault("doublings", {})[repeat] = doublings
        cell.samples.setdefault("score", {})[repeat] = bits + price * doublings


def _verdict(tests: Tests, ranking: list[str], anchor: str, clips: list[str], price: float) -> Row:
    leader, rivals = ranking[0], ranking[1:] or [anchor]

    def lead(rival: str, figure: str) -> Estimate:
        theirs, ours = tests[rival], tests[leader]
        return estimate([difference(theirs[clip].samples[figure], ours[clip].samples[figure]) for clip in clips])

    leads = {name: lead(name, "score") for name in (*rivals, anchor)}
    is_ahead = {name: found.mean > 0 if found.exceeds(found.interval_clips) else None for name, found in leads.items()}
    # Each lead changes with the price along a straight line. Find where the nearest ones cross zero.
    slopes = {rival: lead(rival, "doublings").mean for rival in rivals}
    ties = {price - leads[rival].mean / slope for rival, slope in slopes.items() if abs(slope) > ROUNDING}
    low, high = max([0.0, *(tie for tie in ties if tie <= price)]), min([inf, *(tie for tie in ties if tie > price)])
    return {
        "winner": leader if all(map(is_ahead.get, rivals)) else None,
        "worth_it": is_ahead[anchor],
        "level": [rival for rival in rivals if is_ahead[rival] is None],
        "leads": {name: [found.mean, found.interval_clips] for name, found in leads.items()},
        "prices": [low, None if high == inf else high],
    }

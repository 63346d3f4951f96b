"""The sentences that lead a report: which test is best for its time, by how much, and whether that is noise."""

from statistics import fmean
from typing import NamedTuple

from minivvc.common.layout import Part
from minivvc.study.report.notes import caveats, conditions, failures
from minivvc.study.report.summary import by_preset, grouped
from minivvc.study.report.tables import NUDGED, Results, ablation, main_table
from minivvc.study.report.verdicts import Verdict, differences, verdict_of, verdicts

ENOUGH_REPEATS = 5
ENOUGH_CLIPS = 6
_WORDS = {
    Verdict.UNKNOWN: "could be noise",
    Verdict.NOISE: "could be noise",
    Verdict.REAL_HERE: "is real on these clips",
    Verdict.HOLDS: "should hold on other clips",
}


class _Standing(NamedTuple):
    """A test's figures against the anchor, in percent."""

    name: str
    luma: float
    yuv: float
    time: float | None

    @property
    def gain(self) -> float:
        """Return the bits saved. Luma and 6:1:1 count the same, so that neither choice decides the ranking."""
        return -(self.luma + self.yuv) / 2


def in_brief(results: Results) -> list[Part]:
    """Return what the terminal shows, in the order of the page."""
    parts: list[Part] = [*failures(results)]
    for preset in by_preset(results["points"]):
        tables = [main_table(results, preset), *ablation(results, preset), *verdicts(results, preset)]
        parts += [" ".join(answer(results, preset)), "", *(table for table in tables if table.rows)]
        parts += [conditions(results, preset), ""]
    return parts + caveats(results)


def answer(results: Results, preset: str) -> list[str]:
    """The best test is the one that pays the least extra time for each percent of bits that it saves."""
    anchor, pairs = results["anchor"], differences(results, preset)
    start = f"At preset {preset}, " * (len(by_preset(results["points"])) > 1)
    if not (tests := _standings(results, preset)):
        return [f"{start or 'Here, '}no test has a BD-rate against {anchor}. That takes a test at four QPs or more."]
    by_gain = sorted(tests, key=lambda test: -test.gain)
    timed = [test for test in tests if test.time is not None]
    timed = [test for test in timed if test is timed[0] or pairs[test.name, timed[0].name]["delta_t"]]  # one source's
    by_price = sorted((test for test in by_gain if test in timed and test.gain > 0), key=_price)
    best, *others = dict.fromkeys([*by_price[:2], *by_gain[:2]])

    if not others:
        start += best.name
    elif by_price:
        start += f"{best.name} is the best for its time: it"
    elif best.gain > 0:
        start += f"{best.name} saves the most bits: it"
    else:
        start += f"{'no' if start else 'No'} test saves bits, and {best.name} comes nearest: it"
    bits = f"{_amount(best.luma, '%', 'fewer')} bits than {anchor} in luma ({_amount(best.yuv, '%', 'fewer')} at 6:1:1)"
    time = "" if best.time is None else f", and takes {_amount(best.time, '%', 'less', 1)} CPU time"
    sentences = [f"{start} needs {bits}{time}."]
    if rivals := [test for test in others if test in (others[0], by_gain[0])]:
        clauses = [_against(best, rival, best in timed and rival in timed) for rival in rivals]
        sentences.append(f"Against it, {'; '.join(clauses)}.")
    return [*sentences, _certainty(results, pairs[best.name, rivals[0].name if rivals else anchor])]


def _standings(results: Results, preset: str) -> list[_Standing]:
    """Average each test over the clips that all have a BD-rate for, if there are any."""
    rows = [
        row
        for row in results["clips"]
        if row["preset"] == preset and row["strategy"] != results["anchor"] and not row["strategy"].endswith(NUDGED)
    ]
    rows = [row for row in rows if None not in (row["bd_rate"]["y"], row["bd_rate"]["psnr"])]
    count = len(grouped(rows, "strategy"))
    shared = [row for of_clip in grouped(rows, "clip").values() if len(of_clip) == count for row in of_clip]
    standings = []
    for name, own in grouped(shared or rows, "strategy").items():
        times = [row["delta_t"] for row in own]
        luma, yuv = (fmean(row["bd_rate"][metric] for row in own) for metric in ("y", "psnr"))
        standings.append(_Standing(name, luma, yuv, None if None in times else fmean(times)))
    return standings


def _price(test: _Standing) -> float:
    """Return eta by PSNR. Tests that take no extra time tie at 0, and then the greater gain decides."""
    return max(test.time or 0, 0) / test.gain


def _amount(change: float, unit: str, less: str, digits: int = 2) -> str:
    return f"{abs(change):.{digits}f} {unit} {less if change < 0 else 'more'}".replace("  ", " ")


def _against(best: _Standing, rival: _Standing, has_time: bool) -> str:
    luma, yuv = _amount(best.luma - rival.luma, "points", "less"), _amount(best.yuv - rival.yuv, "", "less")
    time = _amount((rival.time or 0) - (best.time or 0), "points", "less", 1)
    return f"{rival.name} saves {luma} in luma ({yuv} at 6:1:1)" + f" and takes {time} time" * has_time


def _certainty(results: Results, pair: Results) -> str:
    """Say whether the difference between two tests is real, and what to run if it may not be."""
    if not (pair["y"] and pair["psnr"]):
        return f"It has no clip in common with {pair['against']}, so the two cannot be compared."
    do_agree = pair["y"]["difference"] * pair["psnr"]["difference"] > 0
    found = {"bits": min(verdict_of(pair["y"]), verdict_of(pair["psnr"])) if do_agree else Verdict.NOISE}
    if pair["delta_t"]:
        found["time"] = verdict_of(pair["delta_t"])
    words = {figure: _WORDS[verdict] for figure, verdict in found.items()}
    claim = f"The difference from {pair['against']} in "
    if len(set(words.values())) == 1:
        claim += f"{' and in '.join(words)} {words['bits']}"
    else:
        claim += f"bits {words['bits']}, and that in time {words['time']}"

    repeats, clips = (len(grouped(results["points"], key)) for key in ("repeat", "clip"))
    more_clips = f"{ENOUGH_CLIPS} clips or more" if clips < ENOUGH_CLIPS else "more clips"
    if min(found.values()) is Verdict.HOLDS:
        return f"{claim}."
    if min(found.values()) is Verdict.REAL_HERE or not any("bytes" in point for point in results["points"]):
        return f"{claim}; to learn whether it holds on others, measure {more_clips}."
    wanted = ENOUGH_REPEATS if repeats < ENOUGH_REPEATS else 4 * repeats  # which halves the interval
    return f"{claim}; to settle it, run the bench again with --repeats {wanted}, on {more_clips} if you can."

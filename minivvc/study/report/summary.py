"""All the figures of results.json: the verdict, the means for each test, class and clip, and each pair's difference."""

from itertools import combinations
from statistics import fmean

from minivvc.standard.mmvd import STEPS
from minivvc.study.report.arithmetic import difference, estimate, eta
from minivvc.study.report.curves import TIMES, OnClip, measure_clip
from minivvc.study.report.quality import METRICS, PLANES
from minivvc.study.report.ranking import Tests, rank
from minivvc.study.report.results import Results, Row, grouped, rows_of

FIGURES = (*METRICS, *PLANES, *TIMES, "score")
BASELINE = "full"

Cells = dict[str, OnClip]  # of one test, by clip


def with_figures(results: Results) -> Results:
    """Work out every figure from the points. The means of all complete tests are over the same clips."""
    anchor = results["anchor"]
    found: dict[str, list[Row]] = {key: [] for key in ("answers", "summary", "classes", "clips", "comparisons")}
    for preset, points in grouped(results["points"], "bench_preset").items():
        failures = rows_of(results, "failures", preset)
        tests: Tests = {name: {} for name in sorted(grouped(points + failures, "strategy"), key=anchor.__ne__)}
        for clip, of_clip in grouped(points, "clip").items():
            for name, cell in measure_clip(of_clip, grouped(failures, "clip").get(clip, []), anchor).items():
                tests[name][clip] = cell
        answer = rank(tests, anchor, results["time_price"])
        found["answers"].append({"preset": preset} | answer)
        counted = tests.copy()
        for name in tests.keys() - answer["incomplete"]:
            counted[name] = {clip: cell for clip, cell in tests[name].items() if clip not in answer["left_out"]}
        baseline = _baseline(tests)
        of_baseline = tests[baseline] if baseline else {}
        for name, cells in counted.items():
            names = {"preset": preset, "strategy": name, "search_ratio_of": baseline}
            found["summary"].append(names | _row(cells, of_baseline))
            for group in dict.fromkeys(cell.points[0]["class"] for cell in cells.values()):
                members = {clip: cell for clip, cell in cells.items() if cell.points[0]["class"] == group}
                found["classes"].append(names | {"class": group} | _row(members, of_baseline))
            for clip, cell in tests[name].items():
                found["clips"].append(names | {"clip": clip} | _row({clip: cell}, of_baseline))
        for first, second in combinations(counted, 2):
            pair = {figure: _compare(figure, counted[second], counted[first]) for figure in FIGURES}
            found["comparisons"].append({"preset": preset, "strategy": second, "against": first} | pair)
    return results | found


def _baseline(tests: Tests) -> str | None:
    """Find what the search ratio is a share of: the plain `full`, or else the widest one with options."""
    fulls = {name: _evaluations(cells) for name, cells in tests.items() if name.partition(",")[0].strip() == BASELINE}
    return max(filter(fulls.get, fulls), key=lambda name: (name == BASELINE, sum(fulls[name].values())), default=None)


def _evaluations(cells: Cells, key: str = "evaluations") -> dict[str, float]:
    """Return the mean of a count on each clip, if the test is minivvc's."""
    stages = {clip: [point["mmvd"] for point in cell.points if "mmvd" in point] for clip, cell in cells.items()}
    return {clip: fmean(stage[key] for stage in own) for clip, own in stages.items() if own}


def _row(cells: Cells, baseline: Cells) -> Row:
    """Average a test over some clips."""
    means: Row = {}
    row: Row = {"interval": {}, "interval_clips": {}, "left_out": {}}
    for figure in FIGURES:
        samples = [cell.samples[figure] for cell in cells.values() if figure in cell.samples]
        found = estimate(samples) if samples else (None, None, None)
        means[figure], row["interval"][figure], row["interval_clips"][figure] = found
        if reasons := {clip: cell.reasons[figure] for clip, cell in cells.items() if figure in cell.reasons}:
            row["left_out"][figure] = reasons
    row["eta_metrics"] = [metric for metric in METRICS if means[metric] is not None and metric not in row["left_out"]]
    has_times = bool(cells) and "delta_t" not in row["left_out"]
    row["eta"] = eta(means["delta_t"], [means[metric] for metric in row["eta_metrics"]]) if has_times else None
    rates = {metric: means.pop(metric) for metric in METRICS + PLANES}
    return {"bd_rate": rates} | means | row | _effort(cells, baseline)


def _effort(cells: Cells, baseline: Cells) -> Row:
    """Return how much was searched, and at which steps."""
    ours, per_ctu = _evaluations(cells), _evaluations(cells, "evaluations_per_ctu")
    theirs = _evaluations({clip: baseline[clip] for clip in ours if clip in baseline})
    whole = sum(theirs.values())
    row: Row = {
        "search_ratio": 100 * sum(ours[clip] for clip in theirs) / whole if whole else None,
        "evaluations_per_ctu": fmean(per_ctu.values()) if per_ctu else None,
    }
    stages = [point["mmvd"] for cell in cells.values() for point in cell.points if "mmvd" in point]
    row["interpreted"] = any(stage["interpreted"] for stage in stages)
    for key in ("steps_tried", "steps_chosen"):
        counts = [sum(stage[key][step] for stage in stages) for step in STEPS]
        row[key] = [100 * count / sum(counts) for count in counts] if any(counts) else None
    return row


def _compare(figure: str, ours: Cells, theirs: Cells) -> Row | None:
    """Return the paired difference, over the clips that both have the figure for."""
    pairs = [(cell.samples, theirs[clip].samples) for clip, cell in ours.items() if clip in theirs]
    if not (differences := [difference(a[figure], b[figure]) for a, b in pairs if figure in a and figure in b]):
        return None
    mean, here, elsewhere = found = estimate(differences)
    verdicts = {"resolved": found.exceeds(here), "resolved_clips": found.exceeds(elsewhere)}
    return {"difference": mean, "interval": here, "interval_clips": elsewhere} | verdicts

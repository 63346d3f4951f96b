"""`minivvc.audit`, `minivvc.bench` and `minivvc.report`. The commands are thin layers over these."""

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing, nullcontext
from dataclasses import fields, replace
from itertools import count, product
from pathlib import Path
from typing import Any

from minivvc.common.errors import UsageError, whole_number
from minivvc.common.paths import AnyPath, bundled_samples
from minivvc.encoder.options import Options
from minivvc.run.host import as_a_guest
from minivvc.run.outputs import FORMAT, outputs, save, to_json
from minivvc.strategy.finding.loader import OFF, load
from minivvc.strategy.finding.sweeps import Wanted, strategy_set
from minivvc.strategy.options import suggestion
from minivvc.strategy.running import Search
from minivvc.study.bench.participants import find_clips, pin_clips, pin_strategies
from minivvc.study.bench.snapshot import Workspace
from minivvc.study.notebook import AuditResult, BenchResults, Progress, progress_of
from minivvc.study.report.quality import METRICS
from minivvc.study.report.tables import ABLATION
from minivvc.video.reading.options import InputOptions

Clips = AnyPath | Iterable[AnyPath] | None
Strategies = Wanted | Iterable[Wanted] | None

AUDITED = ("fast123", "proposed")
AUDITED_FRAMES = 17  # of each sample, when neither clips nor frames are given
BENCHED = ("full", "fast123", "proposed")
BENCH_QPS = (22, 27, 32, 37)
PLOT_KINDS = ("pdf", "png", "svg")


@as_a_guest()
def audit(
    clips: Clips = None,
    strategies: Strategies = None,
    *,
    qp: int | Iterable[int] = Options.qp,
    json: AnyPath | None = None,
    dataset: AnyPath | None = None,
    features: str | Search | None = None,
    plot: AnyPath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Compare strategies on the same blocks, as `minivvc audit` does, and return what its JSON file holds.

    `clips` are files or folders, by default the first 17 frames of each sample. A strategy is a name, a sweep or a
    function. `features` is a function of a block, whose dict of numbers or arrays adds columns to the data set. The
    other options are the coding and reading options of `encode`. `progress` gets the frames done and those expected.

    >>> result = minivvc.audit("samples/plant.mp4", ["newton,optimism=1,2", my_function], qp=[27, 37], frames=9)
    >>> [(row["strategy"], row["rd_gain_kept"], row["time_ratio"]) for row in result["strategies"]]
    """
    from minivvc.video.notices import quietly
    from minivvc.video.reading.clip import files_of, open_clip

    coding, reading = _split(options)
    if clips is None and reading.frames is None:
        reading = replace(reading, frames=AUDITED_FRAMES)
    qps = _several(coding, "qp", qp)
    plot_kind = Path(plot or "").suffix.lower().removeprefix(".")
    if plot is not None and plot_kind not in PLOT_KINDS:
        raise UsageError(f"the plot must be a .pdf, .png or .svg file, not {os.fspath(plot)}")
    if features is not None and (dataset is None or features == OFF):
        raise UsageError("features must be a function, and need a data set to be written to: add --dataset D.npz")
    extractor = None if features is None else load(features)
    chosen = strategy_set(strategies or AUDITED)
    loaded = [replace(load(each), name=label) for label, each in chosen.strategies.items()]
    coding, found = coding.fit_for(loaded), find_clips(_paths(clips))
    if len(qps) > 1 and (pipes := [clip.path for clip in found if clip.is_pipe]):
        raise UsageError(f"each QP reads the clip again, so {pipes[0]} cannot be a pipe")
    sources = [each.source for each in (*loaded, extractor) if each and each.source]
    inputs = [*(file for clip in found for file in files_of(clip.path)), *sources]

    with outputs(json, dataset, plot, inputs=inputs) as (json_file, dataset_file, plot_file), ExitStack() as stack:
        lengths = []
        for each in found:  # find now what would otherwise fail at the end
            with quietly(), nullcontext() if each.is_pipe else open_clip(each.path, reading, coding.bit_depth) as clip:
                lengths.append(clip.expected_frames if clip else None)
        expected, done = sum(filter(None, lengths)) * len(qps) if all(lengths) else None, count(1)

        # Importing these compiles or loads the kernels, so it waits until the request is known to be valid.
        from minivvc.study.audit.auditor import audit_clip, mean_of
        from minivvc.study.audit.dataset import Dataset

        show = stack.enter_context(progress_of(progress, "frames"))

        def on_frame() -> None:
            show(next(done), expected)

        labels = [clip.label for clip in found]
        rows = stack.enter_context(closing(Dataset(labels, extractor))) if dataset_file else None
        runs = []
        for (index, each), one_qp in product(enumerate(found), qps):
            if rows:
                rows.run = {"clip": index, "clip_qp": one_qp}
            notices = nullcontext() if one_qp == qps[0] else quietly()
            with notices, open_clip(each.path, reading, coding.bit_depth) as clip:
                runs.append(audit_clip(clip, loaded, replace(coding, qp=one_qp), rows, on_frame))
        by_clip = [{"clip": label, **run} for (label, _), run in zip(product(labels, qps), runs, strict=True)]
        result = {"format": FORMAT, **mean_of(runs), "qps": qps, "sweeps": chosen.sweeps, "clips": by_clip}
        if json_file:
            json_file.write(to_json(result))
        if dataset_file and rows:
            with dataset_file.blame():
                rows.save(dataset_file.file)
        if plot_file:
            from minivvc.study.report import plots

            with plots.plot_style():
                plot_file.write(plots.render(plots.gain_against_time(result), plot_kind))
    return AuditResult(result)


@as_a_guest()
def bench(
    clips: Clips,
    output: AnyPath,
    strategies: Strategies = None,
    *,
    preset: str | Iterable[str] = Options.preset,
    qp: int | Iterable[int] = BENCH_QPS,
    repeats: int = 1,
    metrics: str | Iterable[str] = METRICS,
    ablation: bool = False,
    control: str | Search | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Measure BD-rate against time, as `minivvc bench` does. Fill the folder `output`, and return its results.json.

    `clips` are files or folders; None means the samples. A strategy is a name, a sweep or a function. A function's
    results are never reused, and it stays in this process unless `jobs` or `scheduler` is given. An encode that fails
    raises nothing: it gets a notice, and is listed under "failures".
    `progress` gets the encodes done, and their total.

    >>> results = minivvc.bench(None, "results", ["fast123", my_function], repeats=5, tools={"dmvr": False})
    >>> [(row["strategy"], row["bd_rate"]["y"], row["delta_t"]) for row in results["summary"]]
    """
    coding, reading = _split(options)
    presets, qps = _several(coding, "preset", preset), _several(coding, "qp", qp)
    repeats, jobs = whole_number("repeats", repeats, 1, 1000), whole_number("jobs", jobs, 1)
    chosen = strategy_set(strategies or (() if ablation or control else BENCHED))
    tests = pin_strategies([*chosen.strategies.values(), *(ABLATION if ablation else ())], control)
    distinct = {test.spec: test for test in reversed(tests)}
    coding = coding.fit_for(test.load(Workspace()) for test in reversed(distinct.values()))
    if jobs > 1 or scheduler:
        tests = [test.ready_to_travel() for test in tests]
    folder, pinned = Path(output), pin_clips(_paths(clips))
    metrics = _metrics(metrics)

    from minivvc.study.bench.runner import Bench
    from minivvc.study.report.folder import write_report

    plan = Bench(folder, pinned, tests, presets, qps, repeats, coding, reading, metrics, jobs, scheduler, fresh)
    with progress_of(progress, "encodes") as show:
        results = {"format": FORMAT, **plan.run(show), "sweeps": chosen.sweeps}
    save(folder / "results.json", to_json(results))
    write_report(results, folder)
    return BenchResults(results)


def report(folder: AnyPath) -> dict[str, Any]:
    """Rebuild a bench's tables, plots and report from its results.json, as `minivvc report` does, and return that.

    `folder` is the bench's, or the file itself. Every figure is worked out again from the points.

    >>> minivvc.report("results")["summary"][1]["interval_clips"]["y"]
    """
    from minivvc.study.report.folder import read_results, write_report

    path = Path(folder)
    results = read_results(path)
    write_report(results, path if path.is_dir() else path.parent)
    return BenchResults(results)


def _metrics(given: str | Iterable[str]) -> tuple[str, ...]:
    names = [name.strip().lower() for name in (given.split(",") if isinstance(given, str) else map(str, given))]
    for name in names:
        if name not in METRICS:
            raise UsageError(f"unknown metric {name!r}{suggestion(name, [*METRICS])}; choose from {', '.join(METRICS)}")
    return tuple(metric for metric in METRICS if metric in ("psnr", *names))


def _split(given: dict[str, Any]) -> tuple[Options, InputOptions]:
    of_reading = [field.name for field in fields(InputOptions)]
    of_coding = [field.name for field in fields(Options) if field.name != "mmvd_strategy"]
    for name in given:
        if name not in of_reading + of_coding:
            raise UsageError(f"unknown option {name!r}{suggestion(name, of_reading + of_coding)}")
    coding, reading = ({name: given[name] for name in names if name in given} for names in (of_coding, of_reading))
    return Options(**coding), InputOptions.parse(**reading)


def _several(coding: Options, name: str, given: Any) -> list[Any]:
    """Return the distinct values of an option that takes one or many, each checked."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise UsageError(f"{name} needs at least one value")
    return list(dict.fromkeys(getattr(replace(coding, **{name: value}), name) for value in values))


def _paths(clips: Clips) -> list[Path]:
    if clips is None:
        return bundled_samples()
    given = list(clips) if isinstance(clips, Iterable) and not isinstance(clips, str) else [clips]
    if not given or not all(isinstance(clip, str | os.PathLike) for clip in given):
        raise UsageError("clips must be one or more paths, or None for the samples")
    return [Path(clip) for clip in given]

"""`minivvc.audit`, `minivvc.bench` and `minivvc.report`. The commands are thin layers over these."""

import inspect
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from itertools import count, product
from numbers import Real
from pathlib import Path
from typing import Any

from minivvc.common.errors import UsageError, whole_number
from minivvc.common.paths import AnyPath
from minivvc.encoder.options import Options
from minivvc.encoder.tools import parse_switches
from minivvc.run.flags import split
from minivvc.run.host import as_a_guest
from minivvc.run.outputs import outputs, to_json
from minivvc.strategy.finding.loader import OFF, load, name_of
from minivvc.strategy.finding.sweeps import Sweep, Wanted, strategy_set
from minivvc.strategy.options import suggestion
from minivvc.strategy.running import Search
from minivvc.study.notebook import AuditResult, BenchResults, Progress, progress_of
from minivvc.study.report.quality import METRICS
from minivvc.study.report.results import TIME_PRICE
from minivvc.study.report.tables import ABLATION
from minivvc.video.notices import quietly

Clips = AnyPath | Iterable[AnyPath] | None
Strategies = Wanted | Iterable[Wanted] | None
Texts = str | Iterable[str] | Mapping[str, str] | None

AUDITED = ("fast123", "proposed")
AUDIT_FORMAT = 2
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
    from minivvc.run.sequence_file import with_defaults
    from minivvc.study.clips import find_clips
    from minivvc.video.reading.clip import files_of, open_clip

    if clips is None and options.get("frames") is None:
        options["frames"] = AUDITED_FRAMES
    coding = _coding(options)
    qps = _several(coding, "qp", qp)
    plot_kind = Path(plot or "").suffix.lower().removeprefix(".")
    if plot is not None and plot_kind not in PLOT_KINDS:
        raise UsageError(f"the plot must be a .pdf, .png or .svg file, not {os.fspath(plot)}")
    if features is not None and (dataset is None or features == OFF):
        raise UsageError("features must be a function, and need a data set to be written to: add --dataset D.npz")
    extractor = None if features is None else load(features)
    chosen = strategy_set(strategies or AUDITED)
    loaded = [replace(load(each), name=label) for label, each in chosen.strategies.items()]
    options["tools"] = coding.tools
    found = find_clips(clips)
    settings = {each: split(with_defaults(options, each.options)) for each in found}
    if len(qps) > 1 and (pipes := [clip.path for clip in found if clip.is_pipe]):
        raise UsageError(f"each QP reads the clip again, so {pipes[0]} cannot be a pipe")
    sources = [each.source for each in (*loaded, extractor) if each and each.source]
    inputs = [*(file for clip in found for file in (clip.named, *files_of(clip.path))), *sources]

    with outputs(json, dataset, plot, inputs=inputs) as (json_file, dataset_file, plot_file), ExitStack() as stack:
        lengths = []
        for each, (coding, reading) in settings.items():  # find now what would otherwise fail at the end
            with quietly(), nullcontext() if each.is_pipe else open_clip(each.path, reading, coding.bit_depth) as clip:
                lengths.append(clip.expected_frames if clip else None)
        expected, done = sum(filter(None, lengths)) * len(qps) if all(lengths) else None, count(1)

        # Importing these compiles or loads the kernels, so it waits until the request is known to be valid.
        from minivvc.study.audit.auditor import audit_clip, pooled
        from minivvc.study.audit.dataset import Dataset

        show = stack.enter_context(progress_of(progress, "frames"))

        def on_frame() -> None:
            show(next(done), expected)

        labels = [clip.label for clip in found]
        rows = stack.enter_context(closing(Dataset(labels, extractor))) if dataset_file else None
        runs, by_clip = [], []
        for (index, each), one_qp in product(enumerate(found), qps):
            if rows:
                rows.run = {"clip": index, "clip_qp": one_qp}
            coding, reading = settings[each]
            notices = nullcontext() if one_qp == qps[0] else quietly()
            with notices, open_clip(each.path, reading, coding.bit_depth) as clip:
                runs.append(audit_clip(clip, loaded, replace(coding, qp=one_qp), rows, on_frame))
            by_clip.append({"clip": each.label, "qp": one_qp, "preset": coding.preset} | pooled(runs[-1:], loaded))
        result = {"format": AUDIT_FORMAT, **pooled(runs, loaded), "qp": qps[0] if len(qps) == 1 else None, "qps": qps}
        result |= {"preset": coding.preset, "sweeps": chosen.sweeps, "clips": by_clip}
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
    test: Texts = None,
    command: Texts = None,
    anchor: str | None = None,
    preset: str | Iterable[str] = Options.preset,
    qp: int | Iterable[int] = BENCH_QPS,
    repeats: int = 1,
    metrics: str | Iterable[str] = METRICS,
    ablation: bool = False,
    control: str | Search | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    resume: bool = False,
    time_price: float = TIME_PRICE,
    origin: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Measure BD-rate against time, as `minivvc bench` does. Fill the folder `output`, and return its results.json.

    `clips` are files or folders; None means the samples. A strategy is a name, a sweep or a function. `test` is a text
    such as "slower=-s off --preset medium", and `command` one such as "x265=x265 {input} -q {qp} -o {output}", or a
    list or dict of those. An encode that fails raises nothing: it gets a notice, and is listed under "failures".
    `progress` gets the encodes done, and their total. The results record this call, or `origin` if that is given.

    >>> results = minivvc.bench(None, "results", ["fast123", my_function], repeats=5, tools={"dmvr": False})
    >>> [(row["strategy"], row["bd_rate"]["y"], row["delta_t"]) for row in results["summary"]]
    """
    call = _call(locals())
    from minivvc.study.bench.participants import list_tests
    from minivvc.study.clips import find_clips

    options["tools"] = parse_switches(options.get("tools"))
    coding, time_price = _coding(options), _price(time_price)
    presets, qps = _several(coding, "preset", preset), _several(coding, "qp", qp)
    repeats, jobs = whole_number("repeats", repeats, 1, 1000), whole_number("jobs", jobs, 1)
    if fresh and resume:
        raise UsageError("a bench is either fresh or resumed; give --fresh or --resume, not both")
    chosen = strategy_set(strategies or (() if ablation or control or test or command else BENCHED))
    if control:
        load(control)  # which refuses a sweep
    entered = strategy_set([Sweep([chosen.strategies]), *(ABLATION if ablation else ()), *filter(None, [control])])
    tests, found = list_tests(anchor, entered.strategies, test, command, control), find_clips(clips)

    from minivvc.study.bench.runner import Bench
    from minivvc.study.report.folder import save_results, write_report
    from minivvc.study.report.summary import with_figures

    plan = Bench(Path(output), found, tests, presets, qps, repeats, options, _metrics(metrics), jobs, scheduler)
    with progress_of(progress, "encodes") as show:
        results = plan.run(origin or call, resume, show)
    results = with_figures(results | {"sweeps": chosen.sweeps, "time_price": time_price})
    save_results(results, Path(output))
    write_report(results, Path(output))
    return BenchResults(results)


def report(
    sources: AnyPath | Iterable[AnyPath],
    output: AnyPath | None = None,
    *,
    anchor: str | None = None,
    time_price: float | None = None,
) -> dict[str, Any]:
    """Make tables, plots and a report from saved points, as `minivvc report` does, and return all the figures.

    A source is a bench's folder, its results.json, or a CSV file of anyone's points. The report goes to the folder
    `output`, which one bench alone does not need. `anchor` names the test to measure against.

    >>> minivvc.report(["monday", "tuesday", "vvenc.csv"], "joined")["answers"][0]["winner"]
    """
    from minivvc.study.report.folder import RESULTS, check_spared, save_results, write_report
    from minivvc.study.report.sources import join

    paths = map(Path, [sources] if isinstance(sources, str | os.PathLike) else sources)
    files = [path / RESULTS if path.is_dir() else path for path in paths]
    home = files[0].parent if len(files) == 1 and files[0].name == RESULTS else None
    if not files or not (target := home if output is None else Path(output)):
        raise UsageError("a report needs one bench's folder, or else any sources and a folder to write to: add -o DIR")
    results = join(files, anchor, None if time_price is None else _price(time_price))
    if not (is_home := home and target.resolve() == home.resolve()):
        check_spared(files, target)
    if not is_home or anchor or time_price is not None:
        save_results(results, target)
    write_report(results, target)
    return BenchResults(results)


def _price(given: Any) -> float:
    if not (isinstance(given, Real) and 0 <= float(given) <= 1000):
        raise UsageError(f"time_price must be a number from 0 to 1000, not {given!r}")
    return float(given)


def _call(arguments: dict[str, Any]) -> str:
    """Write a call of `bench` as Python, without the arguments that have their defaults."""
    defaults = {name: parameter.default for name, parameter in inspect.signature(bench).parameters.items()}
    given = {name: value for name, value in arguments.items() if name in defaults} | arguments["options"]
    del given["options"], given["progress"]
    words = [f"{name}={_literal(value)}" for name, value in given.items() if value is not defaults.get(name, ...)]
    return f"minivvc.bench({', '.join(words)})"


def _literal(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return name_of(value) if callable(value) else repr(os.fspath(value) if isinstance(value, os.PathLike) else value)


def _metrics(given: str | Iterable[str]) -> tuple[str, ...]:
    names = [name.strip().lower() for name in (given.split(",") if isinstance(given, str) else map(str, given))]
    for name in names:
        if name not in METRICS:
            raise UsageError(f"unknown metric {name!r}{suggestion(name, [*METRICS])}; choose from {', '.join(METRICS)}")
    return tuple(metric for metric in METRICS if metric in ("psnr", *names))


def _coding(given: dict[str, Any]) -> Options:
    """Check the options that all encodes share, and return those for coding."""
    if "mmvd_strategy" in given:
        raise UsageError("unknown option 'mmvd_strategy'; give the strategies as a list, in `strategies`")
    return split(given)[0]


def _several(coding: Options, name: str, given: Any) -> list[Any]:
    """Return the distinct values of an option that takes one or many, each checked."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise UsageError(f"{name} needs at least one value")
    return list(dict.fromkeys(getattr(replace(coding, **{name: value}), name) for value in values))

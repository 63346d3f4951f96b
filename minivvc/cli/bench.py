"""`minivvc bench`."""

import shlex
from pathlib import Path
from typing import Any

import click

from minivvc.cli.report import show_results, time_price
from minivvc.cli.terminal import progress_bar, tell
from minivvc.common.errors import MinivvcError, StrategyError
from minivvc.encoder.options import Options
from minivvc.encoder.tools import parse_switches
from minivvc.run import flags
from minivvc.study import library
from minivvc.study.report.results import TIME_PRICE


class _Bench(click.Command):
    def parse_args(self, context: click.Context, words: list[str]) -> list[str]:
        """Keep the command for the results, and notice an option that is repeated in the hope of a comparison."""
        context.meta["command"] = shlex.join(["minivvc", "bench", *words])
        _, _, given = self.make_parser(context).parse_args(words.copy())
        for option in dict.fromkeys(given):
            if given.count(option) > 1 and not option.multiple:
                tell(f"note: only the last {option.opts[-1]} counts; to compare two configurations, use --test")
        rest = super().parse_args(context, words)
        tools = context.params["tools"]
        for name, _ in {switch for text in tools for switch in parse_switches([text])} - {*parse_switches(tools)}:
            tell(f"note: only the last setting of the tool {name} counts; to compare the two, use --test")
        return rest


@click.command(cls=_Bench)
@click.argument("clips", metavar="[CLIP]...", nargs=-1, type=Path)
@click.option("-o", "--output", required=True, type=Path, metavar="DIR", help="The folder for the results.")
@click.option(
    *flags.STRATEGY_NAMES,
    "strategies",
    multiple=True,
    metavar="S",
    help=f"A strategy: {flags.STRATEGY_FORM}. Repeat for more, or sweep an option with option=1,2,3.  "
    f"[default: {', '.join(library.BENCHED)}]",
)
@click.option(
    "--test",
    multiple=True,
    metavar='"NAME=OPTIONS"',
    help='An encoder configuration, in the words of encode: "slower=-s off --preset medium". Repeat for more.',
)
@click.option(
    "--command",
    multiple=True,
    metavar='"NAME=PROGRAM ARGS"',
    help='Another encoder: "x265=x265 {input} --qp {qp} -o {output}". {input} is a Y4M file. Repeat for more.',
)
@click.option(
    "--anchor",
    metavar='"OPTIONS"',
    help="The configuration that the others are measured against, or the name of a test or command.  [default: -s off]",
)
@click.option(
    "--preset",
    multiple=True,
    type=flags.PRESET,
    default=[Options.preset],
    show_default=True,
    help="How hard to search. Repeat for more.",
)
@click.option(
    "--qp",
    multiple=True,
    type=int,
    default=library.BENCH_QPS,
    show_default=True,
    help="The quantisation parameter: higher is coarser. Repeat for more; a BD-rate takes four.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1, 1000),
    default=1,
    show_default=True,
    help="Measure everything so many times, with lambda nudged, to lessen the noise of short clips.",
)
@click.option(
    "--metrics",
    default="psnr,ssim,vmaf",
    show_default=True,
    help="The measures of quality to take. PSNR comes free, and is always among them.",
)
@click.option("--ablation", is_flag=True, help="Add proposed with its optimisations switched on one by one.")
@click.option(
    "--control", metavar="S", help="Add S twice, once with lambda nudged, to see what no difference looks like."
)
@click.option("-j", "--jobs", type=click.IntRange(1), default=1, show_default=True, help="Run so many processes here.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@click.option("--fresh", is_flag=True, help="Measure everything, and move any earlier results aside.  [default]")
@click.option("--resume", is_flag=True, help="Add only the jobs that are missing from the same bench in that folder.")
@time_price(TIME_PRICE)
@flags.coding
@flags.reading()
def bench(clips: tuple[Path, ...], output: Path, **given: Any) -> None:
    """Measure bits saved against time spent.

    Encodes each CLIP with each strategy, test or command, and with the anchor. Writes tables, plots and report.html.
    A CLIP is a video, a .cfg file of VTM or VVenC, or a folder of those. The default is the bundled samples.

    \b
    Example:
      minivvc bench -o results -s fast123 -s scout,tries=1,2 --repeats 5
      minivvc bench -o dmvr --anchor "--tool dmvr=off" --test "with DMVR="
    """
    origin = click.get_current_context().meta["command"]
    try:
        with progress_bar("encodes") as progress:
            results = library.bench(clips or None, output, progress=progress, origin=origin, **given)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("finished jobs are saved, and --resume adds the rest") from None
    if results["reused"]:
        tell(f"note: resumed with {results['reused']} saved results")
    show_results(results, output)
    if failures := results["failures"]:
        message = f"{len(failures)} of {len(failures) + len(results['points'])} encodes failed; the others are saved"
        raise (StrategyError(message, failures[0]["details"]) if failures[0]["details"] else MinivvcError(message))

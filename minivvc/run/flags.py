"""The options that several commands share, as they are typed, and the check that turns them into settings."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import click

from minivvc.common.errors import UsageError
from minivvc.encoder.options import CONDITIONS, MAX_GOP, USUAL, Options
from minivvc.encoder.presets import PRESETS
from minivvc.encoder.tools import TOOLS
from minivvc.standard.sequence import MAX_QP
from minivvc.strategy.options import suggestion
from minivvc.video.reading.options import InputOptions

Command = TypeVar("Command", bound=Callable[..., Any])

STRATEGY_NAMES = ("-s", "--mmvd-strategy")
STRATEGY_FORM = "NAME[,option=value...] or FILE.py:FUNCTION[,option=value...]"
PRESET = click.Choice(list(PRESETS))
_option = partial(click.option, show_default=True)


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


one_strategy = _option(
    *STRATEGY_NAMES,
    default=Options.mmvd_strategy,
    metavar="S",
    help=f"Which MMVD candidates to try: {STRATEGY_FORM}. `minivvc strategies` lists the names.",
)

qp_or_bitrate = _together(
    _option(
        "--qp",
        type=int,
        help=f"The quantisation parameter, from 0 (the best quality and the most bits) to {MAX_QP}.  "
        f"[default: {Options.qp}]",
    ),
    _option("--bitrate", metavar="RATE", help="In place of --qp: the video's bits a second, such as 200k or 1.5M."),
)

one_preset = _option(
    "--preset",
    type=PRESET,
    metavar="NAME",
    default=Options.preset,
    help=f"How hard to search: {', '.join(PRESETS)}. A slower preset needs fewer bits.",
)

coding = _together(
    _option(
        "--ctc",
        type=click.Choice(list(CONDITIONS)),
        help="Follow JVET's common test conditions. Any other option that is stated wins over them.",
    ),
    _option("--low-delay", is_flag=True, default=None, help="Code in display order, from past pictures only."),
    _option(
        "--gop",
        default=Options.gop,
        help=f"The greatest length of a group of pictures, 1 to {MAX_GOP}. Its last picture is coded first, so that "
        "the others can be predicted from both sides.",
    ),
    _option(
        "--intra-period",
        type=int,
        help="The longest distance between two intra pictures, at which a player can start. With -1, only the first "
        f"picture is intra.  [default: {USUAL['intra_period']}]",
    ),
    _option(
        "--open-gop/--closed-gop",
        default=None,
        help="Open GOPs save bits, but FFmpeg's seeks in MP4 can then land late. Closed ones start with an IDR picture "
        "at exactly each multiple of the intra period. By default, IDR pictures follow the cuts, and every seek works.",
    ),
    _option(
        "--mmvd-table",
        type=click.Choice(["auto", "1", "2"]),
        default="auto",
        help="MMVD's shortest step: 1/4 sample (1) or 1 sample (2). auto takes 2 above 1920x1080.",
    ),
    _option("--bit-depth", type=click.Choice(["10", "8"]), default="10", help="Bits for each sample in the stream."),
    _option(
        "--lambda-scale",
        default=1.0,
        help="Multiplies lambda, the price of a bit. Above 1, the encoder gives up more quality to save bits.",
    ),
    _option(
        "--tool",
        "tools",
        multiple=True,
        metavar="NAME=on|off",
        help=f"Switch a coding tool; repeat for more. `minivvc tools` explains {', '.join(TOOLS)}.",
    ),
)


def reading(frames: int | None = None) -> Callable[[Command], Command]:
    return _together(
        _option(
            "--video-stream",
            type=int,
            metavar="N",
            help="Which of the file's video streams to read, from 0. By default, the one that FFmpeg would choose.",
        ),
        _option("--start", type=int, help="Frames to leave out at the beginning."),
        _option("--frames", type=int, default=frames, help="Read at most so many frames."),
        _option("--scale", metavar="SIZE", help="Resize: 640x360, 640x, x360, or a factor such as 0.25."),
        _option("--fps", metavar="RATE", help="State the frame rate, such as 25 or 24000/1001. No frame is dropped."),
        _option("--size", metavar="WxH", help="The width and height of raw input, such as 416x240."),
        _option("--pix-fmt", metavar="FORMAT", help="The pixel format of raw input, such as yuv420p or yuv420p10le."),
        _option(
            "--colour",
            metavar="TAGS",
            help="State the colour tags: bt709, bt601, pq or hlg, or primaries=, transfer=, matrix=, range= and "
            "siting=, with commas between.",
        ),
        _option("--keep-going", is_flag=True, help="Encode what there is of a damaged clip, and say what was lost."),
    )


hashes = _option("--hash", is_flag=True, help="Add an MD5 of each picture, for decoders to check.")


def split(given: Mapping[str, Any]) -> tuple[Options, InputOptions]:
    """Check the coding options and the reading options among those of a command or a call. None is the default."""
    of_coding, of_reading = ([field.name for field in fields(kind)] for kind in (Options, InputOptions))
    for name in given:
        if name not in of_coding + of_reading:
            raise UsageError(f"unknown option {name!r}{suggestion(name, of_coding + of_reading)}")
    stated = {name: value for name, value in given.items() if value is not None}
    coding, reading = ({name: stated[name] for name in names if name in stated} for names in (of_coding, of_reading))
    return Options(**coding), InputOptions.parse(**reading)


def target_rate(bitrate: object, qp: int | None, can_be_read_again: bool) -> int | None:
    """Check `--bitrate` against the other options and the source, and return it in bits a second."""
    if bitrate is None:
        return None
    match = re.fullmatch(r"(\d{1,12}\.?\d*|\.\d+)\s*([kKM]?)", str(bitrate).strip())
    bit_rate = round(float(match[1]) * {"": 1, "k": 1e3, "K": 1e3, "M": 1e6}[match[2]]) if match else 0
    if bit_rate < 1:
        raise UsageError(f"bitrate must be bits a second, such as 200k or 1.5M, not {bitrate!r}")
    if qp is not None:
        raise UsageError("--bitrate chooses the QP; give it or --qp, not both")
    if not can_be_read_again:
        raise UsageError("--bitrate reads the clip more than once, which a pipe or an iterator does not allow")
    return bit_rate


@click.command(add_help_option=False)
@one_strategy
@one_preset
@coding
@hashes
def _configuration() -> None:
    """Holds the options that may differ between the tests of a bench. It is only parsed, and never run."""


def parse_configuration(text: str) -> dict[str, Any]:
    """Read a text such as "-s off --preset medium", and return the options that it states."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split = True
    words.commenters = words.escape = ""  # a path may have a # or a backslash
    try:
        context = _configuration.make_context("", list(words))
    except click.NoSuchOption as error:
        known = ", ".join(option.opts[-1] for option in _configuration.params)
        raise UsageError(f"{error.option_name} cannot differ between tests; choose from {known}") from None
    except (click.UsageError, ValueError) as error:
        raise UsageError(error.format_message() if isinstance(error, click.UsageError) else str(error)) from None
    is_stated = click.core.ParameterSource.COMMANDLINE
    return {name: value for name, value in context.params.items() if context.get_parameter_source(name) is is_stated}

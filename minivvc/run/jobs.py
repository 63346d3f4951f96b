"""How many processes an encode is worth."""

from itertools import chain, islice
from math import ceil
from typing import Literal

from minivvc.common import machine
from minivvc.encoder.config import Config
from minivvc.encoder.options import ONLY_FIRST
from minivvc.video.reading.clip import Clip

# A process takes about as long to start as this many luma samples take to code, by preset.
START_UP = {"faster": 5.5e6, "fast": 3.6e6, "medium": 1.8e6, "slow": 0.6e6}
BYTES_PER_PROCESS = 250e6
# For each luma sample of a period: its frames and their reconstructions, here and there, and on the way between.
BYTES_PER_SAMPLE = 20


def choose_jobs(wanted: int | Literal["auto"], clip: Clip, config: Config) -> int:
    """Return the number of processes to use. A strategy that is not shipped gets several only if the user asks."""
    if wanted == "auto":
        wanted = _worth_having(clip, config) if config.strategy.is_shipped else 1
    if clip.expected_frames is None:
        return 1 if config.options.intra_period == ONLY_FIRST else wanted
    return min(wanted, ceil(clip.expected_frames / config.options.period))


def _worth_having(clip: Clip, config: Config) -> int:
    most, length = _most_jobs(config), clip.expected_frames
    if length is None:  # a pipe shows how long it is only by being read
        ahead = list(islice(clip.frames, _frames_worth(2, config) if most > 1 else 0))
        clip.frames = chain(iter(ahead), clip.frames)
        return most if len(ahead) == _frames_worth(2, config) else 1
    return next((jobs for jobs in range(most, 1, -1) if length >= _frames_worth(jobs, config)), 1)


def _most_jobs(config: Config) -> int:
    """Return as many as the cores and the free memory allow."""
    video = config.sequence.video
    each = BYTES_PER_PROCESS + BYTES_PER_SAMPLE * video.width * video.height * config.options.period
    return max(min(machine.cores(), int(machine.free_memory() / each)), 1)


def _frames_worth(jobs: int, config: Config) -> int:
    """Return the shortest clip that so many processes code sooner than fewer would. Each codes whole periods."""
    video = config.sequence.video
    period = config.options.period
    start_up = ceil(START_UP[config.options.preset] / (video.width * video.height))  # in frames
    return (jobs - 1) * max(period, start_up) + 1 + 2 * start_up

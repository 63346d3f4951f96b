"""How many processes an encode is worth."""

from math import ceil

from minivvc.common import machine
from minivvc.encoder.config import Setup

# A process takes about as long to start as this many luma samples take to code, by preset.
START_UP = {"faster": 5.5e6, "fast": 3.6e6, "medium": 1.8e6, "slow": 0.6e6}
BYTES_PER_PROCESS = 250e6
# For each luma sample of a period: its frames and their reconstructions, here and there, and on the way between.
BYTES_PER_SAMPLE = 20


def most_jobs(setup: Setup) -> int:
    """That the cores and the free memory allow."""
    video = setup.sequence.video
    each = BYTES_PER_PROCESS + BYTES_PER_SAMPLE * video.width * video.height * setup.options.period
    return max(min(machine.cores(), int(machine.free_memory() / each)), 1)


def frames_worth(jobs: int, setup: Setup) -> int:
    """The shortest clip that so many processes code sooner than fewer would. Each codes whole periods."""
    video = setup.sequence.video
    period = setup.options.period
    start_up = ceil(START_UP[setup.options.preset] / (video.width * video.height))  # in frames
    return (jobs - 1) * max(period, start_up) + 1 + 2 * start_up

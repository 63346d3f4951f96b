"""Start-up, and how time and memory grow with a clip.

    python benchmarks/scaling.py [start] [length] [size] [jobs]

docs/performance.md has the method.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from minivvc.common.frame import Frame
from minivvc.common.paths import bundled_samples
from minivvc.video.reading.clip import open_clip
from minivvc.video.reading.options import InputOptions
from minivvc.video.writing.y4m import Y4mWriter

REPOSITORY = Path(__file__).resolve().parents[1]
SAMPLE = bundled_samples()[0]


class Cost(NamedTuple):
    wall: float
    megabytes: float


def run(*arguments: object, python: str = sys.executable, **environment: str) -> Cost:
    started = time.perf_counter()
    command = [python, "-P", "-m", "minivvc", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return Cost(time.perf_counter() - started, usage.ru_maxrss / 1024)


def make_clip(path: Path, frames: int, across: int = 1, size: tuple[int, int] | None = None) -> Path:
    """The sample played forward and backward, and tiled, so that more of it is no easier to code."""
    with open_clip(SAMPLE, InputOptions(), 8) as clip, path.open("wb") as file:
        forward = list(clip.frames)
        width, height = size or (clip.video.width * across, clip.video.height * across)
        writer = Y4mWriter(file.write, replace(clip.video, width=width, height=height))
        for number, frame in enumerate(islice(cycle(forward + forward[-2:0:-1]), frames)):
            planes = [
                np.tile(plane, (across, across))[: height >> half, : width >> half]
                for plane, half in zip(frame, (0, 1, 1), strict=True)
            ]
            writer.write(number, Frame(*planes))
    return path


def encode(clip: Path) -> None:
    cost = run("encode", clip, "-o", clip.with_suffix(".266"), "--stats", clip.with_suffix(".json"), "-j", 1)
    stats = json.loads(clip.with_suffix(".json").read_text())
    per_pixel = 1e6 * stats["cpu_seconds"] / (stats["frames"] * stats["width"] * stats["height"])
    print("{width}x{height}, {frames} frames:".format(**stats), f"{per_pixel:.2f} us a pixel, {cost.megabytes:.0f} MB")


def start(folder: Path) -> None:
    """Of the wheel, installed in an environment of its own."""
    venv.create(folder / "venv", with_pip=True)
    python = str(folder / "venv" / "bin" / "python")
    subprocess.run([python, "-m", "pip", "install", "-q", REPOSITORY], check=True)

    def seconds(*arguments: object) -> float:
        return run(*arguments, python=python, NUMBA_CACHE_DIR=str(folder)).wall

    tiny = ("encode", SAMPLE, "-o", folder / "out.266", "--frames", 2, "--scale", "64x64")
    print(f"first encode, compiling: {seconds(*tiny):.1f} s")
    for name, arguments in (("a later one", tiny), ("--help", ("--help",)), ("strategies", ("strategies",))):
        print(f"{name}: {min(seconds(*arguments) for _ in range(5)):.2f} s")


def length(folder: Path) -> None:
    for frames in (64, 640):
        encode(make_clip(folder / "clip.y4m", frames))


def size(folder: Path) -> None:
    encode(make_clip(folder / "clip.y4m", 33))
    encode(make_clip(folder / "clip.y4m", 33, across=5, size=(1920, 1080)))


def jobs(folder: Path) -> None:
    for frames in (256, 1280):
        clip, seconds = make_clip(folder / "clip.y4m", frames), {1: 0.0, 2: 0.0}
        for n in (1, 2, 2, 1):  # so that both meet the same drift
            seconds[n] += run("encode", clip, "-o", folder / f"{n}.266", "--jobs", n).wall / 2
        one, two, same = *seconds.values(), (folder / "1.266").read_bytes() == (folder / "2.266").read_bytes()
        print(f"{frames} frames: {one:.1f} s with one job, {two:.1f} s with two, {one / two:.2f}x; same bytes: {same}")


if __name__ == "__main__":
    parts: dict[str, Callable[[Path], None]] = {part.__name__: part for part in (start, length, size, jobs)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown: {', '.join(unknown)}\n{__doc__}")
    for part_name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[part_name](Path(temporary))

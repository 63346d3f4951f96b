"""The encoder's time and memory beside those of another installation, and the interpreter's share of its time.

    python benchmarks/speed.py OTHER_PYTHON CLIP...

The two take turns, on the first 33 frames of each clip at four QPs. Each figure is a ratio within this run.
The interpreter's share needs Linux's `perf`.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from curves import QPS
from scaling import run

import minivvc

FRAMES = 33


def measure(python: str, clip: Path, qp: int, folder: Path) -> tuple[float, float, bytes]:
    """Return an encode's CPU time without its start-up, its peak memory, and its stream."""
    stream, stats = folder / "out.266", folder / "out.json"
    arguments = "encode", clip, "-o", stream, "--stats", stats, "--qp", qp, "--frames", FRAMES, "--jobs", 1
    cost = run(*arguments, python=python, **({} if python == sys.executable else {"PYTHONPATH": ""}))
    return json.loads(stats.read_text())["cpu_seconds"], cost.megabytes, stream.read_bytes()


def interpreter_share(clip: Path, folder: Path) -> str:
    """Return the share of the samples that lie in Python's own machine code, in percent."""
    minivvc.encode(clip, frames=2)  # which loads everything
    samples = folder / "perf.data"
    with subprocess.Popen(["perf", "record", "-q", "-e", "cpu-clock", "-o", samples, "-t", str(os.getpid())]) as perf:
        time.sleep(1)
        for qp in QPS:
            minivvc.encode(clip, qp=qp, frames=2 * FRAMES)
        perf.send_signal(signal.SIGINT)
    report = subprocess.check_output(["perf", "report", "-i", samples, "--stdio", "--sort", "dso"], text=True)
    return str(re.findall(r"([\d.]+)% +(?:lib)?python", report)[0])


def main(other: str, *clips: str) -> None:
    for clip in map(Path, clips):
        with tempfile.TemporaryDirectory() as folder:
            runs = [measure(python, clip, qp, Path(folder)) for qp in QPS for python in (sys.executable, other)]
            share = interpreter_share(clip, Path(folder))
        (seconds, memory, streams), (their_seconds, their_memory, their_streams) = (
            zip(*runs[side::2], strict=True) for side in range(2)
        )
        print(
            f"{clip.name}: {sum(their_seconds) / sum(seconds):.2f} times as quick,",
            f"{max(memory) / max(their_memory):.2f} times the memory, same bytes: {streams == their_streams},",
            f"{share} % in the interpreter",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

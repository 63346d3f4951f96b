"""The encoder's time and memory beside those of another installation, and the interpreter's share of its time.

    python benchmarks/speed.py OTHER_PYTHON CLIP...

The two take turns, on the first 33 frames of each clip at four QPs. Each figure is a ratio within this run.
"""

import json
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from time import thread_time
from unittest.mock import patch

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


def outside_kernels(clip: Path) -> float:
    """Return the share of the time that is not in a kernel. That is the interpreter's, and NumPy's too."""
    in_kernels = 0.0

    def timed(kernel: object) -> object:
        def call(*arguments: object) -> object:
            nonlocal in_kernels
            in_kernels -= thread_time()
            result = kernel(*arguments)  # type: ignore[operator]
            in_kernels += thread_time()
            return result

        return call

    minivvc.encode(clip, frames=2)  # which imports them all
    with ExitStack() as stack:
        for name, module in sys.modules.items():
            for attribute, value in vars(module).items() if name.startswith("minivvc.") else ():
                if hasattr(value, "py_func") or attribute == "_encode_ctu":
                    stack.enter_context(patch.object(module, attribute, timed(value)))
        whole = sum(minivvc.encode(clip, qp=qp, frames=FRAMES).stats["cpu_seconds"] for qp in QPS)
    return 1 - in_kernels / float(whole)


def main(other: str, *clips: str) -> None:
    for clip in map(Path, clips):
        with tempfile.TemporaryDirectory() as folder:
            runs = [measure(python, clip, qp, Path(folder)) for qp in QPS for python in (sys.executable, other)]
        (seconds, memory, streams), (their_seconds, their_memory, their_streams) = (
            zip(*runs[side::2], strict=True) for side in range(2)
        )
        print(
            f"{clip.name}: {sum(their_seconds) / sum(seconds):.2f} times as quick,",
            f"{max(memory) / max(their_memory):.2f} times the memory, same bytes: {streams == their_streams},",
            f"{100 * outside_kernels(clip):.1f} % of the time outside kernels",
        )


if __name__ == "__main__":
    main(*sys.argv[1:])

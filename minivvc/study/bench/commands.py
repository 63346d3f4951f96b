"""Another encoder as a test. Its command gets the clip as a Y4M file, and FFmpeg decodes what it writes."""

import re
import shlex
import subprocess
import sys
import time
from collections.abc import Collection
from itertools import zip_longest
from pathlib import Path

from minivvc.common.errors import MinivvcError
from minivvc.study.bench.metrics import Meter
from minivvc.study.report.results import Point
from minivvc.video.pyav import open_file
from minivvc.video.reading.clip import Clip, open_clip
from minivvc.video.reading.options import InputOptions
from minivvc.video.writing.y4m import Y4mWriter

LAST_LINES = 4  # of a command's error output, which a failure quotes


def run_command(text: str, clip: Clip, qp: int, metrics: Collection[str], folder: Path) -> Point:
    """Run a command in the way that a shell would split it, with its files in an empty folder, and score its stream."""
    source, output = folder / "input.y4m", folder / "output"
    with source.open("wb") as file:
        writer = Y4mWriter(file.write, clip.video)
        for number, frame in enumerate(clip.frames):
            writer.write(number, frame)
    values = {"{input}": source, "{qp}": qp, "{output}": output}
    words = [re.sub(r"\{\w+\}", lambda found: str(values.get(found[0], found[0])), word) for word in shlex.split(text)]
    started = _childrens_time()
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
    seconds = _childrens_time() - started
    try:
        if done.returncode:
            raise MinivvcError(f"it ended with status {done.returncode}")
        if not (streams := [file for file in sorted(folder.glob("output*")) if file.stat().st_size]):  # or output.mp4
            raise MinivvcError("it wrote nothing to {output}")
        return {"cpu_seconds": seconds} | _score(source, streams[0], clip.video.bit_depth, metrics)
    except MinivvcError as error:
        said = " | ".join(filter(str.strip, (done.stderr or done.stdout).strip().splitlines()[-LAST_LINES:]))[-1000:]
        message = f"{error}, and said: {said}" if said else str(error)
        raise MinivvcError(message.replace(str(source), "{input}").replace(str(output), "{output}")) from None


def _childrens_time() -> float:
    """Return the CPU time of the programs that have ended, or on Windows, which does not keep it, the wall clock."""
    if sys.platform == "win32":
        return time.perf_counter()
    import resource

    return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))


def _score(source: Path, stream: Path, bit_depth: int, metrics: Collection[str]) -> Point:
    with open_clip(source, InputOptions(), bit_depth) as clip, open_clip(stream, InputOptions(), bit_depth) as decoded:
        video, frames = clip.video, 0
        if (decoded.video.width, decoded.video.height) != (video.width, video.height):
            raise MinivvcError(f"it wrote frames of {decoded.video.width}x{decoded.video.height}")
        with Meter(video, metrics) as meter:
            for original, frame in zip_longest(clip.frames, decoded.frames):
                if original is None or frame is None:
                    amount = "only" if original else "over"
                    raise MinivvcError(f"it wrote {amount} {frames} of {clip.expected_frames} frames")
                meter.add(original, frame)
                frames += 1
            scores = meter.scores()
    with open_file(str(stream)) as container:  # A container's own bytes do not count, but its parameter sets do.
        size = len(container.streams.video[0].codec_context.extradata or b"")
        size = min(size + sum(packet.size for packet in container.demux(video=0)), stream.stat().st_size)
    facts = {"width": video.width, "height": video.height, "fps": str(video.fps), "frames": frames, "bytes": size}
    return facts | {"kbps": float(size * 8 * video.fps / frames / 1000)} | scores

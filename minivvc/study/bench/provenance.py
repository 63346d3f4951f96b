"""What a bench records about itself, so that its results can be reproduced from its folder."""

import json
import platform
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from minivvc.run.flags import split
from minivvc.study.bench.ownership import LIBRARIES, encoder_digest
from minivvc.study.bench.participants import BenchTest
from minivvc.study.bench.snapshot import FileSnapshot
from minivvc.study.clips import ClipFile
from minivvc.video import vmaf
from minivvc.video.pyav import ffmpeg_version


def provenance(
    command: str, given: dict[str, Any], tests: list[BenchTest], clips: list[ClipFile], snapshot: FileSnapshot
) -> dict[str, Any]:
    """Return an entry of "sources" in results.json. Its options are those that differ from the defaults."""
    record = {
        "command": command,
        "date": datetime.now().astimezone().isoformat(timespec="seconds"),
        "options": _unusual(given),
        "tests": {
            test.label: {
                "mmvd_strategy": test.spec,
                "options": dict(test.stated),
                "sha256": test.digest,
                "files": {name: snapshot.digest(name) for name in test.files},
            }
            for test in tests
        },
        "clips": {
            clip.label: {"file": clip.path.name, "sha256": clip.digest, "options": clip.options} for clip in clips
        },
        "environment": _environment(),
    }
    return dict(json.loads(json.dumps(record, default=str)))  # as it will be read back


def _unusual(given: dict[str, Any]) -> dict[str, Any]:
    values, defaults = (vars(coding) | vars(reading) for coding, reading in map(split, (given, {})))
    return {name: value for name, value in values.items() if value != defaults[name] and name != "open_gop"}


def _environment() -> dict[str, Any]:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        cpu = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    libraries = {name: version(name) for name in (*LIBRARIES, "bjontegaard")}
    return {
        "cpu": cpu,
        "system": platform.system(),
        "versions": {"python": platform.python_version(), **libraries, "ffmpeg": ffmpeg_version()},
        "encoder_sha256": encoder_digest().partition("-")[0],
        "vmaf_model": vmaf.MODEL,
    }

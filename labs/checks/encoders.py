"""The labs that change a whole encoder. The marker decodes their streams with FFmpeg itself."""

import tempfile
from pathlib import Path
from typing import Any
from unittest.mock import patch

import av
import numpy as np

import minivvc
from labs.checks.clips import Frames, decode, sample
from labs.checks.measurements import TOLERANCE
from labs.checks.student import NotYetError, call
from minivvc import textbook
from minivvc.common.frame import psnr
from minivvc.study.report.arithmetic import Undefined, bd_rate
from minivvc.video.planes import planes_of

LEAST_GAIN = 1.0  # in percent of BD-rate, for one level of splitting
LEAST_SAVING = 3.0  # in percent of the bytes, on a clip that is made for AMVR


def _check_exact(case: str, stream: bytes, reconstruction: Frames) -> None:
    decoded = decode(stream, case)
    if len(decoded) != len(reconstruction):
        raise NotYetError(f"for {case}, FFmpeg finds {len(decoded)} of the {len(reconstruction)} pictures")
    for number, (ours, theirs) in enumerate(zip(reconstruction, decoded, strict=True)):
        for name, own, right, side in zip("YUV", ours, theirs, (16, 8, 8), strict=True):
            if len(wrong := np.argwhere(own != right) // side):
                y, x = 16 * wrong[0]
                raise NotYetError(
                    f"for {case}, FFmpeg decodes picture {number} differently, first in {name} in the block ({x}, {y})"
                )


def bug(folder: Path) -> None:
    cases = {
        f"{name} at {width}x{height}, QP {qp}": (sample(name, width, height, 2), qp)
        for name, width, height, qp in (("plant", 64, 64, 27), ("cockatoo", 96, 128, 22), ("plant", 128, 144, 27))
    }
    answers = call(folder, "codec:encode", cases, ["minivvc.textbook"])
    for (case, arguments), (stream, reconstruction) in zip(cases.items(), answers, strict=True):
        _check_exact(case, stream, reconstruction)
        if stream != textbook.encode(*arguments)[0]:
            raise NotYetError(f"for {case}, your stream is exact but has changed; mend the bug, and do not avoid it")
        print(f"{case} is exact")


def split(folder: Path) -> None:
    """The streams must be exact, and beat both fixed sizes, which only a real choice can. `gain` must be right."""
    frames = sample("plant", 56, 40, 3)
    cases = {f"plant at QP {qp}": (frames, qp, "off") for qp in (22, 27, 32, 37)}
    yours = call(folder, "codec:encode", cases, ["minivvc.textbook"])
    for case, (stream, reconstruction) in zip(cases, yours, strict=True):
        _check_exact(case, stream, reconstruction)
    print("your streams are exact")

    def curve(encodes: list[Any]) -> list[tuple[float, Any]]:
        return [
            (len(stream), np.mean([psnr(a, b, 8)[0] for a, b in zip(frames, got, strict=True)]))
            for stream, got in encodes
        ]

    gains = {}
    for size in (16, 8):
        with patch("minivvc.textbook.encoder.BLOCK_SIZE", size):
            fixed = curve([textbook.encode(*arguments) for arguments in cases.values()])
        try:
            gains[size] = bd_rate(fixed, curve(yours), ("the textbook encoder", "yours"))
        except Undefined as error:
            raise NotYetError(f"there is no BD-rate: {error}") from None
        if gains[size] > -LEAST_GAIN:
            raise NotYetError(
                f"your encoder should save {LEAST_GAIN:g} % against blocks that are all {size}x{size}, "
                f"and its BD-rate is {gains[size]:+.1f} %"
            )
        print(f"its BD-rate against blocks that are all {size}x{size} is {gains[size]:+.2f} %")
    (measured,) = call(folder, "split:gain", {"plant": (frames,)})
    if not (isinstance(measured, float | int) and abs(measured - gains[16]) < TOLERANCE):
        raise NotYetError(f"your `gain` returns {measured}, and the marker measures {gains[16]:+.2f} %")


def jumping_tiles(unit: int) -> Frames:
    """Make a clip in which each tile jumps by its own multiple of `unit` samples, so that vectors take most bits."""
    dice = np.random.default_rng(unit)
    ((luma, *_),) = sample("bunny", 192, 128, 1)
    padded, grey = np.pad(luma, 16, "edge"), np.full((64, 96), 128, np.uint8)
    frames = [(luma, grey, grey)]
    for _ in range(8):
        moved = luma.copy()
        for y, x in 16 * np.argwhere(np.ones((8, 12))):
            top, left = np.array([y, x]) + 16 + unit * dice.integers(-2, 3, 2)
            moved[y : y + 16, x : x + 16] = padded[top : top + 16, left : left + 16]
        frames.append((moved, grey, grey))
    return frames


def amvr(folder: Path) -> None:
    """The streams must be exact. Then the tool must also save bits, which only a tool that is really in them can."""
    usual: dict[str, Any] = {"fps": 25, "bit_depth": 8, "qp": 27}
    cases: dict[str, dict[str, Any]] = {
        "plant": usual | {"source": sample("plant", 160, 120, 9), "bit_depth": 10},
        "cockatoo at preset medium": usual | {"source": sample("cockatoo", 160, 96, 5), "preset": "medium"},
        "jumps of whole samples": usual | {"source": jumping_tiles(1), "low_delay": True},
        "jumps of four samples": usual | {"source": jumping_tiles(4), "low_delay": True},
    }
    with tempfile.TemporaryDirectory() as scratch:
        recons = [Path(scratch, f"{number}.y4m") for number in range(len(cases))]
        outputs = {"output": str(folder.resolve() / "check.266"), "trace": "check.txt", "verify": True}
        for (case, options), recon in zip(cases.items(), recons, strict=True):
            call(folder, "minivvc:encode", {case: options | outputs | {"recon": recon}})
            stream = (folder / "check.266").read_bytes()
            with av.open(recon) as file:
                _check_exact(case, stream, [planes_of(frame) for frame in file.decode(video=0)])
            print(f"the stream for {case} is exact", flush=True)
            if case.startswith("jumps"):
                _check_saving(case, stream, minivvc.encode(**options).data or b"", options["source"])


def _check_saving(case: str, yours: bytes, plain: bytes, source: Frames) -> None:
    def squared_error(stream: bytes) -> float:
        pairs = zip(source, decode(stream, case), strict=True)
        return float(np.mean([(frame[0] - decoded[0].astype(float)) ** 2 for frame, decoded in pairs]))

    saving = 100 * (1 - len(yours) / len(plain))
    if saving < LEAST_SAVING or squared_error(yours) > 1.05 * squared_error(plain):
        raise NotYetError(
            f"for {case}, AMVR should save at least {LEAST_SAVING:g} % of the bytes at the same quality, "
            f"and yours saves {saving:.1f} %; is that unit ever chosen?"
        )
    print(f"AMVR saves {saving:.1f} % there")

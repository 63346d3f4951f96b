"""Watch an encode, and keep for each CU what was considered and what was chosen."""

import base64
from collections.abc import Callable, Iterator
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minivvc.encoder.gop import Plan
from minivvc.encoder.observer import Observer
from minivvc.encoder.period import encode_frames
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Decision
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.setup import Setup
from minivvc.frame import Frame, plane_scores
from minivvc.standard.intra_modes import chroma_mode
from minivvc.standard.motion import Motion
from minivvc.standard.unit import Amvp, CodingUnit, Intra, Kind, Mode
from minivvc.strategy.exhaustive import true_costs
from minivvc.strategy.stage import Stage
from minivvc.video.clip import Clip
from minivvc.video.png import grey_png

LONGEST_NOTE = 80
Record = dict[str, Any]


def record(clip: Clip, setup: Setup, progress: Callable[[int, int | None], None]) -> Record:
    """All that the page shows, ready for JSON. Pictures are in coding order."""
    recorder = Recorder(setup)
    for count, _ in enumerate(encode_frames(recorder.passing(clip.frames), setup, recorder), 1):
        progress(count, clip.expected_frames)
    video = clip.video
    return {
        "width": video.width,
        "height": video.height,
        "matrix": video.colour.matrix,
        "fullRange": video.colour.full_range,
        "strategy": setup.strategy.name,
        "preset": setup.options.preset,
        "qp": setup.options.qp,
        "bitDepth": video.bit_depth,
        "table": setup.sequence.mmvd_table,
        "pictures": recorder.pictures,
    }


class Recorder(Observer):
    reads_notes = True

    def __init__(self, setup: Setup) -> None:
        self.pictures: list[Record] = []
        self._video = video = setup.sequence.video
        self._originals: dict[int, Frame] = {}
        self._has_mmvd = bool(setup.sequence.mmvd_table)
        self._pass: Record = {}
        self._tried: dict[CodingUnit, tuple[Record, NDArray[np.int32]]] = {}
        self._prediction = Frame(
            *(np.zeros((video.coded_height >> half, video.coded_width >> half), np.int16) for half in (0, 1, 1))
        )

    def passing(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for number, frame in enumerate(frames):
            self._originals[number] = frame
            yield frame

    def start_picture(self, number: int, plan: Plan, rate: Rate) -> None:
        header, self._pass, self._tried = plan.header, {}, {}
        self.pictures.append(
            {
                "number": number,
                "layer": plan.layer,
                "intra": header.is_intra,
                "references": [[number - header.poc + poc for poc in pocs] for pocs in header.references],
                "qp": rate.qp,
                "lambda": round(rate.lagrangian, 2),
                "units": [],
            }
        )

    def merge_pass(self, stage: Stage) -> None:
        costs = [round(cost, 1) if cost < inf else None for cost in stage.views["merge_costs"].tolist()]
        self._pass = {
            "merge": [
                [origin, _motion(motion), cost] for (motion, origin), cost in zip(stage.merge_list, costs, strict=True)
            ],
            "coarse": [[*candidate, round(cost, 1)] for cost, candidate in stage.coarse_list()],
            **(_mmvd(stage) if self._has_mmvd else {}),
        }

    def decided(self, decision: Decision, prediction: NDArray[np.int32]) -> None:
        self._tried[decision.unit] = self._pass, prediction.copy()

    def wrote_unit(self, decision: Decision, bits: float) -> None:
        unit = decision.unit
        merge_pass, prediction = self._tried[unit]
        for plane, samples, half in zip(self._prediction, prediction, (0, 1, 1), strict=True):
            x, y, width, height = (value >> half for value in unit.block)
            plane[y : y + height, x : x + width] = samples[:height, :width]
        kind = "skip" if unit.is_skip and unit.kind is Kind.MERGE else unit.kind.name.lower()
        facts = {"kind": kind, "coded": unit.cbf, "distortion": round(decision.distortion), "bits": round(bits, 1)}
        self.pictures[-1]["units"].append(unit.block._asdict() | facts | _mode(unit.mode) | merge_pass)

    def finish_picture(self, coded: CodedPicture) -> None:
        frames = {
            "original": self._originals.pop(coded.number),
            "prediction": self._prediction,
            "reconstruction": coded.reconstruction,
        }
        self.pictures[-1] |= {
            "bits": 8 * len(coded.data),
            "psnr": round(plane_scores(coded.psnr)["yuv"], 2),
            "images": {name: self._image(frame) for name, frame in frames.items()},
        }

    def _image(self, frame: Frame) -> str:
        """One grey image: luma, and below it the two chroma planes side by side."""
        width, height = self._video.width, self._video.height
        chroma = np.hstack([plane[: height // 2, : width // 2] for plane in frame[1:]])
        samples = np.vstack([frame.y[:height, :width], chroma]) / (1 << self._video.bit_depth - 8)
        return (
            "data:image/png;base64,"
            + base64.b64encode(grey_png(samples.round().clip(0, 255).astype(np.uint8))).decode()
        )


def _motion(motion: Motion) -> list[Any]:
    return [motion.l0, motion.l1, motion.weights]


def _mode(mode: Mode) -> Record:
    if isinstance(mode, Intra):
        return {"luma": mode.luma, "chroma": chroma_mode(mode)}
    details = {"differences": mode.differences} if isinstance(mode, Amvp) else mode._asdict()
    return details | {"motion": _motion(mode.motion)}


def _mmvd(stage: Stage) -> Record:
    """What the strategy did, beside the true cost of every candidate."""
    truth = true_costs(stage)[: stage.record["bases"]]
    return {
        "costs": truth.round(1).tolist(),
        "evaluated": list(stage.evaluated()),
        "notes": [[*candidate, _as_text(note)] for candidate, note in stage.take_notes().items()],
        "missed": round(max(float(stage.coarse_costs[0] - truth.min()), 0), 1),
    }


def _as_text(note: object) -> str:
    if isinstance(note, float):
        return f"{note:,.0f}" if abs(note) >= 100 else f"{note:.3g}"
    return str(note)[:LONGEST_NOTE]

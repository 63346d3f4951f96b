"""Watch an encode, and keep for each CU what was considered and what was chosen."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from minivvc.common.frame import Frame, plane_scores
from minivvc.dsp.entropy.writers import Element
from minivvc.dsp.search.stage import Stage
from minivvc.encoder.config import Config
from minivvc.encoder.encoder import encode_pictures
from minivvc.encoder.lookahead.lookahead import PictureParameters, look_ahead
from minivvc.encoder.observer import Observer
from minivvc.encoder.ratecontrol.control import RateControl, Selection
from minivvc.encoder.result import CodedPicture
from minivvc.encoder.search.decisions import Decision, Tree
from minivvc.encoder.search.effort import Rate
from minivvc.encoder.search.observer import Outcome, outcomes_of
from minivvc.encoder.search.rd_check import RdCheck
from minivvc.encoder.search.replay import Replay
from minivvc.run.encoding import Reopen, frames_of
from minivvc.standard.unit import Block, CodingUnit
from minivvc.standard.video_format import VideoFormat
from minivvc.video.notices import notice
from minivvc.video.reading.clip import Clip
from minivvc.viewer.records import (
    Record,
    merge_record,
    mmvd_record,
    mode_record,
    node_record,
    syntax_record,
    unit_record,
    units_table,
)


def record(
    clip: Clip, reopen: Reopen, config: Config, bit_rate: int | None, progress: Callable[[int, int | None], None]
) -> Record:
    """Encode a clip, and return all that is known about it. Pictures are in coding order."""

    def encode(frames: Iterable[Frame], config: Config, select: Selection) -> Iterator[CodedPicture]:
        return encode_pictures(select(look_ahead(frames, config)), config)

    control = RateControl(bit_rate, config, partial(frames_of, reopen), encode) if bit_rate else None
    if control:
        control.first_pass(clip.expected_frames, lambda done: progress(done, clip.expected_frames))
    for final, targets in control.encodes() if control else [(config, {})]:  # the last of these is the result
        recorder = Recorder(final)
        frames = frames_of(reopen) if control else clip.frames
        for count, picture in enumerate(encode_pictures(look_ahead(frames, final), final, recorder, targets), 1):
            if control:
                control.note(picture)
            progress(count, clip.expected_frames)
    if control and (complaint := control.complaint()):
        notice(complaint)
    video = clip.video
    return {
        "width": video.width,
        "height": video.height,
        "matrix": video.colour.matrix,
        "fullRange": video.colour.full_range,
        "strategy": config.strategy.name,
        "preset": config.options.preset,
        "qp": final.options.qp,
        "bitRate": bit_rate,
        "adaptiveQp": config.tools["aqp"],
        "bitDepth": video.bit_depth,
        "table": config.sequence.mmvd_table,
        "pictures": recorder.pictures,
    }


class Recorder(Observer):
    """The search tries far more blocks than it keeps. What is known of each waits here until its CTU is written."""

    reads_notes = reads_syntax = True

    def __init__(self, config: Config) -> None:
        self.pictures: list[Record] = []
        self._video = video = config.sequence.video
        self._has_mmvd = bool(config.sequence.mmvd_table)
        self._prediction, self._undeblocked = _blank(video), _blank(video)
        self._search: Record = {}  # of the block that is being tried
        self._syntax: list[Element] = []  # since the last CU
        self._blocks: dict[CodingUnit, tuple[Record, list[Outcome], NDArray[np.int32]]] = {}
        self._nodes: dict[Tree, list[Tree]] = {}  # all that was tried, by the winner

    def start_picture(self, parameters: PictureParameters, rate: Rate) -> None:
        plan, self._coded_frame = parameters.plan, parameters.frame
        header = plan.header
        self.pictures.append(
            {
                "number": plan.number,
                "layer": plan.layer,
                "intra": header.is_intra,
                "type": header.type.name,
                "references": plan.references,
                "qp": rate.qp,
                "nodes": [],
                "units": [],
            }
        )

    def start_ctu(self, rate: Rate) -> None:
        self._rate, self._search, self._blocks, self._nodes = rate, {}, {}, {}

    def merge_pass(self, stage: Stage, replay: Replay) -> None:
        self._search = merge_record(stage) | (mmvd_record(stage, replay) if self._has_mmvd else {})

    def decided(self, decision: Decision, check: RdCheck) -> None:
        search = self._search | {"searchedMotion": bool(check.motions)}
        self._blocks[decision.unit] = search, outcomes_of(check), check.best.prediction.copy()

    def compared(self, tried: list[Tree], best: Tree) -> None:
        self._nodes[best] = tried

    def wrote_node(self, tree: Tree, elements: list[Element]) -> None:
        size = self._video.coded_width, self._video.coded_height
        self.pictures[-1]["nodes"].append(node_record(self._nodes[tree], tree, *size))
        self._syntax += elements
        if tree.decision:
            self._add_unit(tree.decision, syntax_record(self._syntax))  # with the split flags that lead to the CU
            self._syntax = []

    def _add_unit(self, decision: Decision, syntax: list[tuple[str, int | str, float]]) -> None:
        unit, lagrangian = decision.unit, self._rate.lagrangian
        search, outcomes, prediction = self._blocks[unit]
        _paste(prediction, unit.block, self._prediction)
        _paste(decision.samples, unit.block, self._undeblocked)
        checks = [
            mode_record(rival)
            | {"distortion": round(error), "bits": round(rate, 1), "cost": round(error + lagrangian * rate)}
            for rival, error, rate in sorted(outcomes, key=lambda each: each[1] + lagrangian * each[2])
        ]
        figures = {
            "qp": self._rate.qp,
            "lambda": round(lagrangian, 2),
            "bits": round(sum(bits for _, _, bits in syntax), 1),
        }
        self.pictures[-1]["units"].append(
            unit_record(decision) | figures | search | {"checks": checks, "syntax": syntax}
        )

    def finish_picture(self, coded: CodedPicture) -> None:
        width, height = self._video.width, self._video.height
        frames = {
            "original": coded.source,
            "denoised": self._coded_frame,
            "prediction": self._prediction,
            "undeblocked": self._undeblocked,
            "reconstruction": coded.reconstruction,
        }
        picture = self.pictures[-1]
        picture["bits"] = 8 * len(coded.data)
        picture["psnr"] = round(plane_scores(coded.psnr)["yuv"], 2)
        picture["table"] = units_table(coded.units, picture["units"])
        picture["images"] = {
            name: Frame(
                *(
                    plane[: height >> half, : width >> half].astype(np.int16)
                    for plane, half in zip(frame, (0, 1, 1), strict=True)
                )
            )
            for name, frame in frames.items()
        }


def _blank(video: VideoFormat) -> Frame:
    return Frame(*(np.zeros((video.coded_height >> half, video.coded_width >> half), np.int16) for half in (0, 1, 1)))


def _paste(samples: NDArray[np.int32], block: Block, frame: Frame) -> None:
    for plane, part, half in zip(frame, samples, (0, 1, 1), strict=True):
        x, y, width, height = (value >> half for value in block)
        plane[y : y + height, x : x + width] = part[:height, :width]

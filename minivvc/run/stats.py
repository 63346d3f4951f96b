"""The statistics of an encode, as `--stats` writes them."""

from math import inf
from typing import Any

from minivvc import __version__
from minivvc.common.frame import plane_scores
from minivvc.encoder.config import Config
from minivvc.encoder.result import CodedPicture, Tally
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import Kind

STATS_FORMAT = 2


class Totals:
    """Running sums, so that memory does not grow with the clip."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._tally = Tally()
        self.frames = self._bytes = 0
        self._psnr = [0.0, 0.0, 0.0]
        self._worst_luma = inf

    def add(self, picture: CodedPicture) -> None:
        self.frames += 1
        self._bytes += len(picture.data)
        self._psnr = [total + plane for total, plane in zip(self._psnr, picture.psnr, strict=True)]
        self._worst_luma = min(self._worst_luma, picture.psnr[0])
        self._tally.add(picture.tally)

    def stats(self) -> dict[str, Any]:
        config = self._config
        tally = self._tally
        video = self._config.sequence.video
        tried = [tally.tried[step] for step in STEPS]
        area = tally.area
        modes = {kind.name.lower(): area[kind, False] + area[kind, True] for kind in Kind}
        return {
            "version": __version__,
            "options": {**vars(config.options), "mmvd_strategy": config.strategy.name, "tools": config.tools.copy()},
            "width": video.width,
            "height": video.height,
            "fps": str(video.fps),
            "frames": self.frames,
            "bytes": self._bytes,
            "kbps": float(self._bytes * 8 * video.fps / self.frames / 1000),
            "cpu_seconds": tally.cpu_seconds,
            "other_threads_seconds": tally.thread_seconds,
            "psnr": plane_scores(total / self.frames for total in self._psnr),
            "worst_psnr_y": self._worst_luma,
            "modes": {name: 100 * samples / area.total() for name, samples in modes.items()},
            "skipped": 100 * (area[Kind.MERGE, True] + area[Kind.MMVD, True]) / area.total(),
            "mmvd": {
                "evaluations": sum(tried),
                "chosen": tally.chosen.total(),
                "seconds": tally.mmvd_seconds,
                "evaluations_per_ctu": sum(tried) / tally.ctus,
                "interpreted": config.strategy.is_interpreted,
                "table": config.sequence.mmvd_table or None,
                "steps_tried": tried,
                "steps_chosen": [tally.chosen[step] for step in STEPS],
            },
        }

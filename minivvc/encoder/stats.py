"""The statistics of an encode, as `--stats` writes them."""

from typing import Any

from minivvc import __version__
from minivvc.encoder.result import CodedPicture, Tally
from minivvc.encoder.setup import Setup
from minivvc.frame import plane_scores
from minivvc.standard.mmvd import STEPS
from minivvc.standard.unit import KINDS
from minivvc.strategy.search import split_number


class Totals:
    """Running sums, so that memory does not grow with the clip."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._tally = setup, Tally()
        self.frames = self._bytes = 0
        self._psnr = [0.0, 0.0, 0.0]

    def add(self, picture: CodedPicture) -> None:
        self.frames += 1
        self._bytes += len(picture.data)
        self._psnr = [total + plane for total, plane in zip(self._psnr, picture.psnr, strict=True)]
        self._tally.add(picture.tally)

    def stats(self) -> dict[str, Any]:
        setup, tally, video = self._setup, self._tally, self._setup.sequence.video
        tried = [0] * len(STEPS)
        for number, count in tally.tried.items():
            tried[split_number(number)[1]] += count
        return {
            "version": __version__,
            "options": {**vars(setup.options), "mmvd_strategy": setup.strategy.name},
            "width": video.width,
            "height": video.height,
            "fps": str(video.fps),
            "frames": self.frames,
            "bytes": self._bytes,
            "kbps": float(self._bytes * 8 * video.fps / self.frames / 1000),
            "cpu_seconds": tally.cpu_seconds,
            "psnr": plane_scores(total / self.frames for total in self._psnr),
            "modes": {kind: 100 * tally.area[kind] / tally.area.total() for kind in KINDS},
            "mmvd": {
                "evaluations": sum(tried),
                "chosen": tally.chosen.total(),
                "seconds": tally.mmvd_seconds,
                "evaluations_per_ctu": sum(tried) / tally.ctus,
                "table": setup.sequence.mmvd_table or None,
                "steps_tried": tried,
                "steps_chosen": [tally.chosen[step] for step in STEPS],
            },
        }

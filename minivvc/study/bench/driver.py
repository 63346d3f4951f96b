"""Drive several encoders in small steps, so that they can be interleaved, and hold the stopwatch for each."""

from collections.abc import Iterator
from functools import cached_property

from minivvc.common.frame import Frame
from minivvc.encoder.config import Config
from minivvc.encoder.encoder import Encoder
from minivvc.encoder.lookahead.lookahead import PictureParameters, look_ahead
from minivvc.encoder.result import CodedPicture
from minivvc.run.timing import Stopwatch, charge
from minivvc.study.interleaving import copies


class SharedLookahead:
    """Plans a clip once for several encoders that would all plan it alike. Each is charged the whole time of that."""

    def __init__(self, frames: Iterator[Frame], config: Config, encoders: int) -> None:
        self._reading, self._planning = Stopwatch(), Stopwatch()
        self.copies = copies(self._planning.timing(look_ahead(self._reading.timing(frames), config)), encoders)

    @cached_property
    def cpu_seconds(self) -> float:
        """Read this only after the last picture."""
        return self._planning.take().less(self._reading.take()).cpu


def encode_in_steps(planned: Iterator[PictureParameters], config: Config) -> Iterator[CodedPicture | None]:
    """Do what `encode_pictures` does, but time each step, and yield None after each one that ends no picture."""
    encoder = Encoder(config)
    watch = Stopwatch()
    for parameters in planned:
        yield None  # another encoder may have waited for the lookahead, and so should not have to go first
        with watch:
            picture = encoder.start_picture(parameters)
        for ctu in picture.ctus():
            with watch:
                picture.encode_ctu(ctu)
            charge(picture.tally, watch.take())
            yield None
        with watch:
            coded = encoder.finish_picture(picture)
        charge(coded.tally, watch.take())
        yield coded

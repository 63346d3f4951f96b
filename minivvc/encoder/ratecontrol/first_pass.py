"""The first pass estimates the size of every picture, by coding a few.

The pictures near the top of the hierarchy take most of the bits and little of the time. So it codes those, and
one path down through the layers of each GOP. Any other picture is taken to be like those of its layer.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from minivvc.encoder.gop import Plan
from minivvc.encoder.lookahead.lookahead import PictureParameters
from minivvc.encoder.ratecontrol.target_bits import SizeEstimate

# Short GOPs are nearly all path. Of those, so many are sampled at the start of a period, or so much of it.
FEWEST_GOPS = 2
SAMPLED_SHARE = 0.25


class FirstPass:
    def __init__(self, intra_period: int) -> None:
        self._intra_period = intra_period
        self._periods: dict[int, dict[Plan, float]] = defaultdict(dict)  # the difficulty of each picture
        self.measured: dict[int, float] = {}  # the bits of the pictures that were coded, by number

    def sample(self, planned: Iterable[PictureParameters]) -> Iterator[PictureParameters]:
        """Yield the pictures that the first pass has to code."""
        coded: set[int] = set()
        layers: set[int] = set()  # that the GOP at hand has a sample of
        gops = 0
        for parameters in planned:
            number, header, layer, period = plan = parameters.plan
            gops = gops if period in self._periods else 0
            self._periods[period][plan] = parameters.difficulty
            if header.temporal_id == 0:  # a key picture
                gops += number != period
                is_sampled = gops <= FEWEST_GOPS or number - period <= SAMPLED_SHARE * self._intra_period
                layers.clear()
            is_possible = all(coded.issuperset(side) for side in plan.references)
            if header.is_intra or (is_sampled and is_possible and layer not in layers):
                coded.add(number)
                layers.add(layer)
                yield parameters

    def estimates(self) -> Iterator[SizeEstimate]:
        """Yield an estimate for every picture, whether it was coded or not."""
        for period, pictures in self._periods.items():
            samples = [each for each in pictures if each.number in self.measured]
            samples = [each for each in samples if not each.header.is_intra] or samples
            for (number, header, layer, _), difficulty in pictures.items():
                bits: float | None = self.measured.get(number)
                if bits is None:
                    nearest = min(abs(each.layer - layer) for each in samples)
                    alike = [each for each in samples if abs(each.layer - layer) == nearest]
                    bits = sum(self.measured[each.number] for each in alike)
                    bits *= difficulty / sum(pictures[each] for each in alike)
                yield SizeEstimate(number, period, header.is_intra, bits)

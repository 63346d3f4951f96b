"""The limits of the levels, against figures worked out from the tables of H.266 A.4."""

from fractions import Fraction

import pytest
from helpers import header_fields, moving, noise

import minivvc
from minivvc.standard.levels import check_size, level_excess

QUIET = [100] * 500


@pytest.mark.parametrize(("count", "warns"), [(2, False), (14, True)])
def test_a_bit_rate_beyond_the_level_is_named_unless_the_buffer_takes_it(caplog, count, warns):
    data = minivvc.encode(noise(count=count), qp=4, preset="faster").data
    assert dict(header_fields(data))["general_level_idc"] == 16
    assert len(data) * 8 * 25 / count > 128_000
    assert (len(data) * 8 - 128_000 * count / 25 > 350_000) == warns == ("128 kbit/s of level 1.0" in caplog.text)


def test_a_burst_beyond_the_levels_buffer_is_named():
    """Level 1 buffers 350,000 bits, and takes in 640 bytes a picture."""
    assert "buffer" in level_excess(64, 48, Fraction(25), [*QUIET, 15_000, 15_000, 16_000])
    assert level_excess(64, 48, Fraction(25), [15_000, *QUIET, 15_000, 16_000]) is None


def test_a_picture_that_is_too_little_compressed_is_named():
    assert "115,200 bytes of level 2.0" in level_excess(416, 240, Fraction(30), [115_201, *QUIET])
    assert level_excess(416, 240, Fraction(30), [115_200, *QUIET]) is None


@pytest.mark.parametrize("fps", [300, 301])
def test_too_many_pictures_a_second_are_named(caplog, fps):
    minivvc.encode(moving(count=1), fps=fps)
    assert ("300 pictures a second" in caplog.text) == (fps > 300)


def test_the_longest_side_that_the_error_gives_is_allowed():
    with pytest.raises(minivvc.UsageError, match="25,328 on a side"):
        check_size(25_330, 2)
    check_size(25_328, 2)

"""What differs between the versions of PyAV that are supported, 18 and 19, and the FFmpeg inside each."""

import warnings
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

IS_18 = av.__version__.startswith("18.")


def open_input(url: str, options: dict[str, str]) -> InputContainer:
    """Open a file. 18 would refuse tags that are not UTF-8, and 19 warn of options that only other formats take."""
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if IS_18 else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The demuxer did not use")
        return av.open(url, "r", container_options=options, **lenient)


def fraction(ratio: Any) -> Fraction | None:
    """A rate, time base or aspect, or None if it is unknown. 18 gives a Fraction or None, and 19 an AVRational."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None

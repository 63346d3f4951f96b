"""The exercises' answers, and the check that compares yours with them. Try each exercise before you read on.

Above each answer is the way in which its test cases are made, from a generator of random numbers.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from minivvc.standard import predict_intra

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
MakeCase = Callable[[Any], tuple[Any, ...]]

CASES = 40
EXERCISES: dict[str, tuple[Callable[..., Any], MakeCase]] = {}


def check(function: Callable[..., Any]) -> None:
    """Try a function on many cases, and print the first one that it gets wrong."""
    answer, make_case = EXERCISES[function.__name__]
    dice = np.random.default_rng(0)
    for _ in range(CASES):
        arguments = make_case(dice)
        yours, right = function(*deepcopy(arguments)), answer(*arguments)
        if yours is None:
            print(f"Not done yet: {function.__name__} returns nothing.")
            return
        if np.shape(yours) != np.shape(right) or not np.allclose(yours, right, rtol=1e-4, atol=1e-6):
            with np.printoptions(threshold=40, precision=4):
                print(f"Not yet. For the arguments\n{arguments}\nyou return\n{yours}\nand the answer is\n{right}")
            return
    print(f"Right: {function.__name__} passes all {CASES} cases.")


def exercise(make_case: MakeCase) -> Callable[[Function], Function]:
    def register(answer: Function) -> Function:
        EXERCISES[answer.__name__] = answer, make_case
        return answer

    return register


def _plane(dice: Any, height: int = 4, width: int = 4) -> Array:
    return np.asarray(dice.integers(0, 256, (height, width), np.uint8))


def _number(dice: Any, low: int, high: int) -> int:
    return int(dice.integers(low, high + 1))


# Chapter 1


@exercise(lambda dice: (16 * _number(dice, 1, 120), 8 * _number(dice, 1, 135), 2 * _number(dice, 4, 5), 25))
def raw_bit_rate(width: int, height: int, bit_depth: int, frames_a_second: int) -> float:
    return 1.5 * width * height * bit_depth * frames_a_second


@exercise(lambda dice: (_plane(dice), _plane(dice)))
def my_psnr(original: Array, copy: Array) -> float:
    mean_squared_error = np.mean((original.astype(float) - copy) ** 2)
    return 10 * math.log10(255**2 / mean_squared_error)


@exercise(lambda dice: (_plane(dice, 4, 6),))
def halve(plane: Array) -> Array:
    height, width = plane.shape
    return np.asarray(plane.reshape(height // 2, 2, width // 2, 2).mean(axis=(1, 3)))


# Chapter 2


@exercise(lambda dice: (_number(dice, 0, 63),))
def step_of(qp: int) -> float:
    return float(2 ** ((qp - 4) / 6))


@exercise(lambda dice: (4 * _number(dice, 1, 2), _number(dice, 0, 3)))
def wave(size: int, frequency: int) -> Array:
    values = np.cos(np.pi * frequency * (np.arange(size) + 0.5) / size)
    return np.asarray(values / np.sqrt(np.sum(values**2)))


@exercise(lambda dice: (dice.normal(0, 20, 6).round(2), _number(dice, 2, 16) + 0.123, 1 / _number(dice, 2, 4)))
def to_levels(coefficients: Array, step: float, rounding: float) -> Array:
    return np.asarray(np.sign(coefficients) * np.floor(np.abs(coefficients) / step + rounding))


# Chapter 3


@exercise(lambda dice: (_plane(dice)[0].astype(int), _plane(dice)[0].astype(int)))
def predict_dc(above: Array, left: Array) -> Array:
    size = len(above)
    return np.full((size, size), (above.sum() + left.sum() + size) // (2 * size))


@exercise(lambda dice: (_plane(dice, 1, 8)[0].astype(int),))
def predict_diagonal(above: Array) -> Array:
    y, x = np.indices((len(above) // 2,) * 2)
    return np.asarray(above[x + y + 1])


@exercise(lambda dice: (_plane(dice, 16, 16), 4 * _number(dice, 1, 2), 4 * _number(dice, 1, 2)))
def best_mode(plane: Array, x: int, y: int) -> int:
    block = plane[y : y + 4, x : x + 4]
    return min(range(67), key=lambda mode: np.sum((block - predict_intra(plane, (x, y, 4, 4), mode)) ** 2))


# Chapter 4


@exercise(lambda dice: (_number(dice, 1, 99) / 100,))
def entropy(probability: float) -> float:
    return -probability * math.log2(probability) - (1 - probability) * math.log2(1 - probability)


@exercise(lambda dice: (_number(dice, 0, 5), _number(dice, 5, 7)))
def truncated_unary(value: int, largest: int) -> list[int]:
    return [1] * value + [0] * (value < largest)


@exercise(lambda dice: (dice.random(), _number(dice, 1, 9) / 10, _number(dice, 1, 6)))
def decode_number(number: float, probability: float, count: int) -> list[int]:
    low, width = 0.0, 1.0
    bins = []
    for _ in range(count):
        width_of_zero = width * (1 - probability)
        bins.append(int(number >= low + width_of_zero))
        low, width = (low + width_of_zero, width - width_of_zero) if bins[-1] else (low, width_of_zero)
    return bins


# Chapter 5


@exercise(lambda dice: (_plane(dice), _plane(dice)))
def my_sad(first: Array, second: Array) -> int:
    return int(np.abs(first.astype(int) - second).sum())


@exercise(lambda dice: (_plane(dice, 1, 10)[0].astype(int),))
def half_samples(row: Array) -> Array:
    return np.convolve(row, [-1, 4, -11, 40, 40, -11, 4, -1], "valid") / 64


@exercise(lambda dice: (_plane(dice, 8, 8), _plane(dice, 14, 14)))
def full_search(block: Array, window: Array) -> tuple[int, int]:
    vectors = [(x, y) for y in range(-3, 4) for x in range(-3, 4)]
    return min(vectors, key=lambda at: my_sad(block, window[3 + at[1] : 11 + at[1], 3 + at[0] : 11 + at[0]]))


# Chapter 6


@exercise(lambda dice: (_plane(dice).astype(int), _plane(dice).astype(int), int(dice.choice([-2, 3, 4, 5, 10]))))
def mix(first: Array, second: Array, weight: int) -> Array:
    return np.asarray(np.clip(((8 - weight) * first + weight * second + 4) >> 3, 0, 255))


@exercise(lambda dice: (start := 8 * _number(dice, 0, 4), start + 2 ** _number(dice, 1, 5)))
def between(before: int, after: int) -> list[int]:
    if after - before < 2:
        return []
    middle = (before + after) // 2
    return [middle, *between(before, middle), *between(middle, after)]


@exercise(lambda dice: (dice.integers(-64, 64, 2), int(dice.choice([-8, -2, 1, 4])), int(dice.choice([-4, -1, 2]))))
def stretch(vector: Array, given: int, wanted: int) -> Array:
    return np.asarray(vector * wanted / given)


# Chapter 7


@exercise(lambda dice: (dice.integers(1, [9000, 200], (5, 2)).tolist(), _number(dice, 1, 200) + 0.37))
def cheapest(options: list[list[int]], lagrangian: float) -> int:
    return int(np.argmin([distortion + lagrangian * bits for distortion, bits in options]))


@exercise(lambda dice: (_number(dice, 900, 999), _number(dice, 1, 9), _number(dice, 1, 800), _number(dice, 10, 99)))
def break_even(distortion_a: int, bits_a: int, distortion_b: int, bits_b: int) -> float:
    return (distortion_a - distortion_b) / (bits_b - bits_a)


@exercise(lambda dice: (b"".join(b"\0\0\0\1\0" + bytes([8 * n + 1, 7]) for n in dice.choice([0, 8, 15, 16], 4)),))
def nal_unit_types(stream: bytes) -> list[int]:
    return [unit[1] >> 3 for unit in stream.split(b"\0\0\1")[1:]]


# Chapter 8


@exercise(lambda dice: (_number(dice, 0, 7), _number(dice, 0, 3)))
def offset_of(step: int, direction: int) -> tuple[int, int]:
    x, y = [(1, 0), (-1, 0), (0, 1), (0, -1)][direction]
    return x * (4 << step), y * (4 << step)


@exercise(lambda dice: (dice.integers(-9, 9, (2, 2)), dice.integers(-9, 9, (2, 2))))
def change_of_error(residual: Array, change: Array) -> int:
    return int(np.sum(change**2) - 2 * np.sum(residual * change))


@exercise(lambda dice: (dice.integers(900, 1100, 4) * [1, 2, 4, 8], dice.integers(800, 1200, 4) * [1, 2, 4, 8]))
def simple_bd_rate(anchor_sizes: Array, test_sizes: Array) -> float:
    return float(100 * (np.exp(np.mean(np.log(test_sizes / anchor_sizes))) - 1))


# Chapter 9


def _units(dice: Any) -> Array:
    rows = [(8 << _number(dice, 0, 3), 8 << _number(dice, 0, 3), _number(dice, 0, 3)) for _ in range(6)]
    return np.array(rows, [("width", int), ("height", int), ("kind", int)])


@exercise(lambda dice: (_units(dice), _number(dice, 0, 3)))
def share_of_area(units: Array, kind: int) -> float:
    areas = units["width"] * units["height"]
    return float(areas[units["kind"] == kind].sum() / areas.sum())


@exercise(lambda dice: (_number(dice, 1, 99) / 100, _number(dice, 0, 30)))
def weight_of(fraction: float, pictures: int) -> float:
    return sum(fraction**n for n in range(pictures + 1))


@exercise(lambda dice: (_number(dice, 20, 40), _number(dice, 50, 900), _number(dice, 50, 900)))
def next_qp(qp: int, rate: float, target: float) -> int:
    return round(qp + 6 * math.log2(rate / target))

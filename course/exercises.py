"""The exercises' answers, and the check that compares yours with them. Try each exercise before you read on.

Above each answer is the way in which its test cases are made, from a generator of random numbers.
"""

import math
from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from minivvc import UsageError
from minivvc.standard import Motion, Vector, dct_matrix, merge_list, predict_intra

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
MakeCase = Callable[[Any], tuple[Any, ...]]

CASES = 200
EXERCISES: dict[str, tuple[Callable[..., Any], MakeCase, bool]] = {}


def check(function: Callable[..., Any]) -> None:
    """Try a function on many cases, and print the first one that it gets wrong. A part that passes is kept."""
    answer, make_case, is_part = EXERCISES[function.__name__]
    dice = np.random.default_rng(0)
    for _ in range(CASES):
        arguments = make_case(dice)
        yours, right = function(*deepcopy(arguments)), answer(*deepcopy(arguments))
        if yours is None:
            print(f"Not done yet: {function.__name__} returns nothing.")
            return
        if not _agrees(yours, right):
            with np.printoptions(threshold=40, precision=4):
                print(f"Not yet. For the arguments\n{arguments}\nyou return\n{yours}\nand the answer is\n{right}")
            return
    print(f"Right: {function.__name__} passes all {CASES} cases.")
    if is_part:
        (folder := Path("work", "parts")).mkdir(parents=True, exist_ok=True)
        (folder / f"{function.__name__}.pickle").write_bytes(cloudpickle.dumps(function))
        print("It is now a part of your codec, which runs in chapter 7.")


def _agrees(yours: Any, right: Any) -> bool:
    if isinstance(right, list):
        return np.iterable(yours) and list(yours) == right
    return np.shape(yours) == np.shape(right) and np.allclose(yours, right, rtol=1e-4, atol=1e-6)


def exercise(make_case: MakeCase, is_part: bool = False) -> Callable[[Function], Function]:
    def register(answer: Function) -> Function:
        EXERCISES[answer.__name__] = answer, make_case, is_part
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


@exercise(lambda dice: (_plane(dice), _plane(dice)), is_part=True)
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


@exercise(lambda dice: (dice.integers(-255, 256, (4 << _number(dice, 0, 2),) * 2),), is_part=True)
def my_transform(residual: Array) -> Array:
    waves = dct_matrix(len(residual))
    return np.asarray(waves @ residual @ waves.T / (32 * len(residual) ** 2))


# Chapter 3


@exercise(lambda dice: tuple(dice.integers(0, 256, (2, 4 << _number(dice, 0, 4)))), is_part=True)
def predict_dc(above: Array, left: Array) -> Array:
    size = len(above)
    mean = (above.sum() + left.sum() + size) // (2 * size)
    y, x = np.indices((size, size))
    scale = {4: 0, 8: 1, 16: 1, 32: 2, 64: 2}[size]
    from_above, from_left = 32 >> (2 * y >> scale), 32 >> (2 * x >> scale)
    return np.asarray((from_above * above[x] + from_left * left[y] + (64 - from_above - from_left) * mean + 32) >> 6)


@exercise(lambda dice: (_plane(dice, 1, 8)[0].astype(int),))
def predict_diagonal(above: Array) -> Array:
    y, x = np.indices((len(above) // 2,) * 2)
    return np.asarray(above[x + y + 1])


def _predictable(dice: Any) -> tuple[Array, int, int]:
    """Make a block that one mode predicts well, often the first or the last. In a flat plane all modes tie."""
    plane = _plane(dice, 16, 16) if _number(dice, 0, 4) else np.full((16, 16), 90, np.uint8)
    x, y = 4 * _number(dice, 1, 2), 4 * _number(dice, 1, 2)
    if _number(dice, 0, 1):
        plane[y : y + 4, x : x + 4] = predict_intra(plane, (x, y, 4, 4), int(dice.choice([0, 1, 2, 65, 66])))
    return plane, x, y


@exercise(_predictable)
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


@exercise(lambda dice: (_number(dice, 0, 2 ** _number(dice, 1, 9)), _number(dice, 0, 2)), is_part=True)
def exp_golomb(value: int, order: int) -> list[int]:
    digits = [int(digit) for digit in f"{value + 2**order:b}"[1:]]
    return [1] * (len(digits) - order) + [0] + digits


# Chapter 5


@exercise(lambda dice: (_plane(dice), _plane(dice)))
def my_sad(first: Array, second: Array) -> int:
    return int(np.abs(first.astype(int) - second).sum())


@exercise(lambda dice: (_plane(dice, 1, 10)[0],))
def half_samples(row: Array) -> Array:
    return np.convolve(row, [-1, 4, -11, 40, 40, -11, 4, -1], "valid") / 64


class Valley:
    """A cost whose lowest point lies in a slanting valley. It counts how often it is asked."""

    def __init__(self, dice: Any) -> None:
        self.x, self.y, self.slope = 4 * _number(dice, -40, 40), 4 * _number(dice, -40, 40), int(dice.choice([-1, 1]))
        self.calls = 0

    def __call__(self, vector: tuple[int, int]) -> int:
        self.calls += 1
        if self.calls > 300:
            raise UsageError("Not yet: your search asks for more than 300 costs")
        if vector[0] % 4 or vector[1] % 4:
            raise UsageError(f"Not yet: {vector} is finer than a quarter of a sample, which is 4")
        x, y = vector[0] - self.x, self.slope * (vector[1] - self.y)
        return abs(x + y) + 3 * abs(x - y)

    def __repr__(self) -> str:
        return f"<a cost that is least at {self.x, self.y}>"


@exercise(lambda dice: (Valley(dice), (4 * _number(dice, -9, 9), 4 * _number(dice, -9, 9))), is_part=True)
def motion_search(cost: Callable[[tuple[int, int]], int], start: tuple[int, int]) -> tuple[int, int]:
    best, step = start, 64
    while step >= 4:
        x, y = best
        best = min(((x + dx, y + dy) for dx in (0, step, -step) for dy in (0, step, -step)), key=cost)
        if best == (x, y):
            step //= 2
    return best


# Chapter 6


@exercise(lambda dice: (_plane(dice), _plane(dice), int(dice.choice([-2, 3, 4, 5, 10]))))
def mix(first: Array, second: Array, weight: int) -> Array:
    return np.asarray(np.clip(((8 - weight) * first.astype(int) + weight * second.astype(int) + 4) >> 3, 0, 255))


@exercise(lambda dice: (start := 8 * _number(dice, 0, 4), start + 2 ** _number(dice, 1, 5)))
def between(before: int, after: int) -> list[int]:
    if after - before < 2:
        return []
    middle = (before + after) // 2
    return [middle, *between(before, middle), *between(middle, after)]


@exercise(lambda dice: (8 * dice.integers(-9, 9, 2), int(dice.choice([-8, -2, 1, 4])), int(dice.choice([-4, -1, 2]))))
def stretch(vector: Array, given: int, wanted: int) -> Array:
    return np.asarray(vector * wanted / given)


def _surroundings(dice: Any) -> tuple[dict[str, Motion | None], list[Motion]]:
    """Draw from so few motions that repeats are common."""
    motions = [Motion(Vector(0, 4 * n, 0), Vector(0, 0, 4), bcw) for n in range(_number(dice, 2, 7)) for bcw in (0, 1)]
    choices = [*motions, *[None] * _number(dice, 0, 6)]
    near = {name: choices[dice.integers(len(choices))] for name in ("A0", "A1", "B0", "B1", "B2")}
    return near, [motions[n] for n in dice.permutation(len(motions))[: _number(dice, 0, 5)]]


@exercise(_surroundings, is_part=True)
def merge_candidates(near: dict[str, Motion | None], history: list[Motion]) -> list[Motion]:
    """The answer is the real thing: `_derive` in minivvc/standard/merge.py."""
    found = merge_list(a0=near["A0"], a1=near["A1"], b0=near["B0"], b1=near["B1"], b2=near["B2"], history=history)
    return [motion for motion, _ in found]


# Chapter 7


class Table(dict[int, Any]):
    """A function that shows its values when a case is printed."""

    __call__ = dict.__getitem__


def _modes(dice: Any) -> tuple[Any, ...]:
    modes = dice.permutation(67)[: _number(dice, 1, 8)].tolist()
    coarse = {mode: round(900 * dice.random(), 3) for mode in modes}
    coded = {mode: (_number(dice, 0, 9000), _number(dice, 1, 200)) for mode in modes}
    return modes, Table(coarse), Table(coded), _number(dice, 1, 200) + 0.37


@exercise(_modes, is_part=True)
def decide(modes: list[Any], coarse_cost: Callable[..., float], code: Callable[..., Any], lagrangian: float) -> Any:
    def cost(mode: Any) -> Any:
        distortion, bits = code(mode)
        return distortion + lagrangian * bits

    return min(sorted(modes, key=coarse_cost)[:3], key=cost)


@exercise(lambda dice: (_number(dice, 900, 999), _number(dice, 1, 9), _number(dice, 1, 800), _number(dice, 10, 99)))
def break_even(distortion_a: int, bits_a: int, distortion_b: int, bits_b: int) -> float:
    return (distortion_a - distortion_b) / (bits_b - bits_a)


def _stream(dice: Any) -> tuple[bytes]:
    """Make units of any length and temporal layer, with both lengths of start code, and bytes that resemble one."""
    stream = b""
    for kind in dice.choice([0, 8, 15, 16, 24], _number(dice, 1, 5)):
        stream += bytes(_number(dice, 2, 3)) + bytes([1, 0, 8 * kind + _number(dice, 1, 4)])
        stream += b"\7\0\1\0\0\3\1\x80"[_number(dice, 0, 7) :]
    return (stream,)


@exercise(_stream)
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

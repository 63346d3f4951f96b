"""Fair timing, for the audit and the bench: who goes when, and what is kept off everyone's clock."""

import gc
import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Player = TypeVar("Player")
Item = TypeVar("Item")

TURNS_BETWEEN_COLLECTIONS = 400
CLOCK_JITTER = 0.01  # seconds


def take_turns(players: Sequence[Iterator[object]]) -> None:
    """Run each to its end, a step at a time. A shared machine's speed drifts, and this way all meet the same drift."""
    running = set(players)
    with collecting_by_hand():
        for turn, order in enumerate(balanced_orders(players), 1):
            for player in filter(running.__contains__, order):
                try:
                    next(player)
                except StopIteration:
                    running.remove(player)
            if not running:
                break
            if turn % TURNS_BETWEEN_COLLECTIONS == 0:
                gc.collect()


def in_own_threads(others: float, background: float) -> float:
    """A strategy's part of the seconds that other threads ran. They would have run for `background` anyway.

    Both are differences of two clocks, which cannot be read at the same instant. So a small excess means nothing.
    """
    excess = others - background
    return excess if excess > CLOCK_JITTER else 0.0


def copies(items: Iterator[Item], count: int) -> list[Iterator[Item]]:
    """One for each player. Like `itertools.tee`, which would hold on to dozens of frames after they are used."""
    queues: dict[int, deque[Item]] = {index: deque() for index in range(count)}

    def copy(index: int) -> Iterator[Item]:
        try:
            while True:
                if not queues[index]:
                    if (item := next(items, None)) is None:
                        return
                    for queue in queues.values():
                        queue.append(item)
                yield queues[index].popleft()
        finally:
            del queues[index]

    return [copy(index) for index in range(count)]


def balanced_orders(players: Sequence[Player]) -> Iterator[list[Player]]:
    """Going first is a little slower, and so is following a very different player.

    So each random order is followed by its reverse.
    """
    shuffler = random.Random()
    while True:
        order = shuffler.sample(players, len(players))
        yield order
        yield order[::-1]


@contextmanager
def collecting_by_hand() -> Iterator[None]:
    """A garbage collection walks everyone's objects, and would land on one strategy's clock."""
    was_enabled = gc.isenabled()
    gc.freeze()
    gc.disable()
    try:
        yield
    finally:
        gc.unfreeze()
        if was_enabled:
            gc.enable()

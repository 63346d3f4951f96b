"""Fair timing, for the audit and the bench: who goes when, and what is kept off everyone's clock."""

import gc
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Player = TypeVar("Player")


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

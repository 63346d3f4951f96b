"""Fair timing, for the audit and the bench: who goes when, and what is kept off everyone's clock."""

import gc
import random
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from minivvc.run.host import frozen_heap

Task = TypeVar("Task")
Item = TypeVar("Item")

ROUNDS_BETWEEN_COLLECTIONS = 400


def interleave(tasks: Sequence[Iterator[object]]) -> None:
    """Run each to its end, a step at a time. A shared machine's speed drifts, and this way all meet the same drift."""
    running = set(tasks)
    with collecting_by_hand():
        for count, order in enumerate(balanced_orders(tasks), 1):
            for task in filter(running.__contains__, order):
                try:
                    next(task)
                except StopIteration:
                    running.remove(task)
            if not running:
                break
            if count % ROUNDS_BETWEEN_COLLECTIONS == 0:
                gc.collect()


def copies(items: Iterator[Item], count: int) -> list[Iterator[Item]]:
    """Copy an iterator for each task. `itertools.tee` would hold on to dozens of frames after they are used."""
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


def balanced_orders(tasks: Sequence[Task]) -> Iterator[list[Task]]:
    """Yield orders without end. Going first is a little slower, and so is following a very different task.

    So each random order is followed by its reverse.
    """
    shuffler = random.Random()
    while True:
        order = shuffler.sample(tasks, len(tasks))
        yield order
        yield order[::-1]


@contextmanager
def collecting_by_hand() -> Iterator[None]:
    """A garbage collection walks everyone's objects, and would land on one strategy's clock."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        with frozen_heap():
            yield
    finally:
        if was_enabled:
            gc.enable()

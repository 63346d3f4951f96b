"""Objects that Python and compiled code share. The same methods, run as plain Python, give the right answers."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytest

from minivvc.jit.caching import store
from minivvc.jit.compiler import kernel, shared
from minivvc.jit.memory import Matrix
from minivvc.jit.objects import Arena, build_in, detached, kept
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.tree import Split
from minivvc.standard.unit import Block, Intra, Merge
from minivvc.strategy import compiled


@dataclass
class Link:
    weight: float
    next: "Link | None"

    def total(self) -> float:
        return self.weight + (self.next.total() if self.next else 0.0)


class Mixed:
    flag: bool
    split: Split
    block: Block
    maybe: int | None
    table: Matrix
    chain: Link
    modes: list[Intra | Merge | None]
    numbers: list[int]
    ask: Callable[[Block, list[int]], float]
    arena: Arena

    def __init__(self, seed, ask=lambda block, numbers: block.width + sum(numbers) / 4, room=4096):
        random = np.random.default_rng(seed)
        self.flag, self.split, self.maybe = seed % 2 == 0, Split(seed % 3), seed if seed % 3 else None
        self.block = Block(*random.integers(0, 64, 4).tolist())
        self.table = random.integers(-9, 9, (2, 3), np.int32)
        self.chain = Link(random.random(), Link(random.random(), None))
        motion = Motion(Vector(0, seed, -5), Vector(-1, 0, 0), 0)
        self.modes = [Intra(seed), None, Merge(2, motion)][: seed % 4]
        self.numbers, self.ask, self.arena = [], ask, Arena(room)

    def stir(self) -> float:
        numbers = [int(self.table[1, 2])]
        for mode in self.modes:
            if mode is None:
                numbers.append(-1)
            elif isinstance(mode, Intra):
                numbers.append(mode.luma)
            elif isinstance(mode, Merge):
                numbers.append(mode.motion.l0.x + mode.candidate)
        self.numbers = numbers
        self.flag = not self.flag
        self.maybe = None if self.maybe else self.block.height + self.split
        self.table[0, 0] += len(self.numbers[1:])
        self.chain.next = kept(self.chain)
        self.chain.weight += 1
        return self.chain.total() + self.ask(self.block, self.numbers)


@kernel
def stir(mixed: Mixed) -> float:
    build_in(mixed.arena)
    return mixed.stir()


@pytest.mark.parametrize("seed", range(8))
def test_compiled_code_reads_and_writes_fields_as_python_does(seed):
    plain, twin = Mixed(seed), shared(Mixed(seed))
    for _ in range(2):
        assert stir(twin) == plain.stir()
        for name in ("flag", "split", "block", "maybe", "numbers"):
            assert getattr(twin, name) == getattr(plain, name)
        assert (twin.table == plain.table).all()
        assert detached(twin.chain) == plain.chain


def test_an_exception_in_a_callback_passes_through_compiled_code():
    with pytest.raises(ZeroDivisionError):
        stir(shared(Mixed(1, ask=lambda block, numbers: 1 / 0)))


def test_a_full_arena_is_an_error():
    with pytest.raises(MemoryError, match="the arena is full"):
        stir(shared(Mixed(3, room=16)))


def test_no_references_to_a_fields_array_are_counted(monkeypatch):
    """In a strategy's inner loop, that counting would double its time."""
    monkeypatch.setattr(store, "read", lambda _: None)

    @compiled
    def table_or_its_rows(mixed, count):
        table = mixed.table
        for _ in range(count):
            table = mixed.table if table[0, 0] else table[1:]
        return table[0, 0]

    table_or_its_rows(shared(Mixed(0)), 1)
    (code,) = table_or_its_rows.dispatcher().inspect_llvm().values()
    assert not re.search(r"call void @NRT_(in|de)cref", code)

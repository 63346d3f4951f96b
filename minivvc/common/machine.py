"""How much of this machine a command may use."""

import os
from contextlib import suppress
from pathlib import Path

CONTAINER = Path("/sys/fs/cgroup")  # where Linux keeps the limits of one


def cores() -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, (CONTAINER / "cpu.max").read_text().split())
        count = min(count, max(round(quota / period), 1))
    return count


def free_memory() -> int:
    """Return the bytes of memory that are still available."""
    import psutil

    free: int = psutil.virtual_memory().available
    with suppress(OSError, ValueError):
        free = min(free, int((CONTAINER / "memory.max").read_text()) - psutil.Process().memory_info().rss)
    return free

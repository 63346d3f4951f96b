"""Fixtures that spare a test the parts of a bench that it does not look at."""

import multiprocessing
from types import SimpleNamespace

import pytest

from minivvc.run import workers


@pytest.fixture
def quick_workers(monkeypatch):
    """Each worker is still a new process that has seen no strategy, but is forked from one that has the encoder."""
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["minivvc.study.bench.job", "minivvc_strategies"])
        replacement = SimpleNamespace(**vars(multiprocessing) | {"get_context": lambda _: context})
        monkeypatch.setattr(workers, "multiprocessing", replacement)


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing them takes longer than a tiny bench's encodes."""
    from minivvc.study.report import folder as report

    monkeypatch.setattr(report, "_write_plots", lambda *_: [])

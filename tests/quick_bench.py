"""Fixtures that spare a test the parts of a bench that it does not look at."""

import multiprocessing
from types import SimpleNamespace

import pytest

from minivvc import workers


@pytest.fixture(autouse=True)
def preloaded_workers(monkeypatch):
    """Each worker is still a new process that has seen no strategy, but is forked from one that has the encoder.

    Commands that run as processes of their own, and clusters, start their workers in the ordinary way.
    """
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["minivvc.study.bench.job"])
    replacement = SimpleNamespace(**vars(multiprocessing) | {"get_context": lambda _: context})
    monkeypatch.setattr(workers, "multiprocessing", replacement)


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing them takes longer than a tiny bench's encodes."""
    from minivvc.study.report import folder as report

    monkeypatch.setattr(report, "_write_plots", lambda *_: dict.fromkeys(report.CAPTIONS, ""))

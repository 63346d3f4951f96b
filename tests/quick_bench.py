"""Fixtures that spare a test the parts of a bench that it does not look at."""

import multiprocessing
from types import SimpleNamespace

import pytest

from minivvc.run import workers
from minivvc.run.workers import _serve


def _serve_with_a_small_warm_up(*arguments):
    from minivvc.study.bench import job, warm_up

    warm_up.SIZE, job.WHOLE, job.SHORT = "32x32", 3, 2
    _serve(*arguments)


@pytest.fixture
def quick_workers(monkeypatch, request):
    """Each worker is still a new process that has seen no strategy, but is forked from one that has the encoder.

    It warms up on fewer and smaller pictures. Commands that run as processes of their own, and clusters, start their
    workers in the ordinary way, and a test that must agree with those is marked `real_warm_up`.
    """
    if not request.node.get_closest_marker("real_warm_up"):
        monkeypatch.setattr(workers, "_serve", _serve_with_a_small_warm_up)
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["minivvc.study.bench.job", "minivvc_strategies", "quick_bench"])
        replacement = SimpleNamespace(**vars(multiprocessing) | {"get_context": lambda _: context})
        monkeypatch.setattr(workers, "multiprocessing", replacement)


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing them takes longer than a tiny bench's encodes."""
    from minivvc.study.report import folder as report

    monkeypatch.setattr(report, "_write_plots", lambda *_: {"tradeoff": ""})

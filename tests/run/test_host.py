"""The library leaves its host's process as it found it."""

import subprocess
import sys

HOST = """
import faulthandler, gc, logging, os, random, signal, sys, threading
import psutil, minivvc

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return dict(
        faulthandler=faulthandler.is_enabled(), children=psutil.Process().children(), path=list(sys.path),
        collecting=gc.isenabled(), threads=threading.active_count(), signals=handlers, random=random.getstate(),
        streams=(sys.stdout, sys.stderr), logging=list(logging.getLogger("minivvc").handlers), folder=os.getcwd(),
    )

clip, strategy = sys.argv[1:]
before = state()
minivvc.encode(clip, mmvd_strategy=strategy)
minivvc.encode(clip, intra_period=2, jobs=2)
assert gc.get_freeze_count() < 1000
gc.freeze()
frozen = gc.get_freeze_count()
minivvc.audit(clip, strategy, frames=2)
minivvc.encode(clip, frames=2)
assert gc.get_freeze_count() > 0.9 * frozen
assert state() == before, [key for key, value in state().items() if value != before[key]]
print("unchanged", flush=True)
"""


def test_nothing_outlasts_a_call(clip, strategy_file, tmp_path):
    strategy = strategy_file("block.evaluate(block.bases[0], 0, 0)")
    done = subprocess.run([sys.executable, "-c", HOST, clip, strategy], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == "unchanged\n", done.stderr

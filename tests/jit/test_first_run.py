"""What an encode does before its first block."""

import json
import os
import re
import subprocess
import sys

import pytest

import minivvc
from minivvc.common import machine
from minivvc.jit.caching import store

WATCHED_ENCODE = """
import json, sys
import numba.core.event, minivvc

with numba.core.event.install_recorder("numba:compile") as compilations:
    minivvc.encode(sys.argv[1])
print(json.dumps([len(compilations.buffer), "numba.np.linalg" in sys.modules]))
"""


def test_a_warm_start_compiles_nothing_and_loads_little_of_numba(clip):
    minivvc.encode(clip)
    done = subprocess.run([sys.executable, "-c", WATCHED_ENCODE, clip], capture_output=True, check=True)
    assert json.loads(done.stdout) == [0, False]


FIRST_KERNELS = """
import sys, time
from minivvc.cli.terminal import progress_bar
from minivvc.jit.caching import store

sys.stderr.isatty = lambda: True
ours = set()
store.write = lambda name, _: ours.add(name)  # so whatever is in the cache comes from the helper
with progress_bar("frames"):
    import minivvc.dsp.search.cells
while not any(store.folder().rglob("*.kernel")):
    time.sleep(0.1)
print(len(ours))
"""


@pytest.mark.skipif(machine.cores() < 2, reason="a single core does all the compiling")
@pytest.mark.slow
def test_the_first_run_shows_a_bar_and_shares_the_compiling(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "TERM": "xterm", "COLUMNS": "100"}
    done = subprocess.run([sys.executable, "-c", FIRST_KERNELS], env=environment, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert re.search(rb"\d/\d.*kernels", done.stderr)
    assert int(done.stdout) > 0
    # The helper's code is filed where the usual cache has it, so this process could have used it.
    import minivvc.run.encoding  # noqa: F401

    for entry in (tmp_path / "minivvc").rglob("*.kernel"):
        assert (store.folder() / entry.relative_to(tmp_path / "minivvc")).exists()

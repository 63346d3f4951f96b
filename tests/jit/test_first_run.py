"""What an encode does before its first block. CI runs this against the installed wheel too."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import minivvc
from minivvc.common import machine

WATCHED_ENCODE = """
import json, sys
import numba.core.event, minivvc
opened = []

def hear(event, arguments):
    if event == "open" and not sys._getframe(1).f_code.co_filename.startswith("<frozen importlib"):
        opened.append(str(arguments[0]))

sys.addaudithook(hear)
with numba.core.event.install_recorder("numba:compile") as compilations:
    minivvc.encode(sys.argv[1])
print(json.dumps([len(compilations.buffer), opened, "numba.np.linalg" in sys.modules]))
"""


def test_a_warm_start_compiles_nothing_and_reads_no_source_but_the_compilers(clip):
    for _ in range(2):
        done = subprocess.run([sys.executable, "-c", WATCHED_ENCODE, clip], capture_output=True, check=True)
    compilations, opened, has_all_of_numba = json.loads(done.stdout)
    assert (compilations, has_all_of_numba) == (0, False)
    jit = Path(minivvc.__file__).parent / "jit"
    assert {Path(name) for name in opened if name.endswith(".py")} == set(jit.rglob("*.py"))


FIRST_KERNELS = """
import sys, time, numba.core.event
from minivvc.cli.terminal import progress_bar
from minivvc.jit.caching import store

sys.stderr.isatty = lambda: True
with progress_bar("frames"):
    import minivvc.dsp.entropy.cabac
while not any(store.folder().rglob("deblock-*.kernel")):
    time.sleep(0.1)
with numba.core.event.install_recorder("numba:compile") as compilations:
    import minivvc.dsp.deblock
print(len(compilations.buffer))
"""


@pytest.mark.skipif(machine.cores() < 2, reason="a single core does all the compiling")
def test_the_first_run_shows_a_bar_and_shares_the_compiling(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "TERM": "xterm", "COLUMNS": "100"}
    done = subprocess.run([sys.executable, "-c", FIRST_KERNELS], env=environment, capture_output=True, timeout=200)
    assert done.returncode == 0, done.stderr
    assert re.search(rb"5/\d\d.*kernels", done.stderr)
    assert int(done.stdout) == 0  # the helper has compiled deblocking, in a form that this process can use

"""What an encode does before its first block. CI runs this against the installed wheel too."""

import json
import subprocess
import sys
from pathlib import Path

import minivvc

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
    assert {Path(name).parent for name in opened if name.endswith(".py")} == {jit, jit / "plugins"}

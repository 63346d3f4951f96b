"""What an encode does before its first block. CI runs this against the installed wheel too."""

import json
import subprocess
import sys
from pathlib import Path

import minivvc
import minivvc_strategies
from minivvc.study.bench.sources import source_files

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
    assert {Path(name).parent for name in opened if name.endswith(".py")} == {Path(minivvc.__file__).parent / "jit"}


def test_a_strategys_code_is_its_own_and_that_of_other_plugins_but_no_librarys(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "helper.py").write_text("import scipy.linalg, json\nfrom minivvc_strategies import search\n")
    (tmp_path / "mine.py").write_text("import numpy, minivvc.strategy\ndef f(block):\n    from parts import helper\n")
    folders = {path.parent for path in source_files(tmp_path / "mine.py")}
    assert folders == {tmp_path, tmp_path / "parts", Path(minivvc_strategies.__file__).parent}

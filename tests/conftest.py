import importlib
import os
import shutil

import pytest
from helpers import moving, write_small_samples, write_y4m
from hypothesis import Phase, settings
from quick_bench import no_plots, quick_workers  # noqa: F401

# No shrinking: an example may be a whole encode, and it would take minutes to report a failure.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")
collect_ignore = ["released"]  # test_released.py runs those, as their authors would
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each of the many child processes would parse minivvc anew
os.environ.pop("COLUMNS", None)  # the workers of pytest-xdist inherit a width, at which commands would wrap lines


def pytest_sessionstart():
    """Compile the kernels before the workers of pytest-xdist start, or each of them would do all that work."""
    importlib.import_module("minivvc.encoder.encoder")


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "clip.y4m", moving())


@pytest.fixture
def tutorial_folder(tmp_path_factory):
    """A folder with small samples. Its path is always the same, so that equal plugins are compiled only once."""
    (folder := tmp_path_factory.getbasetemp() / "tutorial").mkdir()
    write_small_samples(folder)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def strategy_file(tmp_path):
    """Writes a function `mine(block)` with the given body, and returns its name for `-s`."""

    def write(body, name="mine.py", parameters=""):
        lines = "".join(f"    {line}\n" for line in body.splitlines())
        (tmp_path / name).write_text(f"def mine(block{parameters}):\n{lines}")
        return f"{tmp_path / name}:mine"

    return write

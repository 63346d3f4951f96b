"""Your own codec: a copy of the textbook encoder, in which the parts that you have written take the place of ours.

Each function below shows where one part goes. `check` keeps a part in `work/parts` when it passes.
"""

import importlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from skimage.metrics import peak_signal_noise_ratio

from minivvc import textbook
from minivvc.bitstream.writers import SliceWriter
from minivvc.standard.intra import predict_intra, reference_samples
from minivvc.standard.intra_modes import DC

Part = Callable[..., Any]


def my_psnr(codec: Any, part: Part) -> None:
    codec.psnr = part


def my_transform(codec: Any, part: Part) -> None:
    codec.block.forward_transform = lambda residual: np.rint(part(residual))


def predict_dc(codec: Any, part: Part) -> None:
    def predict(plane: Any, block: Any, mode: int, *, decoded: list[int], chroma: bool) -> Any:
        if mode != DC:
            return predict_intra(plane, block, mode, decoded=decoded, chroma=chroma)
        above, left = reference_samples(plane, block, decoded, bit_depth=8)  # each starts with the corner
        return np.asarray(part(above[1 : 1 + block.width], left[1 : 1 + block.height]))

    codec.reconstruction.predict_intra = predict


def exp_golomb(codec: Any, part: Part) -> None:
    class Writer(SliceWriter):
        def exp_golomb(self, value: int, order: int) -> None:
            for each in part(value, order):
                self.bypass(each, 1)

    codec.encoder.SliceWriter = Writer


def motion_search(codec: Any, part: Part) -> None:
    codec.block.motion_search = lambda cost, start: map(int, part(lambda vector: cost(tuple(vector)), start))


def merge_candidates(codec: Any, part: Part) -> None:
    def merge_list(picture: Any, block: Any, near: Any) -> list[Any]:
        units = {"A0": near.a0, "A1": near.a1, "B0": near.b0, "B1": near.b1, "B2": near.b2}
        motions = {name: unit.motion if unit else None for name, unit in units.items()}
        return [(motion, "yours") for motion in part(motions, list(picture.hmvp))]

    codec.block.merge_list_in = merge_list


def decide(codec: Any, part: Part) -> None:
    def best_of(encoder: Any, modes: list[Any]) -> Any:
        def code(mode: Any) -> tuple[float, float]:
            coded = encoder.code(mode)
            bits = encoder.bits(coded.unit, coded.levels)
            return coded.cost - encoder.lagrangian * bits, bits

        return encoder.code(part(modes, encoder.coarse_cost, code, encoder.lagrangian))

    codec.block.BlockEncoder.best_of = best_of


PLACES = (my_psnr, my_transform, predict_dc, exp_golomb, motion_search, merge_candidates, decide)  # by chapter


def my_codec() -> Any:
    """Return the package in `work/codec`, with your parts in it. The first call makes it, and you may edit it."""
    folder = Path("work", "codec").resolve()
    if not folder.exists():
        copy_textbook(folder)
    for name in [name for name in sys.modules if name.partition(".")[0] == "codec"]:
        del sys.modules[name]  # so that your edits are read
    sys.path.insert(0, str(folder.parent))
    importlib.invalidate_caches()
    codec: Any = importlib.import_module("codec")
    sys.path.pop(0)
    codec.psnr = peak_signal_noise_ratio
    for chapter, place in enumerate(PLACES, 1):
        file = Path("work", "parts", f"{place.__name__}.pickle")
        print(f"chapter {chapter}, {place.__name__}: {'yours' if file.exists() else 'ours, until yours passes'}")
        if file.exists():
            place(codec, pickle.loads(file.read_bytes()))
    return codec


def copy_textbook(folder: Path) -> None:
    """Copy the textbook codec to a package that is named after its folder."""
    source = Path(textbook.__file__).parent
    for file in source.rglob("*.py"):
        copy = folder / file.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(file.read_text("utf-8").replace("minivvc.textbook", folder.name), "utf-8")

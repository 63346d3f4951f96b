"""What H.266 fixes: every decoder computes exactly this, so an encoder must too.

Each stage is written here in plain NumPy, with the number of its clause in the standard. The tuned encoder runs
compiled twins of the sample loops, which are in `minivvc.dsp`, and tests hold each twin equal to its definition.

The names in `__all__` are public. Their arguments follow a few conventions:

- A plane is a two-dimensional array of whole numbers, indexed [y, x]. Samples have 8 bits unless `bit_depth=10`.
- A block is (x, y, width, height), in the samples of its plane.
- A motion vector counts sixteenths of a luma sample.
- Results are new arrays of `int64`, so that you can subtract them without overflow.
- Wrong input raises `minivvc.UsageError`, which is a `ValueError`.
"""

from minivvc.standard.cabac import code_bins
from minivvc.standard.deblocking import deblock
from minivvc.standard.interpolation import interpolate, round_to_samples, weighted_average
from minivvc.standard.intra import predict_intra
from minivvc.standard.merge import merge_list
from minivvc.standard.mmvd import mmvd_offsets
from minivvc.standard.motion import Motion, Vector
from minivvc.standard.quantisation import dequantise, quantise
from minivvc.standard.transform import dct_matrix, forward_transform, inverse_transform

__all__ = [
    "Motion",
    "Vector",
    "code_bins",
    "dct_matrix",
    "deblock",
    "dequantise",
    "forward_transform",
    "interpolate",
    "inverse_transform",
    "merge_list",
    "mmvd_offsets",
    "predict_intra",
    "quantise",
    "round_to_samples",
    "weighted_average",
]

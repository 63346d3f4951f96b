import numpy as np
from minivvc.standard import dequantise, forward_transform, inverse_transform, predict_intra, quantise

plane = np.random.default_rng(0).integers(100, 140, (32, 32), np.uint8)
prediction = predict_intra(plane, block=(8, 8, 8, 8), mode=1)
levels = quantise(forward_transform(plane[8:16, 8:16] - prediction), qp=32)
decoded = prediction + inverse_transform(dequantise(levels, qp=32))

# fit.py
import numpy as np
from features import features

from minivvc.strategy import Kind

data = np.load("blocks.npz")
row, base = np.nonzero(~np.isnan(data["base_cost"]))  # every base that exists
cost, satd, best = data["base_cost"][row, base], data["base_satd"][row, base], data["best_cost"][row]
columns = features(cost, best, satd, data["bit_cost"][row], data["parent_kind"][row] == Kind.MMVD)
wins = (data["rd_costs"][row, base] < data["rd_cost_without"][row, None, None]).any(axis=(1, 2))
weights, *_ = np.linalg.lstsq(np.column_stack([*columns, np.ones(len(row))]), wins)
np.save("weights.npy", weights)
print(f"{len(row)} bases, {wins.mean():.0%} worth searching; weights {weights.round(2)}")

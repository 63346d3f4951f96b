# fit.py
import numpy as np

data = np.load("blocks.npz")
row, base = np.nonzero(~np.isnan(data["base_cost"]))  # every base that exists
features = data["feature_bases"][row, base]
wins = data["rd_cost_with"][row, base].min(axis=(1, 2)) < data["rd_cost_without"][row]
weights, *_ = np.linalg.lstsq(np.column_stack([features, np.ones(len(row))]), wins)
np.save("weights.npy", weights)
print(f"{len(row)} bases, {wins.mean():.0%} worth searching; weights {weights.round(2)}")

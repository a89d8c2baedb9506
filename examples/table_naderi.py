"""Naderi, Arabpour and Jamalizadeh's Table 1, with Bayes beside maximum likelihood.

    python examples/table_naderi.py [replicates]

The paper uses 1,000 replicates for each of the 36 designs; with Bayes, allow some hours for that.
"""

import sys
from itertools import product

import pandas as pd

import bayeslife as bl

family = bl.family("bs-skew-laplace")
replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 20
options = {
    "methods": ["ml", "bayes"],
    "interval": None,
    "chains": 2,
    "draws": 500,
    "executor": "processes",
}
tables = {
    (lam, size, alpha): bl.study(
        family(alpha=alpha, beta=1, lam=lam), size=size, replicates=replicates, **options
    ).summary()
    for lam, size, alpha in product((0.2, 0.5, 1), (30, 50, 100), (0.25, 0.5, 0.75, 1))
}
table = pd.concat(tables, names=["lam", "n", "alpha"])
table = table.assign(mean=table["truth"] + table["bias"], mse=table["rmse"] ** 2)
print(table[["mean", "mse", "failed"]].unstack("method").round(3).to_string())

"""Naderi, Arabpour and Jamalizadeh's Table 1 by their algorithm, with ML and Bayes beside it.

    python examples/table_naderi.py [replicates]

The paper has 1,000 replicates for each of the 36 designs. It defines R.Bias as the mean absolute
error over the truth, but prints the absolute bias over the truth; here are both.
"""

import sys
from itertools import product

import pandas as pd

import bayeslife as bl

COLUMNS = {"mean": "Mean", "relative_bias": "R.Bias", "mse": "MSE", "relative_mae": "R.MAE"}

family = bl.family("bs-skew-laplace")
options = {
    "replicates": int(sys.argv[1]) if len(sys.argv) > 1 else 20,
    "methods": ["em", "ml", "bayes"],
    "restart": False,
    "tol": 1e-5,
    "interval": None,
    "chains": 2,
    "draws": 500,
    "executor": "processes",
}
tables = {
    (lam, size, alpha): bl.study(
        family(alpha=alpha, beta=1, lam=lam), size=size, **options
    ).summary()
    for lam, size, alpha in product((0.2, 0.5, 1), (30, 50, 100), (0.25, 0.5, 0.75, 1))
}
table = pd.concat(tables, names=["lam", "n", "alpha"])
table["relative_bias"] = table["relative_bias"].abs()
for method in options["methods"]:
    own = table.xs(method, level="method")
    wide = own[list(COLUMNS)].rename(columns=COLUMNS).unstack("parameter").swaplevel(axis=1)
    wide = wide[list(family.names)].copy()
    wide["failed", ""] = own["failed"].xs("beta", level="parameter")
    print(f"Table 1, by {method}", wide.round(3).to_string(), "", sep="\n")

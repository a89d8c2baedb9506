"""Li and Wu's Table 1, with ML and Bayes beside their inverse moments.

python examples/table_li_wu.py [replicates]
"""

import sys

import pandas as pd

import bayeslife as bl

# The last scheme's withdrawals make 50 units; the paper prints 60.
SCHEMES = [
    [4] * 4 + [0] * 4 + [5],
    *([first] * 4 + [0] * 5 + [last] for first, last in ((5, 10), (6, 16), (7, 12))),
]

law = bl.family("gompertz")(lam=1.5, gamma=3)
replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 100
tables = {
    f"{i}: n={len(removed) + sum(removed)}, m={len(removed)}": bl.study(
        law,
        removed=removed,
        methods=["inverse-moments", "ml", "bayes"],
        replicates=replicates,
        executor="processes",
    ).summary()
    for i, removed in enumerate(SCHEMES, start=1)
}
table = pd.concat(tables, names=["scheme"])
print(table[["bias", "rmse", "coverage", "failed"]].unstack("method").round(2).to_string())

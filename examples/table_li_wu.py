"""Li and Wu's Table 1, with ML and Bayes beside their inverse moments.

    python examples/table_li_wu.py [replicates]

R_Bias and R_MSE are relative to the truth. They write theta for lam and beta for gamma.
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
table = table.assign(R_Bias=table["relative_bias"], R_MSE=table["relative_rmse"] ** 2)
for name, removed in zip(tables, SCHEMES, strict=True):
    print(f"Scheme {name}, withdrawing {removed}")
    print(
        table.loc[name, ["R_Bias", "R_MSE", "coverage", "failed"]].round(3).to_string(), end="\n\n"
    )

"""The experiments of Kadkhoda, Mohammadi and Mohtashami Borzadaran, with Bayes as a fifth method.

    python examples/table_kadkhoda.py [replicates]

Their Tables 1 and 2 fit 1,000 standard normal values; P_KS is the share of fits that the plain KS
test accepts at 5%. Their Table 3 sets every parameter to 0.1, and prints one error for all four.
"""

import sys

import pandas as pd
from scipy import stats

import bayeslife as bl

METHODS = ["moments", "percentiles", "starship", "ml", "bayes"]
options = {
    "replicates": int(sys.argv[1]) if len(sys.argv) > 1 else 10,
    "interval": None,
    "chains": 2,
    "draws": 300,
    "tune": 300,
    "executor": "processes",
}

for number, form in enumerate(["gld-fmkl", "gld-rs"], start=1):
    study = bl.study(stats.norm(), family=form, size=1000, methods=METHODS, **options)
    summary = study.summary()
    # A few fits land on far shapes that give nearly the same law, and those dominate a mean.
    medians = study.estimates.groupby(["method", "parameter"])["estimate"].median()
    parts = {"mean": summary["mean"].unstack("method"), "median": medians.unstack("method")}
    fits = summary.xs("lam1", level="parameter").rename(columns={"ks_accepted": "P_KS"})
    parts["fit"] = fits[["P_KS", "ks", "ks_truth", "failed"]].T
    print(f"Table {number}, {form}", pd.concat(parts)[METHODS].round(4).to_string(), "", sep="\n")

for form, method in (("gld-fmkl", "percentiles"), ("gld-rs", "ml")):
    law = bl.family(form)(lam1=0.1, lam2=0.1, lam3=0.1, lam4=0.1)
    tables = {
        n: bl.study(law, size=n, methods=[method, "bayes"], **options).summary()
        for n in (100, 500, 1000)
    }
    table = pd.concat(tables, names=["n"])[["bias", "mse", "mae", "ks_truth", "failed"]]
    print(f"Table 3, {form}", table.groupby(["method", "n"]).mean().round(4).to_string(), sep="\n")
    print(table[["bias", "mse", "mae"]].unstack("parameter").round(4).to_string(), end="\n\n")

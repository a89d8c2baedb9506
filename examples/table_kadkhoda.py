"""The experiments of Kadkhoda, Mohammadi and Mohtashami Borzadaran, with Bayes as a fifth method.

    python examples/table_kadkhoda.py [replicates]

Their Tables 1 and 2 fit 1,000 normal values; here each form's closest law to the normal stands in,
so that the parameters have true values. Their Table 3 sets every parameter to 0.1.
"""

import sys

import pandas as pd

import bayeslife as bl

NEAR_NORMAL = {"gld-fmkl": 1.4636, "gld-rs": 0.1975}

replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 10
options = {
    "replicates": replicates,
    "interval": None,
    "chains": 2,
    "draws": 300,
    "tune": 300,
    "executor": "processes",
}


def show(title, tables):
    table = pd.concat(tables)[["bias", "rmse", "failed"]]
    print(title, table.unstack("method").round(3).to_string(), sep="\n")


methods = ["moments", "percentiles", "starship", "ml", "bayes"]
laws = {
    form: bl.family(form)(lam1=0, lam2=lam2, lam3=0.1349, lam4=0.1349)
    for form, lam2 in NEAR_NORMAL.items()
}
show(
    "Tables 1 and 2",
    {
        form: bl.study(law, size=1000, methods=methods, **options).summary()
        for form, law in laws.items()
    },
)

for form, method in (("gld-fmkl", "percentiles"), ("gld-rs", "ml")):
    law = bl.family(form)(lam1=0.1, lam2=0.1, lam3=0.1, lam4=0.1)
    show(
        f"Table 3, {form}",
        {
            n: bl.study(law, size=n, methods=[method, "bayes"], **options).summary()
            for n in (100, 500, 1000)
        },
    )

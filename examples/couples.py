"""Insured couples: what dependence between two lives does to the price of an annuity.

    python examples/couples.py couples.csv

The file has a row for each couple, with ages in years: entry_man, exit_man, died_man, and the same
for the woman. Frees, Carriere and Valdez (1996), "Annuity valuation with dependent mortality",
studied such a table; R's CASdatasets has it.

Three models with Gompertz lives are set side by side: independence, Frank's copula on the ages, and
a common shock. A shock strikes on one day, when the two have different ages. So its clock is the
time since the couple entered, and each member's age at entry is a covariate.
"""

import sys

import numpy as np
import pandas as pd

import bayeslife as bl

WEEK, AGE, INTEREST = 7 / 365.25, 65, 0.05
rows = bl.read(sys.argv[1])
entry, last, died = (
    rows[[f"{name}_man", f"{name}_woman"]].to_numpy() for name in ("entry", "exit", "died")
)

# One accident's deaths may be recorded days apart, so each is placed in its week since entry. All
# three likelihoods are then probabilities of the same events, and can be compared.
followed = np.where(died, (np.floor((last - entry) / WEEK) + 0.5) * WEEK, last - entry)
both = died.all(axis=1)
together = np.ptp(followed[both], axis=1) == 0
print(f"Both died in {both.sum()} couples; in {together.sum()} of those, in the same week.")
by_age = bl.Pairs(
    *(entry + followed).T, *died.T, entry1=entry[:, 0], entry2=entry[:, 1], resolution=WEEK
)
by_calendar = bl.Pairs(*followed.T, *died.T, resolution=WEEK)

copula, options = (
    bl.coupled("gompertz", "gompertz", "frank"),
    {"random_seed": 1, "progressbar": False},
)
ages = pd.DataFrame(entry - AGE, columns=["man", "woman"])
posteriors = {
    "independence": bl.sample(by_age, copula, fixed={"dependence": 0}, **options),
    "Frank's copula": bl.sample(by_age, copula, **options),
    "common shock": bl.sample(
        by_calendar,
        bl.common_shock("gompertz", "min"),
        formula={"lam1": "man", "lam2": "woman", "lam3": "I((man + woman) / 2)"},
        covariates=ages,
        **options,
    ),
}

prices = {}
for name, posterior in posteriors.items():
    print(f"\n{name}, AIC {posterior.mle.aic:.1f}\n{posterior}")
    at_entry = {"at": 0, "covariates": {"man": 0, "woman": 0}}
    asked = at_entry if name == "common shock" else {"at": AGE}
    table = posterior.predict("annuity", interest=INTEREST, **asked)
    prices[name] = table.set_axis(table.index.get_level_values("status"))
print(f"\nAnnuities-due of 1 a year at {INTEREST:.0%}, both aged {AGE}")
print(pd.concat(prices, names=["model"]).round(2))

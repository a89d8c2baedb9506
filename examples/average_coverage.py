"""The coverage of 95% intervals for an extrapolated mean: by the best model, and by the average.

python examples/average_coverage.py [replicates]

The data and the true values come from SciPy alone.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, stats

import bayeslife as bl

FAMILIES = ["exponential", "weibull", "gompertz", "gamma", "lognormal", "loglogistic"]
LAWS = {
    "Weibull": stats.weibull_min(1.3, scale=6),
    "log-logistic": stats.fisk(1.5, scale=4.5),
    "Burr": stats.burr12(1.5, 2.5, scale=9),
}
UNITS, FOLLOW_UP, HORIZON, DISCOUNT = 200, 5, 40, 0.035


def covered(law, truth, rng):
    times = law.rvs(UNITS, rng)
    data = bl.Lifetimes(np.minimum(times, FOLLOW_UP), times < FOLLOW_UP)
    fits = [bl.fit(data, family) for family in FAMILIES]
    models = {
        "best by AIC": min(fits, key=lambda fit: fit.aic),
        "average by AIC": bl.average(fits),
        "average by stacking": bl.average(fits, "stacking"),
    }
    tables = {n: x.predict("rmst", HORIZON, discount=DISCOUNT).iloc[0] for n, x in models.items()}
    return {name: row["lower"] <= truth <= row["upper"] for name, row in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # A sample with a warning still counts.
    replicates, shares = int(sys.argv[1]) if sys.argv[1:] else 400, {}
    for number, (title, law) in enumerate(LAWS.items()):
        truth = integrate.quad(lambda t, law=law: law.sf(t) * (1 + DISCOUNT) ** -t, 0, HORIZON)[0]
        rngs = (np.random.default_rng([number, i]) for i in range(replicates))
        shares[title] = pd.DataFrame(covered(law, truth, rng) for rng in rngs).mean()
    print(pd.DataFrame(shares).T.round(3))

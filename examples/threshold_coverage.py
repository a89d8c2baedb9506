"""How often a threshold's 95% interval covers, and how often its 5% test rejects a true null.

python examples/threshold_coverage.py [replicates]
"""

import sys
import warnings
from functools import partial

import pandas as pd
from loky import get_reusable_executor

import bayeslife as bl

# A law for the time past the threshold, and the number of units.
DESIGNS = {
    "exponential, 10": (bl.family("exponential")(lam=1), 10),
    "exponential, 30": (bl.family("exponential")(lam=1), 30),
    "exponential, 300": (bl.family("exponential")(lam=1), 300),
    "Weibull 1.3, 100": (bl.family("weibull")(alpha=1.3, beta=1), 100),
    "Weibull 2, 50": (bl.family("weibull")(alpha=2, beta=1), 50),
    "Weibull 3, 100": (bl.family("weibull")(alpha=3, beta=1), 100),
    "lognormal 1, 100": (bl.family("lognormal")(mu=0, sigma=1), 100),
}
THRESHOLD = 2.0


def outcomes(design, seed):
    law, size = DESIGNS[design]
    waits, family, found = law.rvs(size, seed), bl.shifted(law.family), {}
    with warnings.catch_warnings(action="ignore"):
        try:
            fit = bl.fit(THRESHOLD + waits, family)
            lower, upper = fit.confint().loc["threshold"]
            found["covered"] = lower <= THRESHOLD <= upper
            life = fit.predict("quantile", 0.01).iloc[0]
            found["B1 covered"] = life.lower <= THRESHOLD + law.ppf(0.01) <= life.upper
            test = bl.likelihood_ratio(bl.fit(waits, law.family), bl.fit(waits, family))
            found["rejected"] = test.p_value < 0.05
        except bl.NoEstimateError:
            pass
    return {name: float(x) for name, x in found.items()} | {"no estimate": len(found) < 3}


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
    for design in DESIGNS:
        rows = get_reusable_executor().map(partial(outcomes, design), seeds, chunksize=20)
        shares = pd.DataFrame(rows).mean()
        print(f"{design}:", ", ".join(f"{n} {x:.1%}" for n, x in shares.items()), flush=True)

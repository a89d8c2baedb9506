"""The size and the power of the test of time-varying effects, at the 5% level.

python examples/time_varying_size.py [replicates]

One arm has a log hazard ratio of -1: for ever, or only until a third of the controls have failed.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import bayeslife as bl

DESIGNS = {
    "300 units": {},
    "50 units": {"size": 50},
    "a tenth in the arm": {"share": 0.1},
    "1,000 units, a bathtub baseline": {"size": 1000, "bathtub": True},
    "1,000 units, times rounded up": {"size": 1000, "rounding": 0.25},
    "intervals": {"width": 0.25},
    "a shared frailty": {"variance": 1 / 3},
}


def rejects(rng, wanes, size=300, share=0.5, bathtub=False, rounding=0, width=0, variance=0):
    arm, group = np.arange(size) < share * size, rng.permutation(size) // 4
    accrued, ratio = rng.exponential(size=size), np.exp(-1.0 * arm)
    accrued /= rng.gamma(1 / variance, variance, size)[group] if variance else 1
    late = wanes & (accrued > 0.4 * ratio)
    life = np.where(late, accrued + 0.4 * (1 - ratio), accrued / ratio) ** (1 / 1.5)
    life = np.minimum(life**4, life**0.3) if bathtub else life
    life = np.ceil(life / rounding) * rounding if rounding else life
    if width:
        lower = np.minimum(np.floor(life / width) * width, 2)
        data = bl.Lifetimes.intervals(lower, np.where(lower < 2, lower + width, np.inf))
    else:
        end = rng.uniform(0.2, 3, size)
        data = bl.Lifetimes(np.minimum(life, end), life < end)
    formula = {"hazard": "arm + frailty(group)" if variance else "arm"}
    fit = bl.fit(data, "weibull", formula=formula, covariates={"arm": arm, "group": group})
    return bl.time_varying_effects(fit).loc["arm", "p_value"] < 0.05


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # A sample with a warning still counts.
    replicates, rng = int(sys.argv[1]) if sys.argv[1:] else 1000, np.random.default_rng(0)
    shares = {
        title: [
            np.mean([rejects(rng, wanes, **design) for _ in range(replicates)])
            for wanes in (False, True)
        ]
        for title, design in DESIGNS.items()
    }
    print(pd.DataFrame(shares, ["size", "power"]).T)

"""Frank's copula on insured couples, against the same model written by hand in PyMC.

Set COUPLES to the file that examples/couples.py takes. Without it, 14,889 couples are simulated.
"""

import json
import os
import sys
import tempfile
import time

import numpy as np
import pandas as pd
from timing import Ratio, empty_caches, in_new_process

SIZE = 14_889


def by_hand(entry, last, died):
    """In modal ages and dispersions, as Frees, Carriere and Valdez have it, which NUTS likes."""
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model():
        mode, spread = pm.Normal("mode", 85, 10, shape=2), pm.LogNormal("spread", 2.3, 0.5, shape=2)
        theta = pm.Normal("dependence", 2, 5)

        def survival(age):
            return pt.exp(pt.exp(-mode / spread) - pt.exp((age - mode) / spread))

        def joint(rises):
            return pt.log(-pt.log1p(rises.prod(axis=1) / pt.expm1(-theta)) / theta)

        def dying(rows):
            """The densities that the margins give, and the copula's slopes."""
            u, flags = survival(last[rows]), died[rows]
            rises, whole = pt.expm1(-theta * u), pt.expm1(-theta)
            density = pt.log(u) + (last[rows] - mode) / spread - pt.log(spread) - theta * u
            below = whole + rises[:, 0] * rises[:, 1]
            one = pt.log(pt.switch(flags[:, 0], rises[:, 1], rises[:, 0]) / below)
            copula = pt.switch(flags.all(axis=1), pt.log(-theta * whole / below**2), one)
            return (flags * density).sum() + copula.sum()

        some = died.any(axis=1)
        alive, seen = (joint(pt.expm1(-theta * survival(x))).sum() for x in (last[~some], entry))
        pm.Potential("y", dying(some) + alive - seen)
        return pm.sample(chains=4, nuts_sampler="nutpie", random_seed=1, progressbar=False)


def by_bayeslife(entry, last, died):
    import bayeslife as bl

    data = bl.Pairs(*last.T, *died.T, entry1=entry[:, 0], entry2=entry[:, 1])
    family = bl.coupled("gompertz", "gompertz", "frank")
    return bl.sample(data, family, random_seed=1, progressbar=False).idata


def measure(sampler, data_file):
    entry, last, died = np.load(data_file)
    start = time.perf_counter()
    idata = sampler(entry, last, died == 1)
    seconds = time.perf_counter() - start
    import arviz as az

    names = [name for name in idata.posterior.data_vars if not name.endswith("__")]
    sizes, r_hats = az.ess(idata, var_names=names), az.rhat(idata, var_names=names)
    return {
        "seconds": seconds,
        "ess": min(float(sizes[name].min()) for name in names),
        "r_hat": max(float(r_hats[name].max()) for name in names),
        "divergences": int(idata.sample_stats["diverging"].sum()),
        "dependence": float(idata.posterior["dependence"].mean()),
    }


def table():
    if path := os.environ.get("COUPLES"):
        rows = pd.read_csv(path)
        return [rows[[f"{x}_man", f"{x}_woman"]].to_numpy(float) for x in ("entry", "exit", "died")]
    import bayeslife as bl

    rng, family = np.random.default_rng(1), bl.coupled("gompertz", "gompertz", "frank")
    lives = family(lam_1=2e-5, gamma_1=0.1, lam_2=2e-6, gamma_2=0.12, dependence=3).rvs(
        2 * SIZE, rng
    )
    entry = rng.normal(68, 6, (len(lives), 1)) + rng.normal([0, -3], 2.5, lives.shape)
    lives, entry = (x[(lives > entry).all(axis=1)][:SIZE] for x in (lives, entry))
    return [entry, np.minimum(lives, entry + 5), lives < entry + 5]


def posteriors():
    runs = []
    for name in ("by_bayeslife", "by_hand"):
        with tempfile.TemporaryDirectory() as cache:
            np.save(data := f"{cache}/data.npy", table())
            runs.append(in_new_process(__file__, name, data, **empty_caches(cache)))
    shown = (
        f"{x['seconds']:.1f} s, ESS {x['ess']:.0f}, R-hat {x['r_hat']:.3f}, "
        f"{x['divergences']} divergent, dependence {x['dependence']:.2f}"
        for x in runs
    )
    ours, theirs = runs
    sound = ours["ess"] >= 1000 and ours["r_hat"] <= 1.01 and not ours["divergences"]
    ratio = theirs["seconds"] / ours["seconds"]
    yield Ratio("couples, empty cache", ratio, 1, "; by hand ".join(shown), sound)


if __name__ == "__main__":
    print(json.dumps(measure(globals()[sys.argv[1]], sys.argv[2])))

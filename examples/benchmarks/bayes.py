"""BGE2 on the cholesterol data, against the same law written by hand as a ``pm.CustomDist``."""

import json
import sys
import tempfile
import time

import numpy as np
from timing import Ratio, empty_caches, in_new_process

NAMES = ["alpha1", "alpha2", "alpha3", "lam", "theta"]


def by_hand(pairs, seed):
    import pymc as pm
    import pytensor.tensor as pt

    def logp(y, a1, a2, a3, lam, p):
        y1, y2 = y[..., 0], y[..., 1]
        g1, g2 = pt.log1mexp(-lam * y1), pt.log1mexp(-lam * y2)
        r1, r2 = pt.log(lam) - lam * y1 - g1, pt.log(lam) - lam * y2 - g2
        log_j = a1 * g1 + a2 * g2 + a3 * pt.minimum(g1, g2)
        u = (1 - p) * pt.exp(log_j)
        shapes = pt.switch(y1 < y2, (a1 + a3) * a2, a1 * (a2 + a3))
        apart = pt.log(shapes) + r1 + r2 + pt.log1p(u) - 3 * pt.log1p(-u)
        tied = pt.log(a3) + r1 - 2 * pt.log1p(-u)
        return pt.log(p) + log_j + pt.switch(pt.eq(y1, y2), tied, apart)

    with pm.Model():
        params = [pm.LogNormal(name, 0, 1.5) for name in NAMES[:4]]
        p = pm.Uniform("p")
        pm.Deterministic("theta", 1 / p)
        pm.CustomDist("y", *params, p, logp=logp, signature="(),(),(),(),()->(2)", observed=pairs)
        return pm.sample(chains=4, nuts_sampler="nutpie", random_seed=seed, progressbar=False)


def by_bayeslife(pairs, seed):
    import bayeslife as bl

    return bl.sample(pairs, "bge2", random_seed=seed, progressbar=False).idata


def measure(sampler, data_file):
    """The first posterior, imports included; then the least bulk ESS per second of five refits."""
    first, *others = np.load(data_file)
    start = time.perf_counter()
    sampler(first, 0)
    seconds, rates = time.perf_counter() - start, []
    import arviz as az

    for seed, pairs in enumerate(others):
        start = time.perf_counter()
        idata = sampler(pairs, seed)
        elapsed = time.perf_counter() - start
        sizes = az.ess(idata, var_names=NAMES)
        rates.append(min(float(sizes[name]) for name in NAMES) / elapsed)
    return {"first": seconds, "rate": float(np.median(rates))}


def posteriors():
    import bayeslife as bl

    pairs = (bl.datasets.load("cholesterol").to_numpy() - 165) / 100
    simulated = bl.fit(pairs, "bge2").law.rvs((5, len(pairs)), random_state=1)
    runs = {}
    for name in ("by_hand", "by_bayeslife"):
        with tempfile.TemporaryDirectory() as cache:
            np.save(data := f"{cache}/data.npy", [pairs, *simulated])
            flags = empty_caches(cache)
            runs[name] = [in_new_process(__file__, name, data, **flags) for _ in range(2)]
    for state, target, theirs, ours in zip(
        ("empty", "warm"), (2, 2.5), *runs.values(), strict=True
    ):
        detail = f"{ours['first']:.1f} s; by hand {theirs['first']:.1f} s"
        yield Ratio(
            f"first posterior, {state} cache", theirs["first"] / ours["first"], target, detail
        )
    detail = f"{ours['rate']:.0f} per second; by hand {theirs['rate']:.0f}"
    yield Ratio("refit, least bulk ESS", ours["rate"] / theirs["rate"], 4, detail)


if __name__ == "__main__":
    print(
        json.dumps(
            measure({"by_hand": by_hand, "by_bayeslife": by_bayeslife}[sys.argv[1]], sys.argv[2])
        )
    )

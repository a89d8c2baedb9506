"""Maximum likelihood against lifelines, SurPyval and SciPy."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats
from timing import Ratio, best_time, in_new_process

import bayeslife as bl

LAWS = {
    "weibull": bl.family("weibull")(alpha=1.5, beta=100),
    "gompertz": bl.family("gompertz")(lam=0.004, gamma=0.015),
}


def censored_sample(law, size, factor=1.0):
    rng = np.random.default_rng(1)
    times, limits = law.rvs(size, rng) * factor, rng.uniform(0, 300, size)
    return np.minimum(times, limits), times <= limits


def peers(family, time, event):
    """Each peer's fit, returning the parameters under our names."""
    import lifelines
    import surpyval

    def by_surpyval(distribution, *names):
        return lambda: dict(zip(names, distribution.fit(time, c=1 - event).params, strict=True))

    def by_scipy(distribution):
        shape, _, scale = distribution.fit(stats.CensoredData.right_censored(time, ~event), floc=0)
        return shape, scale

    def weibull_by_lifelines():
        fitted = lifelines.WeibullFitter().fit(time, event)
        return {"alpha": fitted.rho_, "beta": fitted.lambda_}

    def gompertz_by_scipy():
        shape, scale = by_scipy(stats.gompertz)
        return {"lam": shape / scale, "gamma": 1 / scale}

    if family == "weibull":
        return {
            "SurPyval": by_surpyval(surpyval.Weibull, "beta", "alpha"),
            "lifelines": weibull_by_lifelines,
            "SciPy": lambda: dict(zip(("alpha", "beta"), by_scipy(stats.weibull_min), strict=True)),
        }
    return {"SurPyval": by_surpyval(surpyval.Gompertz, "gamma", "lam"), "SciPy": gompertz_by_scipy}


def against_fastest(family, size, target):
    time, event = censored_sample(LAWS[family], size)
    ours, fit = best_time(lambda: bl.fit(bl.Lifetimes(time, event), family))
    timed = {name: best_time(run, 3) for name, run in peers(family, time, event).items()}
    best = max(bl.loglik(bl.family(family)(**params), fit.data) for _, params in timed.values())
    others = ", ".join(f"{name} {seconds * 1e3:.0f} ms" for name, (seconds, _) in timed.items())
    detail = f"{ours * 1e3:.0f} ms; {others}; log-likelihood {fit.loglik - best:+.1e}"
    fastest = min(seconds for seconds, _ in timed.values())
    return Ratio(
        f"{family}, {size:,} rows", fastest / ours, target, detail, fit.loglik > best - 1e-6
    )


def with_covariates(size, target):
    import lifelines

    table = pd.DataFrame(np.random.default_rng(2).normal(size=(size, 5)), columns=list("abcde"))
    time, event = censored_sample(
        LAWS["weibull"], size, np.exp(table.to_numpy() @ [0.3, -0.2, 0.1, 0, 0.5])
    )
    options = {"formula": "a + b + c + d + e", "covariates": table}
    ours, fit = best_time(lambda: bl.fit(bl.Lifetimes(time, event), "weibull", **options))
    whole = table.assign(time=time, event=event)
    theirs, peer = best_time(lambda: lifelines.WeibullAFTFitter().fit(whole, "time", "event"), 3)
    gain = fit.loglik - peer.log_likelihood_
    detail = f"{ours * 1e3:.0f} ms; lifelines {theirs * 1e3:.0f} ms; log-likelihood {gain:+.1e}"
    return Ratio(
        f"weibull, 5 covariates, {size:,} rows", theirs / ours, target, detail, gain > -1e-6
    )


def censored_fits():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The peers' overflows on their way to the maximum.
        for size, target in ((100_000, 10), (1000, 1)):
            yield from (against_fastest(family, size, target) for family in LAWS)
            yield with_covariates(size, target)


def lambda_laws():
    law = bl.family("gld-fmkl")(lam1=0, lam2=1, lam3=0.14, lam4=0.14)
    points, sample = law.rvs(100_000, 1), np.random.default_rng(1).normal(size=1000)
    scipy, _ = best_time(lambda: stats.tukeylambda.cdf(points, 0.14))
    for title, call, target in (
        ("GLD CDF, 100,000 points", lambda: law.cdf(points), 12),
        ("FMKL fit, 1,000 points", lambda: bl.fit(sample, "gld-fmkl"), 2),
    ):
        ours, _ = best_time(call)
        detail = f"{ours * 1e3:.0f} ms; SciPy's CDF of 100,000 points {scipy * 1e3:.0f} ms"
        yield Ratio(title, scipy / ours, target, detail)


SIX_FITS = """
import bayeslife as bl
pairs = bl.datasets.load("nfl") / 100
bl.fit(pairs, "bgg")
for series in ("geometric", "poisson", "binomial:k=10", "logarithmic", "negative-binomial:k=2"):
    bl.fit(pairs, "bgg-" + series)
"""


def in_fresh_python(code):
    timed = f"import time\nstart = time.perf_counter()\n{code}\nprint(time.perf_counter() - start)"
    return min(in_new_process("-c", timed) for _ in range(5))


def startup():
    ours, pandas = map(in_fresh_python, ("import bayeslife", "import pandas"))
    yield Ratio("import", pandas / ours, 0.5, f"{ours:.2f} s; import pandas {pandas:.2f} s")
    ours, pymc = map(in_fresh_python, (SIX_FITS, "import pymc"))
    detail = f"{ours:.2f} s; import pymc {pymc:.2f} s"
    yield Ratio("six NFL models, imports included", pymc / ours, 0, detail)

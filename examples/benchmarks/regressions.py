"""Censored regressions, against the same likelihood written by hand as a ``pm.Potential``."""

import json
import sys
import time

import numpy as np
import pandas as pd
from timing import Ratio, best_time, in_new_process, peak_bytes

import bayeslife as bl

SLOPES = np.array([0.3, -0.2, 0.1])
TARGETS = {"weibull": "time", "lognormal": "time", "gompertz": "hazard"}


def simulated(family, size):
    rng = np.random.default_rng(1)
    x = rng.normal(size=(size, len(SLOPES)))
    law = {
        "weibull": {"alpha": 1.5, "beta": np.exp(x @ SLOPES)},
        "lognormal": {"mu": x @ SLOPES, "sigma": 0.7},
        "gompertz": {"lam": 0.5 * np.exp(x @ SLOPES), "gamma": 1.0},
    }[family]
    times, limits = bl.family(family)(**law).rvs(random_state=rng), rng.uniform(0, 3, size)
    return x, np.minimum(times, limits), times <= limits


def model_of(family, x, t, failed, by_hand):
    import pymc as pm
    import pytensor.tensor as pt

    with pm.Model() as model:
        shape = pm.LogNormal("shape", 0, 1.5)
        eta = pm.Normal("level", 0, 2.5) + x @ pm.Normal("slopes", 0, 2.5, shape=x.shape[1])
        if not by_hand:
            params = {
                "weibull": (shape, pt.exp(eta)),
                "lognormal": (eta, shape),
                "gompertz": (pt.exp(eta), shape),
            }[family]
            bl.observe("y", bl.distribution(family).dist(*params), bl.Lifetimes(t, failed))
        elif family == "weibull":
            z = shape * (np.log(t) - eta)
            pm.Potential("y", (1.0 * failed * (pt.log(shape) + z) - pt.exp(z)).sum())
        elif family == "gompertz":
            accrued = pt.exp(eta) * pt.expm1(shape * t) / shape
            pm.Potential("y", (1.0 * failed * (eta + shape * t) - accrued).sum())
        else:
            z = (np.log(t) - eta) / shape
            density = -0.5 * (z[np.flatnonzero(failed)] ** 2).sum() - failed.sum() * pt.log(shape)
            survival = pt.log(0.5 * pt.erfc(z[np.flatnonzero(~failed)] / np.sqrt(2)))
            pm.Potential("y", density + survival.sum())
    return model


def ess_per_second(draw, runs=3):
    """The median of several runs, after one that compiles."""
    import arviz as az

    rates = []
    for seed in range(runs + 1):
        start = time.perf_counter()
        idata = draw(seed)
        elapsed, sizes = time.perf_counter() - start, az.ess(idata)
        rates.append(min(float(size.min()) for size in sizes.data_vars.values()) / elapsed)
    return np.median(rates[1:])


def sampling(family, size):
    """The peer is compiled beforehand, and does nothing but sample."""
    import nutpie

    x, t, failed = simulated(family, size)
    table = pd.DataFrame(x, columns=list("abc"))
    model = {"formula": {TARGETS[family]: "a + b + c"}, "covariates": table}
    compiled = nutpie.compile_pymc_model(model_of(family, x, t, failed, by_hand=True))

    def ours(seed):
        options = {"cores": 1, "random_seed": seed, "progressbar": False}
        return bl.sample(bl.Lifetimes(t, failed), family, **model, **options).idata

    def theirs(seed):
        return nutpie.sample(compiled, chains=4, cores=1, seed=seed, progress_bar=False)

    own, peer = ess_per_second(ours), ess_per_second(theirs)
    detail = f"{own:.0f} per second; by hand {peer:.0f}"
    return Ratio(f"{family} regression, {size:,} rows, least bulk ESS", own / peer, 2, detail)


def gradient(family, size):
    rows, seconds, gradients = simulated(family, size), [], []
    for by_hand in (False, True):
        model = model_of(family, *rows, by_hand)
        function = model.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")
        function.set_extra_values({})
        point = np.linspace(0.1, 0.3, 2 + len(SLOPES))
        least, (_, slopes) = best_time(lambda f=function, at=point: f(at), 500)
        seconds.append(least / size)
        gradients.append(slopes)
    detail = f"{seconds[0] * 1e9:.1f} ns a row; by hand {seconds[1] * 1e9:.1f}"
    title = f"{family} through observe, {size:,} rows, a gradient"
    return Ratio(title, seconds[1] / seconds[0], 1, detail, np.allclose(*gradients, rtol=1e-9))


def posteriors():
    yield from (sampling(family, size) for family in TARGETS for size in (2000, 20_000))


def gradients():
    yield from (gradient(family, size) for family in TARGETS for size in (2000, 20_000))


def peak_memory(size):
    x, t, failed = simulated("weibull", size)
    model = {"formula": "a + b + c", "covariates": pd.DataFrame(x, columns=list("abc"))}
    start = time.perf_counter()
    posterior = bl.sample(bl.Lifetimes(t, failed), "weibull", **model, progressbar=False)
    seconds, table = time.perf_counter() - start, posterior.summary()
    sound = not posterior.problems and np.allclose(table["mean"][2:], SLOPES, atol=0.005)
    return [peak_bytes(), seconds, bool(sound)]


def million_rows():
    peak, seconds, sound = in_new_process(__file__, "1000000")
    detail = f"{peak / 1e9:.2f} GB of 2, in {seconds:.0f} s"
    yield Ratio("a posterior of a million rows", 2e9 / peak, 1, detail, sound)


if __name__ == "__main__":
    print(json.dumps(peak_memory(int(sys.argv[1]))))

"""The coverage of 95% intervals for a step-stress test, for repairs and for a multi-state model.

python examples/history_coverage.py [replicates]

The data and the true values come from NumPy and SciPy alone.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import integrate, stats

import bayeslife as bl

QUIET = {"progressbar": False, "cores": 1, "chains": 2, "draws": 500}


def holds(table, truth):
    return bool(table["lower"].item() <= truth <= table["upper"].item())


def steps(rng, size=40, shape=1.5, power=6):
    """Four steps of stress, each held for 15, 60 or 240 minutes."""
    stress, held = np.array([20, 26, 32, 38]), np.resize([15, 60, 240], size)[:, None]
    scales = 150 * (30 / stress) ** power
    left = rng.weibull(shape, (size, 1)) - held * (np.cumsum(1 / scales) - 1 / scales)
    unit, step = np.nonzero(left > 0)
    start, lasting = held[unit, 0] * step, (left * scales)[unit, step]
    stop = start + np.minimum(lasting, held[unit, 0])
    data = bl.Lifetimes(stop, lasting < held[unit, 0], entry=start, id=unit)
    model = {"formula": "log(stress)", "covariates": {"stress": stress[step]}}
    posterior = bl.sample(data, "weibull", random_seed=rng, **model, **QUIET)
    life = 150 * 2**power * (-np.log(0.9)) ** (1 / shape)
    path, exposure = {"start": [0, 100], "stress": [32, 20]}, 100 / scales[2] + 200 / scales[0]
    for result in (posterior.mle, posterior):
        yield {
            "B10 at stress 15": holds(
                result.predict("quantile", 0.1, covariates={"stress": 15}), life
            ),
            "survival on a path": holds(
                result.predict("survival", 300, path=path), np.exp(-(exposure**shape))
            ),
        }


def repairs(rng, size=40, shape=1.4, variance=0.5):
    """A fleet with a gamma frailty, half of which enters late."""
    entry, end = rng.uniform(0, 2, size) * (np.arange(size) % 2), rng.uniform(2.5, 4, size)
    frailty = rng.gamma(1 / variance, variance, size)
    before, after = (entry / 1.5) ** shape, (end / 1.5) ** shape
    unit = np.repeat(np.arange(size), rng.poisson(frailty * (after - before)))
    times = np.append(1.5 * rng.uniform(before[unit], after[unit]) ** (1 / shape), end)
    unit = np.append(unit, np.arange(size))
    log = bl.Lifetimes.repairs(unit, times, times < end[unit], entry=entry[unit])
    model = {"formula": {"hazard": "frailty(unit)"}, "covariates": {"unit": unit}}
    posterior = bl.sample(log, "weibull", random_seed=rng, **model, **QUIET)
    future = rng.poisson(frailty @ (((end + 1) / 1.5) ** shape - after))
    for result in (posterior.mle, posterior):
        found = {
            "mean number": holds(result.predict("cumhazard", 3, new_group=True), 2**shape),
            "forecast": holds(result.forecast(1), future),
        }
        yield found | (
            {} if result is posterior else {"Nelson's": holds(bl.mean_cumulative(log, 3), 2**shape)}
        )


def states(rng, clock, size=150):
    """An illness-death model, with Weibull transitions and uniform censoring."""
    onset, death, later = (stats.weibull_min(c, scale=s) for c, s in ((1.3, 4), (0.9, 8), (1.6, 3)))
    falls, dies, end = onset.rvs(size, rng), death.rvs(size, rng), rng.uniform(3, 10, size)
    ill, left = falls < np.minimum(dies, end), np.min([falls, dies, end], axis=0)
    origin = left * (clock == "reset")
    last = origin + later.isf(later.sf(left - origin) * rng.random(size))
    first = {"from": 0, "to": 2 - ill, "Tstart": 0, "Tstop": left, "status": left < end}
    second = {
        "from": 1,
        "to": 2,
        "Tstart": left,
        "Tstop": np.minimum(last, end),
        "status": last < end,
    }
    rows = pd.concat([pd.DataFrame(first), pd.DataFrame(second)[ill]]).reset_index(names="id")
    parts = bl.transitions(rows, clock).items()
    drawn = {move: bl.sample(data, "weibull", random_seed=rng, **QUIET) for move, data in parts}

    def ill_from(u, t):
        staying = later.sf(t - u) if clock == "reset" else later.sf(t) / later.sf(u)
        return onset.pdf(u) * death.sf(u) * staying

    def chance(t):
        return integrate.tanhsinh(ill_from, 0, t, args=(t,), rtol=1e-6).integral

    stay = integrate.fixed_quad(chance, 0, 6, n=20)[0]
    for results in ({move: each.mle for move, each in drawn.items()}, drawn):
        model = bl.multistate(results, clock)
        yield {
            "ill at 3": holds(model.predict("occupancy", 3, state=1), chance(3.0)),
            "time ill by 6": holds(model.predict("stay", 6, state=1), stay),
        }


DESIGNS = {
    "steps": steps,
    "repairs": repairs,
    "states, forward": lambda rng: states(rng, "forward"),
    "states, reset": lambda rng: states(rng, "reset"),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")  # A sample with a warning still counts.
    replicates = int(sys.argv[1]) if sys.argv[1:] else 500
    for number, (title, design) in enumerate(DESIGNS.items()):
        found = [list(design(np.random.default_rng([number, i]))) for i in range(replicates)]
        fits, posteriors = (pd.DataFrame(each).mean() for each in zip(*found, strict=True))
        print(
            title,
            pd.DataFrame({"fit": fits, "posterior": posteriors}).round(3),
            sep="\n",
            flush=True,
        )

"""The coverage of intervals, and simulation-based calibration, with random effects and frailties.

python examples/group_calibration.py [coverage | calibration] [replicates]
"""

import sys
import warnings

import numpy as np
import pandas as pd
import pymc as pm
from scipy import stats

import bayeslife as bl

GROUPS, MEMBERS, END = 30, 4, 5.0
KINDS = {
    "normal": ("time", "(1 | group)", "time.group_sd"),
    "gamma": ("hazard", "frailty(group)", "hazard.group_variance"),
}
QUIET = {"progressbar": False, "cores": 1, "chains": 2}


def simulate(kind, alpha, beta, slope, spread, rng):
    """Censored Weibull lives as arguments of `fit`, and the groups' effects or frailties."""
    group, x = np.repeat(np.arange(GROUPS), MEMBERS), rng.normal(size=GROUPS * MEMBERS)
    if kind == "normal":
        effects = rng.normal(0, spread, GROUPS)
        stretch = np.exp(slope * x + effects[group])
    else:
        effects = rng.gamma(1 / spread, spread, GROUPS)
        with np.errstate(divide="ignore", over="ignore"):
            stretch = (effects[group] * np.exp(slope * x)) ** (-1 / alpha)
    life, (target, term, _) = beta * rng.weibull(alpha, len(x)) * stretch, KINDS[kind]
    model = {"formula": {target: f"x + {term}"}, "covariates": {"x": x, "group": group}}
    return model | {"data": bl.Lifetimes(np.minimum(life, END), life < END)}, effects


def covered(kind, rng, slope=0.5, spread=0.5):
    """Whether the profile and the posterior interval of each of the two hold its true value."""
    target, _, name = KINDS[kind]
    model, effects = simulate(kind, 1.5, 3.0, slope, spread, rng)
    posterior = bl.sample(family="weibull", random_seed=rng, **model, **QUIET)
    table, found = posterior.summary(), {}
    for title, row, true in (("slope", f"{target}.x", slope), ("spread", name, spread)):
        for method, side in (("profile", "ci_"), ("posterior", "")):
            found[method, title] = table[f"{side}lower"][row] <= true <= table[f"{side}upper"][row]
    for method, result in (("profile", posterior.mle), ("posterior", posterior)):
        own = result.group_effects()
        found[method, "effects"] = ((own["lower"] < effects) & (effects < own["upper"])).mean()
    return found


def ranks(kind, integrated, rng):
    """The rank of each true value among 99 draws.

    Own priors have the effects sampled with the rest. They are ``integrated`` out only under the
    default priors, of which the spread's alone does not follow the data; the rest is then fixed.
    """
    target, _, name = KINDS[kind]
    priors = {
        "alpha": pm.LogNormal.dist(0.4, 0.3),
        "beta": pm.LogNormal.dist(1.0, 0.4),
        f"{target}.x": pm.Normal.dist(0, 0.5),
        name: pm.HalfNormal.dist(0.7),
    }
    drawn = pm.draw([*priors.values()], random_seed=rng, mode="FAST_COMPILE")
    truth, options = dict(zip(priors, map(float, drawn), strict=True)), {"priors": priors}
    if integrated:
        options = {"fixed": {own: x for own, x in truth.items() if own != name}}
        truth[name] = abs(rng.standard_t(2)) ** (1 if kind == "normal" else 2)
    model, effects = simulate(kind, *truth.values(), rng)
    posterior = bl.sample(family="weibull", random_seed=rng, draws=500, **model, **options, **QUIET)
    draws = posterior.idata["posterior"].isel(group_level=0)
    with np.errstate(divide="ignore"):
        truth[f"{target}.group_effect"] = effects[0] if kind == "normal" else np.log(effects[0])
    chains = {own: draws[own].to_numpy().ravel() for own in truth if own in draws}
    return {n: (x[:: len(x) // 99][:99] < truth[n]).sum() for n, x in chains.items()}


def repeated(trial, replicates, *arguments):
    with warnings.catch_warnings(action="ignore"):
        seeds = np.random.SeedSequence(0).spawn(replicates)
        return pd.DataFrame([trial(*arguments, np.random.default_rng(seed)) for seed in seeds])


def coverage(replicates=600):
    for kind in KINDS:
        yield f"{kind}: coverage of 95% intervals", repeated(covered, replicates, kind).mean()


def calibration(replicates=200):
    for kind in KINDS:
        for integrated in (True, False):
            table = repeated(ranks, replicates, kind, integrated)
            tests = table.apply(lambda x: stats.chisquare(np.bincount(x // 10, minlength=10))[1])
            yield f"{kind}, {'integrated' if integrated else 'sampled'}: p of uniform ranks", tests


if __name__ == "__main__":
    study = {"coverage": coverage, "calibration": calibration}[(sys.argv[1:] or ["coverage"])[0]]
    for title, table in study(*map(int, sys.argv[2:])):
        print(title, table.round(3).to_string(), "", sep="\n", flush=True)

"""A hierarchical model written directly in PyMC: batches that differ in their Gompertz rate."""

import arviz as az
import numpy as np
import pymc as pm

import bayeslife as bl

rng = np.random.default_rng(1)
batch = np.repeat(np.arange(12), 25)
true_rates = 0.01 * np.exp(rng.normal(0, 0.6, 12))
times = bl.family("gompertz")(lam=true_rates[batch], gamma=0.08).rvs(random_state=rng)

# Units that fail during a burn-in of 3 are never seen, and the test stops at 30.
seen = times > 3
batch, times = batch[seen], times[seen]
data = bl.Lifetimes(np.minimum(times, 30), times <= 30, entry=3)

with pm.Model(coords={"batch": range(12)}):
    centre = pm.Normal("centre", np.log(0.02), 2)
    spread = pm.HalfNormal("spread", 1)
    scores = pm.Normal("scores", dims="batch")
    rate = pm.Deterministic("rate", pm.math.exp(centre + spread * scores), dims="batch")
    gamma = pm.LogNormal("gamma", np.log(0.05), 1)
    bl.observe("life", bl.Gompertz.dist(lam=rate[batch], gamma=gamma), data)
    idata = pm.sample(chains=4, target_accept=0.9, random_seed=1)
    pm.compute_log_likelihood(idata)

print("The truth: centre -4.6, spread 0.6, gamma 0.08")
print(az.summary(idata, var_names=["centre", "spread", "gamma"]), az.loo(idata), sep="\n")

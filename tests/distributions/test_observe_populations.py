"""Limits, weights, a background, exposures and pairs that enter late, in users' own models."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.likelihood.problem import Problem

pytestmark = pytest.mark.usefixtures("uncompiled")
TIMES, EVENTS, LIMITS = [0.5, 1.0, 2.0, 2.5], [1, 1, 1, 0], [0.9, 4, np.inf, np.inf]
KINDS = {
    "limit": bl.Lifetimes(TIMES, EVENTS, limit=LIMITS),
    "both ends": bl.Lifetimes(TIMES, EVENTS, entry=[0, 0.8, 1, 0], limit=LIMITS),
    "weights": bl.Lifetimes(TIMES, EVENTS, weight=[0.5, 2, 0, 1]),
    "background": bl.Lifetimes(TIMES, EVENTS, entry=0.2, background=[0.1, 0, 3, None]),
    "exposures": bl.Lifetimes.exposures([0, 1, 2, 3], [3, 0, 12.5, 0], [20, 9, 14, 0]),
}
LAW = bl.family("lognormal")(mu=0.3, sigma=0.7)
DISTS = {
    "ours": lambda mu: bl.distribution("lognormal").dist(mu, 0.7),
    "PyMC's": lambda mu: pm.Exponential.dist(1 / pm.math.exp(mu)),
    "without a twin": lambda mu: pm.InverseGamma.dist(3, pm.math.exp(mu)),
    "mixture": lambda mu: pm.Mixture.dist([0.3, 0.7], pm.LogNormal.dist([mu, 1], 0.7)),
}
SCIPY = {
    "ours": lambda mu: [(1, stats.lognorm(0.7, scale=np.exp(mu)))],
    "PyMC's": lambda mu: [(1, stats.expon(scale=np.exp(mu)))],
    "without a twin": lambda mu: [(1, stats.invgamma(3, scale=np.exp(mu)))],
    "mixture": lambda mu: [
        (w, stats.lognorm(0.7, scale=np.exp(m))) for w, m in ((0.3, mu), (0.7, 1))
    ],
}


def slow(case):
    return pytest.param(case, marks=pytest.mark.slow)


def by_scipy(parts, data):
    def of(function, t):
        return sum(share * getattr(law, function)(t) for share, law in parts)

    density, alive = of("pdf", data.time), of("sf", data.time)
    if hasattr(data, "exposure"):
        mean = data.exposure * density / alive
        return stats.gamma.logpdf(mean, data.deaths + 1)
    density = density + (0 if data.background is None else data.background) * alive
    seen = np.subtract(*(of("sf", end) for end in data.truncation or (0, np.inf)))
    return data.mass * np.log(np.where(data.event, density, alive) / seen)


@pytest.mark.parametrize("dist", ["ours", *map(slow, list(DISTS)[1:])])
@pytest.mark.parametrize("kind", KINDS)
def test_the_likelihood_and_its_gradient_under_any_dist(kind, dist):
    with pm.Model() as model:
        bl.observe("y", DISTS[dist](pm.Flat("mu")), KINDS[kind])
    behind, here, ahead = (by_scipy(SCIPY[dist](0.3 + h), KINDS[kind]) for h in (-1e-6, 0, 1e-6))
    [pointwise] = model.compile_logp(model["y"], sum=False)({"mu": 0.3})
    assert_allclose(pointwise, here, rtol=1e-9, atol=1e-12)
    assert_allclose(model.compile_dlogp()({"mu": 0.3}), (ahead - behind).sum() / 2e-6, rtol=1e-5)


@pytest.mark.parametrize("dist", ["ours", slow("mixture")])
def test_draws_lie_between_entry_and_limit_and_follow_new_ones(dist):
    size, parts = 1000, SCIPY[dist](0.3)
    with pm.Model(coords={"row": range(2)}):
        data = bl.Lifetimes([1, 2], entry=0.5, limit=[3, np.inf])
        y = bl.observe("y", DISTS[dist](0.3), data, dims="row")
        ends = {"y_entry": np.full(size, 1.0), "y_limit": np.full(size, 2.5)}
        pm.set_data(ends, coords={"row": range(size)})

    def mass(t):
        return sum(share * (law.cdf(t) - law.cdf(1)) for share, law in parts)

    assert stats.kstest(pm.draw(y, random_seed=1), lambda t: mass(t) / mass(2.5)).pvalue > 0.01


def test_the_draws_of_a_table_are_its_deaths():
    with pm.Model():
        y = bl.observe("y", DISTS["ours"](0.3), bl.Lifetimes.exposures([1, 2], 1.5, 1e6))
        pm.set_data({"y_exposure": [1e8, 2e8]})
    assert_allclose(pm.draw(y, random_seed=1), [1e8, 2e8] * LAW.hazard([1.5, 2.5]), rtol=1e-3)


@pytest.mark.parametrize("mixed", [False, slow(True)])
def test_pairs_that_enter_late(mixed):
    law = bl.family("marshall-olkin-exponential")(lam1=0.5, lam2=1.0, lam3=0.5)
    dist = bl.MarshallOlkinExponential.dist(**law.params)
    if mixed:
        dist = pm.Mixture.dist([0.4, 0.6], [dist, bl.MarshallOlkinExponential.dist(**law.params)])
    data = bl.Pairs(np.full(1500, 4), np.full(1500, 5), entry1=3, entry2=3)
    with pm.Model() as model:
        y = bl.observe("y", dist, data, dims="couple")
    assert model.compile_logp()({}) == pytest.approx(Problem(data, law.family).total(law.params))
    left = pm.draw(y, random_seed=1) - model["y_entry1"].get_value()[:, None]
    assert_allclose([*left.mean(axis=0), np.mean(np.ptp(left, axis=1) == 0)], [1, 2 / 3, 0.25], 0.1)

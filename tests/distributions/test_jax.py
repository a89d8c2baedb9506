"""The JAX backend gives NumPy's values and gradients, and its samplers nutpie's posterior."""

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from cases import DEPENDENT, laws
from numpy.testing import assert_allclose
from pymc.sampling.jax import get_jaxified_graph, jax
from samples import table
from scipy import stats
from test_pymc_catalogue import far_out, incomplete

import bayeslife as bl

QUIET = {"progressbar": False, "random_seed": 1}
# XLA takes half a minute over each. They differ from bgg-geometric in the series alone.
STEP_BY_STEP = ("bgg-poisson", "bgg-binomial", "bgg-logarithmic", "bgg-negative-binomial")
QUICKLY = {"xla_backend_optimization_level": 0}


def log_likelihood_on_jax(law, *samples):
    symbols = {name: pt.dscalar(name) for name in law.params}
    with pm.Model() as model:
        dist = bl.distribution(law.family).dist(**symbols)
        observed = [bl.observe(f"y{i}", dist, rows) for i, rows in enumerate(samples)]
    terms = pt.stack([pm.logp(y, model.rvs_to_values[y]).sum() for y in observed])
    function = get_jaxified_graph(list(symbols.values()), [terms])
    return lambda point: function(*point)[0]


def loglik_at(law, rows, point):
    return bl.loglik(law.family(**dict(zip(law.params, point, strict=True))), rows)


@pytest.mark.slow
@pytest.mark.parametrize("law", [*laws(), DEPENDENT])
def test_value_and_gradient(law):
    samples, point = [incomplete(law), far_out(law)], np.array([*law.params.values()], float)
    function = log_likelihood_on_jax(law, *samples)

    def both(point):
        values, backwards = jax.vjp(function, point)
        return values, [backwards(weights)[0] for weights in np.eye(2)]

    with jax.disable_jit(law.family.name.startswith(STEP_BY_STEP)):
        values, gradients = jax.jit(both, compiler_options=QUICKLY)(point)
    for rows, value, gradient in zip(samples, values, gradients, strict=True):
        assert float(value) == pytest.approx(bl.loglik(law, rows), rel=1e-10)
        steps = 1e-6 * np.eye(len(point))
        rises = [loglik_at(law, rows, point + h) - loglik_at(law, rows, point - h) for h in steps]
        assert_allclose(gradient, np.divide(rises, 2e-6), rtol=2e-6, atol=2e-6)


def test_second_derivatives_are_the_fits_information():
    times = np.random.default_rng(1).weibull(2, 30)
    fit = bl.fit(bl.Lifetimes(times, times < 1.2), "weibull")
    function = log_likelihood_on_jax(fit.law, fit.data)
    curvature = jax.jit(jax.hessian(lambda point: function(point)[0]))(fit.params.to_numpy())
    assert_allclose(np.linalg.inv(-curvature), fit.cov, rtol=1e-4, atol=1e-4 * fit.se.prod())


def test_draws():
    law = bl.family("ge2")(alpha=2, lam=1.5, theta=6)
    draws = pm.draw(bl.GE2.dist(**law.params, size=2000), random_seed=1, mode="JAX")
    assert stats.kstest(draws, law.cdf).pvalue > 1e-3


def test_single_precision_is_refused():
    t = pt.dscalar()
    function = get_jaxified_graph([t], [pm.logp(bl.Weibull.dist(2, 3), t)])
    with jax.enable_x64(False), pytest.raises(ValueError, match="need double precision"):
        function(1.0)
    assert pytensor.config.floatX == "float64"


def assert_same_posterior(ours, theirs):
    """Five quantiles of each parameter, to within their Monte Carlo errors."""
    for name in ours.family.names:
        first, second = (p.idata.posterior[name].values for p in (ours, theirs))
        for level in (0.05, 0.25, 0.5, 0.75, 0.95):
            below = [1.0 * (draws <= np.quantile(first, level)) for draws in (first, second)]
            error = np.sqrt(sum(level * (1 - level) / az.ess(x, method="mean") for x in below))
            assert abs(below[1].mean() - level) < 4 * error, (name, level)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("bge2", {"nuts_sampler": "numpyro"}),
        ("gld-fmkl", {"nuts_sampler": "numpyro"}),
        ("weibull", {"nuts_sampler": "blackjax"}),
        ("weibull", {"backend": "jax"}),
    ],
    ids=str,
)
def test_samplers_on_jax_agree_with_nutpie(family, options):
    rows = table("cholesterol") if family == "bge2" else np.random.default_rng(1).gamma(9, size=60)
    on_jax = bl.sample(rows, family, **QUIET, **options)
    assert on_jax.idata.sample_stats.attrs["sampler"] == options.get("nuts_sampler", "nutpie")
    assert_same_posterior(bl.sample(rows, family, **QUIET), on_jax)

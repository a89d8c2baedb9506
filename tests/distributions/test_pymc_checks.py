"""PyMC's own checks of a distribution, on the class of every family."""

import numpy as np
import pymc as pm
import pytest
from cases import laws
from pymc import testing
from scipy import stats

import bayeslife as bl

pytestmark = [pytest.mark.usefixtures("uncompiled"), pytest.mark.slow]
SCIPY = {
    bl.Weibull: stats.weibull_min,
    bl.LogLogistic: stats.fisk,
    bl.BirnbaumSaunders: stats.fatiguelife,
}


@pytest.mark.parametrize("cls", SCIPY, ids=lambda cls: cls.__name__)
@pytest.mark.parametrize("function", ["logp", "logcdf", "icdf"])
def test_against_scipy(cls, function):
    shapes = testing.Domain([0, 0.5, 1, 2.1, np.inf])
    domains = {"alpha": shapes, "beta": testing.Rplusbig}
    method = getattr(SCIPY[cls], {"logp": "logpdf", "icdf": "ppf"}.get(function, function))

    def reference(value=None, *, alpha, beta, q=None):
        if (cls, function) == (bl.BirnbaumSaunders, "logcdf"):  # SciPy's underflows
            return stats.norm.logcdf((np.sqrt(value / beta) - np.sqrt(beta / value)) / alpha)
        return method(value if q is None else q, alpha, scale=beta)

    values = [] if function == "icdf" else [testing.Rplus]
    getattr(testing, f"check_{function}")(cls, *values, domains, reference)


def domains_of(law):
    """The case's values; PyMC also tries beyond each edge that is finite."""
    return {
        p.name: testing.Domain([law.params[p.name]], edges=(p.domain.lower, p.domain.upper))
        for p in law.family.parameters
    }


@pytest.mark.parametrize("law", laws(1))
def test_univariate_functions(law):
    cls, domains = bl.distribution(law.family), domains_of(law)
    edges = (-np.inf if law.family.real_line else 0, np.inf)
    values = testing.Domain(law.ppf([1e-6, 0.3, 0.99]), edges=edges)
    testing.check_logp(cls, values, domains, lambda value, **_: law.logpdf(value))
    testing.check_logcdf(cls, values, domains, lambda value, **_: law.logcdf(value))
    if "q" not in domains:  # These two call their own input so.
        testing.check_icdf(cls, domains, lambda q, **_: law.ppf(q))
        testing.check_selfconsistency_icdf(cls, domains)
    if hasattr(testing, "check_logccdf"):
        testing.check_logccdf(cls, values, domains, lambda value, **_: law.logsf(value))
    with pm.Model() as model:
        cls("x", **law.params, size=(2, 3))
    testing.assert_support_point_is_expected(model, np.full((2, 3), law.median()))


@pytest.mark.parametrize("law", laws(2))
def test_the_density_of_pairs(law):
    pairs = testing.Domain(np.array([[1.0, 2.0], [2.0, 1.0], [1.5, 1.5]]), edges=(None, None))
    cls = bl.distribution(law.family)
    testing.check_logp(cls, pairs, domains_of(law), lambda value, **_: law.logpdf(value))


@pytest.mark.parametrize("law", laws())
def test_parameters_and_sizes(law):
    core = (2,) * (law.family.dimension - 1)

    class Checks(testing.BaseTestDistributionRandom):
        pymc_dist = bl.distribution(law.family)
        pymc_dist_params = expected_rv_op_params = law.params
        sizes_to_check = (None, (), 1, (4, 5))
        sizes_expected = tuple((*size, *core) for size in ((), (), (1,), (4, 5)))
        checks_to_run = ("check_pymc_params_match_rv_op", "check_rv_size")

    Checks().test_distribution()

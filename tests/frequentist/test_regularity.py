"""A threshold's intervals and tests, against the exact laws of the two-parameter exponential."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

ABRUPT, SIZE = bl.shifted("exponential"), 30
WAITS = np.random.default_rng(0).exponential(1, SIZE)


def chance_of_gap(threshold, times):
    """That the first failure lies so far past the threshold, from its pivot."""
    return (1 + (times.min() - threshold) / (times.mean() - times.min())) ** -(len(times) - 1)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_interval_is_the_exact_one(level):
    fit = bl.fit(5 + WAITS, ABRUPT)
    lower, upper = fit.confint(level).loc["threshold"]
    assert_allclose(chance_of_gap(lower, 5 + WAITS), 1 - level, rtol=1e-3)
    assert_allclose(upper, 5 + WAITS.min(), rtol=1e-8)
    assert "2 degrees of freedom" in fit.notes[1]
    for side in ("both", "lower"):
        start = fit.predict("quantile", 0, level=level, side=side)["lower"].item()
        assert_allclose(start, lower, rtol=1e-5)


def test_the_test_is_the_exact_one():
    test = bl.likelihood_ratio(bl.fit(WAITS, "exponential"), bl.fit(WAITS, ABRUPT))
    assert_allclose(test.p_value, chance_of_gap(0, WAITS), rtol=1e-4)
    assert "χ²(2)" in test.reference


@pytest.mark.parametrize("kind", ["gentle", "grouped"])
def test_a_regular_threshold_keeps_one_degree_of_freedom(kind):
    rng = np.random.default_rng(1)
    ends = np.ceil(5.3 + rng.exponential(3, 300))
    data, family = {
        "gentle": (5 + rng.weibull(3, 300), bl.shifted("weibull")),
        "grouped": (bl.Lifetimes.intervals(ends - 1, ends), ABRUPT),
    }[kind]
    fit = bl.fit(data, family)
    held = bl.fit(data, family, fixed={"threshold": fit.confint().loc["threshold", "lower"]})
    assert_allclose(2 * (fit.loglik - held.loglik), stats.chi2.ppf(0.95, 1), atol=1e-3)


def test_walds_intervals_warn():
    fit = bl.fit(5 + np.random.default_rng(1).weibull(1.5, 100), bl.shifted("weibull"))
    with pytest.warns(bl.FitWarning, match="threshold is not regular"):
        fit.confint(method="wald")


@pytest.mark.parametrize("offset", [500, 1e7])
def test_a_distant_origin_changes_no_bound(offset):
    fit = bl.fit(offset + 50 * WAITS, ABRUPT)
    lower, upper = fit.confint().loc["threshold"] - offset
    assert_allclose(chance_of_gap(lower, 50 * WAITS), 0.05, rtol=1e-2)
    derived = fit.derive(lambda p: p["threshold"] - offset).iloc[0]
    assert_allclose(derived[1:], [lower, upper], atol=0.02)

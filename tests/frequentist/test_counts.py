"""Rows that stand for very many units are never repeated unit by unit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

FIELD = bl.Lifetimes([1, 2, 3, 4, 5], [1, 1, 1, 1, 0], count=[10, 20, 30, 20, 10**9])


@pytest.mark.parametrize("entry", [0.0, 2.0])
def test_new_failures_among_many_survivors_follow_the_law(entry):
    x, ends, counts = np.array([0, 0, 1, 0, 1]), [3, 4, 4.5, 5, 6], [1, 1, 1, 10**9, 2 * 10**9]
    data = bl.Lifetimes(ends, [1, 1, 1, 0, 0], count=counts, entry=entry)
    truth = {"alpha": 2.0, "beta": 3000.0, "time.x": 0.3}
    fit = bl.fit(data, "weibull", formula="x", covariates={"x": x}, fixed=truth)
    again = fit.problem.on(*fit.problem.simulate(fit.inference.estimate, np.random.default_rng(1)))
    new, column = again.data, again.regression.design.matrices["time"][:, 0]
    assert new.units == data.units and len(new) < 10_000
    for level, end, count in ((column.min(), 5, 1e9), (column.max(), 6, 2e9)):
        law = stats.weibull_min(2, scale=3000 * np.exp(0.3 * (end == 6)))
        times, chance = new.time[new.event & (column == level)], law.cdf(end) - law.cdf(entry)
        assert stats.poisson(count * chance).sf(len(times)) == pytest.approx(0.5, abs=0.499)
        assert stats.kstest((law.cdf(times) - law.cdf(entry)) / chance, "uniform").pvalue > 0.001


def test_tests_by_simulation_take_a_billion_survivors():
    fit = bl.fit(FIELD, "weibull")
    # Eighty failures on four days are nothing like a continuous law's.
    assert bl.goodness_of_fit(fit, replicates=19).loc["ad", "p_bootstrap"] == 0.05
    test = bl.likelihood_ratio(bl.fit(FIELD, "exponential"), fit, 19)
    assert test.p_bootstrap == 0.05 and test.p_value < 0.01


def test_a_billion_failures_are_not_simulated():
    fit = bl.fit(bl.Lifetimes([1, 2, 3], [1, 1, 0], count=10**9), "weibull")
    with pytest.warns(bl.FitWarning, match="each of 2,000,000,000 units; the limit"):
        bl.goodness_of_fit(fit)


def test_gompertzs_pivot_takes_counts():
    times, counts = np.array([1, 2, 3.5, 4]), np.array([1, 3, 2, 5])
    interval = bl.progressive.gamma_interval
    assert_allclose(interval(bl.Lifetimes(times, count=counts)), interval(times.repeat(counts)))
    lower, upper = interval(bl.Lifetimes(times, count=counts * 10**9))
    assert 0 < upper - lower < 1e-3

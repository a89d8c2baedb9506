"""Plots of truncated, tabulated, weighted and coupled lives."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import population
from scipy import stats

import bayeslife as bl


@pytest.fixture(autouse=True)
def _close():
    yield
    plt.close("all")


def band_of(ax):
    """The lower and the upper edge, at the first line's times."""
    points = ax.collections[0].get_paths()[0].vertices
    heights = [points[points[:, 0] == t, 1] for t in ax.lines[0].get_xdata()]
    return np.array([[min(x), max(x)] for x in heights]).T


@pytest.mark.parametrize("ends", [(2.0, np.inf), (0.0, 2.5), (1.5, 3.5)])
def test_the_line_its_band_and_the_steps_are_of_the_same_units(ends):
    times = 3 * np.random.default_rng(1).weibull(2, 1500)
    times = times[(ends[0] < times) & (times < ends[1])]
    fit = bl.fit(bl.Lifetimes(times, entry=ends[0], limit=ends[1]), "weibull")
    ax = bl.plot.survival(fit)
    (grid, line), (lower, upper) = ax.lines[0].get_data(), band_of(ax)
    assert_allclose(line, np.mean(times > grid[:, None], axis=1), atol=0.04)
    assert (upper - lower < 0.08).all() and (lower <= line).all() and (line <= upper).all()
    assert ("last limit" in ax.get_ylabel()) == (ends[1] < np.inf)
    fitted, observed = bl.plot.qq(fit).lines[0].get_data()
    assert np.median(abs(fitted - observed)) < 0.03
    at, shares = bl.plot.probability(fit).lines[1].get_data()
    assert_allclose(shares, fit.law.cdf(at), atol=0.04)
    with pytest.warns(bl.FitWarning, match="no p-value"):
        assert bl.goodness_of_fit(fit, replicates=0)["statistic"]["ks"] < 0.04


def test_rates_have_exact_bounds_and_a_band_without_deaths_is_shown():
    deaths, exposure = np.array([0, 3, 9, 30]), np.array([90, 400, 300, 350])
    fit = bl.fit(bl.Lifetimes.exposures([50, 60, 70, 80], deaths, exposure, 10), "gompertz")
    ax = bl.plot.rates(fit)
    assert_allclose(ax.lines[1].get_data(), [[65, 75, 85], (deaths / exposure)[1:]])
    assert_allclose(ax.lines[2].get_data(), [[55], [-np.log(0.025) / 90]])
    lower, upper = np.array(ax.collections[1].get_segments())[..., 1].T * exposure[1:]
    assert_allclose(
        [stats.poisson.sf(deaths[1:] - 1, lower), stats.poisson.cdf(deaths[1:], upper)], 0.025
    )
    with pytest.raises(bl.DataError, match=r"plot\.rates"):
        bl.plot.qq(fit)


def test_a_net_curve_says_so_and_is_not_set_against_overall_survival():
    fit = bl.fit(*population("background")[:2])
    ax = bl.plot.survival(fit)
    assert (ax.get_ylabel(), len(ax.lines)) == ("net survival", 1)
    for plot in (bl.plot.qq, bl.plot.ttt, bl.plot.rates):
        with pytest.raises(bl.DataError, match=r"plot\.hazard"):
            plot(fit)

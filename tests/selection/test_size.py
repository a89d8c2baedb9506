"""Tests keep their size: the parametric bootstrap, and the warnings where χ² fails."""

import pickle
import warnings

import numpy as np
import pytest
from samples import regression_sample, table
from scipy import stats

import bayeslife as bl
from bayeslife.frequentist.resampling import replicate


def fits(rows, *families):
    with warnings.catch_warnings(action="ignore"):
        return [bl.fit(rows, family) for family in families]


def test_the_bootstrap_agrees_with_the_exact_test_of_two_exponential_means():
    times, arms = np.array([1, 2, 3, 2.5, 4, 9]), {"arm": [0, 0, 0, 1, 1, 1]}
    null, full = (
        bl.fit(times, "exponential"),
        bl.fit(times, "exponential", formula="arm", covariates=arms),
    )
    test = bl.likelihood_ratio(null, full, replicates=199)
    assert test.p_bootstrap == pytest.approx(2 * stats.f.sf(15.5 / 6, 6, 6), abs=0.08)
    statistic, _, _, _, _ = test  # It unpacks as it always has.
    assert statistic == test.statistic
    assert pickle.loads(pickle.dumps(test)).p_bootstrap == test.p_bootstrap
    assert "p_bootstrap" in repr(test)


@pytest.mark.parametrize("seed", range(4))
def test_skewness_is_doubtful_whatever_the_sample_shows(seed):
    times = bl.family("birnbaum-saunders")(alpha=0.5, beta=1).rvs(30, seed)
    with pytest.warns(bl.FitWarning, match="replicates=199"):
        test = bl.likelihood_ratio(*fits(times, "birnbaum-saunders", "bs-skew-normal"))
    assert np.isnan(test.p_bootstrap)


def test_few_failures_are_doubtful():
    with pytest.warns(bl.FitWarning, match="only 4 failures"):
        bl.likelihood_ratio(*fits([1, 2, 4, 5], "exponential", "weibull"))


@pytest.mark.filterwarnings("error::bayeslife.FitWarning")
def test_ordinary_tests_are_not():
    rows, covariates = regression_sample(80)
    regression = bl.fit(rows, "weibull", formula="dose", covariates=covariates)
    assert bl.likelihood_ratio(bl.fit(rows, "weibull"), regression).df == 1
    assert bl.likelihood_ratio(*fits(rows, "exponential", "weibull")).df == 1
    assert bl.likelihood_ratio(*fits(table("aarset"), "gen-exponential", "gen-gompertz")).df == 1


def test_intervals_without_a_schedule_cannot_be_simulated():
    rows = bl.Lifetimes.intervals([1, 2, 3, 4, 6], [3, 5, 4, 7, 9])
    with pytest.raises(bl.DataError, match="inspected"):
        bl.likelihood_ratio(*fits(rows, "exponential", "weibull"), replicates=9)


@pytest.mark.parametrize("columns", [1, 2], ids=["shared", "separate"])
def test_simulated_pairs_are_censored_as_the_real_ones_were(columns):
    law, rng = (
        bl.family("marshall-olkin-exponential")(lam1=1, lam2=1, lam3=1),
        np.random.default_rng(1),
    )
    times, limit = law.rvs(4000, rng), rng.exponential(0.7, (4000, columns))
    pairs = bl.Pairs(*np.minimum(times, limit).T, *(times <= limit).T)
    again = replicate(bl.fit(pairs, law.family, fixed=law.params).problem, law.params, rng).data

    def features(rows):
        equal, censored = rows.time[:, 0] == rows.time[:, 1], (~rows.event).sum(axis=1)
        return [(equal & (censored == k)).mean() for k in (0, 2)] + [censored.mean() / 2]

    np.testing.assert_allclose(features(again), features(pairs), atol=0.025)

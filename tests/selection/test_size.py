"""Tests keep their size: the parametric bootstrap, and the warnings where χ² fails."""

import pickle
import warnings

import numpy as np
import pytest
from samples import regression_sample, table
from scipy import stats

import bayeslife as bl


def fits(rows, *families):
    with warnings.catch_warnings(action="ignore"):
        return [bl.fit(rows, family) for family in families]


@pytest.mark.slow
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
    again = bl.fit(pairs, law.family, fixed=law.params).problem.simulate(law.params, rng).data

    def features(rows):
        equal, censored = rows.time[:, 0] == rows.time[:, 1], (~rows.event).sum(axis=1)
        return [(equal & (censored == k)).mean() for k in (0, 2)] + [censored.mean() / 2]

    np.testing.assert_allclose(features(again), features(pairs), atol=0.025)


def regressions(rows, covariates, family, *formulas):
    with warnings.catch_warnings(action="ignore"):
        return [
            bl.fit(rows, family, formula=formula, covariates=covariates if formula else None)
            for formula in formulas
        ]


@pytest.mark.filterwarnings("ignore:The χ² p-value may be far off")
@pytest.mark.parametrize(
    ("family", "shape"), [("weibull", "alpha"), ("lognormal", "sigma"), ("gompertz", "gamma")]
)
def test_a_level_without_failures_has_a_scale_to_test_but_no_shape(family, shape):
    rng, level = np.random.default_rng(2), np.repeat([*"abc"], 20)
    times, failed = rng.weibull(2, 60), level != "a"
    formulas = "level", {"time": "level", shape: "level"}
    rows = bl.Lifetimes(times, failed)
    pooled, common, apart = regressions(rows, {"level": level}, family, None, *formulas)
    with pytest.warns(bl.FitWarning, match="cannot identify 1 of the 2 added"):
        test = bl.likelihood_ratio(common, apart)
    others = regressions(times[failed], {"level": level[failed]}, family, *formulas)
    assert test.df == 1
    assert test.p_value == pytest.approx(bl.likelihood_ratio(*others).p_value, abs=1e-3)
    assert bl.likelihood_ratio(pooled, common).df == 2


@pytest.mark.filterwarnings("ignore:The χ² p-value may be far off")
def test_a_slope_that_repeats_another_adds_no_degree_of_freedom():
    # A Weibull law's factors on time and on the hazard are one and the same.
    both = {"time": "dose", "hazard": "dose"}
    none, one, two = regressions(*regression_sample(80), "weibull", None, "dose", both)
    with pytest.warns(bl.FitWarning, match="degrees of freedom are 1"):
        assert bl.likelihood_ratio(none, two).p_value == pytest.approx(
            stats.chi2.sf(2 * (one.loglik - none.loglik), 1), rel=1e-3
        )
    with pytest.warns(bl.FitWarning, match="degrees of freedom are 0"):
        assert bl.likelihood_ratio(one, two)[:3] == (0, 0, 1)


def test_a_slope_on_a_share_of_zero_is_doubtful():
    rows, covariates = regression_sample(80)
    [full] = regressions(rows, covariates, bl.cured("weibull"), {"cured": "dose"})
    with pytest.warns(bl.FitWarning, match=r"smaller model, the data cannot identify cured\.dose"):
        assert bl.likelihood_ratio(bl.fit(rows, "weibull"), full).df == 2

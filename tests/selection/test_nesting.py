"""Which pairs of fits a likelihood-ratio test takes."""

import numpy as np
import pytest
from cases import SHOCKS
from samples import regression_sample

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
ROWS, TABLE = regression_sample(80)
TABLE = TABLE.assign(twice=2 * TABLE.dose + 1, noise=np.random.default_rng(1).normal(size=80))


def fit(family, formula=None, table=TABLE, **fixed):
    fixed = {name.replace("_", "."): value for name, value in fixed.items()}
    return bl.fit(ROWS, family, fixed=fixed, formula=formula, covariates=table if formula else None)


NESTED = {
    "a pin that is also fixed": lambda: (fit("exponential"), fit("weibull", "dose", alpha=1)),
    "a scale for a rate": lambda: (fit("exponential", lam=0.02), fit("weibull", beta=50)),
    "another name": lambda: (fit("weibull", "twice"), fit("weibull", "dose + site")),
    "a line in a spline": lambda: (fit("weibull", "dose"), fit("weibull", "bs(dose, df=4)")),
    "a slope held at 0": lambda: (
        fit("weibull", "site"),
        fit("weibull", "site + dose + noise", time_dose=0),
    ),
    "hazard within time": lambda: (fit("exponential", {"hazard": "dose"}), fit("weibull", "dose")),
    "a level within time": lambda: (
        fit("lognormal", {"mu": "dose"}),
        fit("lognormal", "dose + site"),
    ),
    "a rate within the hazard": lambda: (
        fit("gompertz", {"lam": "dose"}),
        fit("gompertz", {"hazard": "dose + site"}),
    ),
    "a shape's other name": lambda: (
        fit("gen-exponential", alpha=2),
        fit(bl.exponentiated("weibull"), power=2),
    ),
    "a tail that does not matter": lambda: (
        fit("birnbaum-saunders"),
        fit("bs-skew-normal-t", nu=3),
    ),
}
NOT_NESTED = {
    "a shape held elsewhere": lambda: (fit("exponential"), fit("weibull", "dose", alpha=0.8)),
    "a scale held": lambda: (fit("exponential"), fit("weibull", "dose", beta=50)),
    "a share held": lambda: (fit("weibull"), fit(bl.cured("weibull"), "dose", cured=0.1)),
    "one name, two meanings": lambda: (
        fit("gen-exponential", alpha=2),
        fit(bl.exponentiated("weibull"), alpha=2),
    ),
    "other contents": lambda: (
        fit("weibull", "dose", TABLE.assign(dose=TABLE.noise)),
        fit("weibull", "dose + site"),
    ),
    "a rate that is not time": lambda: (
        fit("gompertz", {"lam": "dose"}),
        fit("gompertz", "dose + site"),
    ),
    "other knots": lambda: (fit("weibull", "bs(dose, df=4)"), fit("weibull", "bs(dose, df=5)")),
    "a slope held elsewhere": lambda: (
        fit("weibull", "site"),
        fit("weibull", "site + dose + noise", time_dose=-0.1),
    ),
    "a zero that matters": lambda: (
        fit("lognormal", {"hazard": "twice"}),
        fit("lognormal", {"hazard": "dose + site"}),
    ),
    "a zero that a fixed scale makes matter": lambda: (
        fit("weibull", "twice", beta=50),
        fit("weibull", "dose + site", beta=50),
    ),
    "two copies of a held power": lambda: (
        fit("gen-gompertz", alpha=1),
        fit("gen-gompertz-negative-binomial:k=2", alpha=1),
    ),
}


@pytest.mark.parametrize("make", NESTED.values(), ids=NESTED)
def test_nested(make):
    null, full = make()
    test = bl.likelihood_ratio(full, null)
    assert test.statistic == pytest.approx(2 * (full.loglik - null.loglik), abs=1e-5)
    assert test.df == round((full.aic - null.aic + test.statistic) / 2)


@pytest.mark.parametrize("make", NOT_NESTED.values(), ids=NOT_NESTED)
def test_not_nested(make):
    with pytest.raises(ValueError, match="not nested"):
        bl.likelihood_ratio(*make())


def test_one_geometric_law_under_two_parameters():
    pairs = bl.family("bge2")(**SHOCKS, theta=4).rvs(50, 1)
    null = bl.fit(pairs, "bge2", fixed={"theta": 4})
    assert bl.likelihood_ratio(null, bl.fit(pairs, "bgg-geometric", fixed={"theta": 0.75})).df == 1
    with pytest.raises(ValueError, match="fixes a parameter"):
        bl.likelihood_ratio(null, bl.fit(pairs, "bgg-geometric", fixed={"theta": 0.25}))


def test_given_knots_and_knots_from_the_data_are_on_different_clocks():
    full = fit("spline", "dose + noise")
    given = bl.family("spline", knots=full.family.knots)
    with pytest.raises(ValueError, match=r"not nested.*both fits or to neither.*fixed="):
        bl.likelihood_ratio(fit(given, "dose"), full)
    # The advice works, and a clock that starts at the mean covariates knows no zero.
    for null in (fit("spline", "dose + noise", time_noise=0), fit("spline", "twice")):
        assert bl.likelihood_ratio(null, full).df == 1


def test_a_weibull_regression_lies_within_a_spline_on_either_clock():
    null, full = fit("weibull", {"hazard": "dose"}), fit("spline", "twice")
    given = fit(bl.family("spline", knots=full.family.knots), "dose")
    for larger in (full, given, fit("spline", {"gamma0": "dose"})):
        assert bl.likelihood_ratio(null, larger).df == 1


@pytest.mark.parametrize(
    ("small", "own", "large", "target"),
    [
        ("exponential", "lam", "piecewise-exponential:k=1", "lam2"),
        ("weibull", "alpha", "spline", "gamma1"),
    ],
)
def test_a_slope_on_a_linked_parameter_must_give_the_same_law(small, own, large, target):
    with pytest.raises(ValueError, match="not nested"):
        bl.likelihood_ratio(fit(small, {own: "dose"}), fit(large, {target: "dose"}))

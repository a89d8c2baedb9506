"""Parameters that are tied by name, against models that have the one parameter by design."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl

RNG = np.random.default_rng(1)
X, W = RNG.normal(3, 1, (2, 80))
PAIRS = RNG.weibull(1.5, (80, 2)) * [1, 2] * np.exp(0.3 * X)[:, None]
COUPLE = bl.coupled("weibull", "weibull", "frank")
TIES = {"dependence": 0, "alpha_1": "alpha_2", "hazard_2.x": "hazard_1.x"}
MODEL = {"formula": {"hazard_1": "x", "hazard_2": "x"}, "covariates": {"x": X}}


@pytest.fixture(scope="module")
def tied():
    return bl.fit(PAIRS, COUPLE, fixed=TIES, **MODEL)


def test_independent_members_with_ties_are_one_regression(tied):
    table = {"x": np.tile(X, 2), "second": np.repeat([0, 1], 80)}
    one = bl.fit(PAIRS.T.ravel(), "weibull", formula={"hazard": "x + second"}, covariates=table)
    assert_allclose([tied.loglik, tied.aic], [one.loglik, one.aic])
    own = tied.summary().loc[["alpha_1", "alpha_2", "hazard_1.x", "hazard_2.x"]]
    assert_allclose(own, one.summary().loc[["alpha"] * 2 + ["hazard.x"] * 2], rtol=1e-3)


def test_two_slopes_of_one_formula_are_the_slope_of_their_sum():
    table = {"x": X, "w": W, "z": X * W}
    fit = bl.fit(
        PAIRS[:, 0], "weibull", formula="z + x + w", covariates=table, fixed={"time.w": "time.x"}
    )
    one = bl.fit(PAIRS[:, 0], "weibull", formula="z + I(x + w)", covariates=table)
    assert_allclose(fit.summary()[:4], one.summary(), rtol=1e-3)
    assert_allclose(
        bl.likelihood_ratio(
            one, bl.fit(PAIRS[:, 0], "weibull", formula="z + x + w", covariates=table)
        ).df,
        1,
    )


def test_a_tie_holds_at_covariates_of_zero():
    fit = bl.fit(PAIRS, COUPLE, fixed={"beta_2": "beta_1"}, **MODEL)
    again = bl.fit(PAIRS, COUPLE, fixed=fit.params.to_dict(), **MODEL)
    assert fit.params["beta_1"] == fit.params["beta_2"]
    assert_allclose(again.loglik, fit.loglik)


def test_ties_are_tested_and_saved(tied, tmp_path):
    free = bl.fit(PAIRS, COUPLE, fixed={"dependence": 0}, **MODEL)
    assert bl.likelihood_ratio(tied, free).df == 2
    other = bl.fit(PAIRS, COUPLE, fixed={"beta_1": "beta_2"}, **MODEL)
    with pytest.raises(ValueError, match="ties parameters that the smaller does not"):
        bl.likelihood_ratio(tied, other)
    tied.save(tmp_path / "fit.nc")
    assert_allclose(bl.load(tmp_path / "fit.nc").summary(), tied.summary())


@pytest.mark.parametrize(
    ("fixed", "said"),
    [
        ({"alpha_2": "alpha1"}, "alpha_2 cannot be tied to 'alpha1'"),
        ({"alpha_2": "alpha_2"}, "tied to itself"),
        ({"alpha_2": "hazard_1.x"}, "a coefficient to a coefficient"),
        ({"alpha_2": "dependence", "dependence": -1}, "alpha_2 .* must lie in"),
    ],
)
def test_a_bad_tie_is_named(fixed, said):
    with pytest.raises(ValueError, match=said):
        bl.fit(PAIRS, COUPLE, fixed=fixed, **MODEL)


def test_em_refuses_ties():
    with pytest.raises(ValueError, match="cannot tie alpha2"):
        bl.fit(PAIRS, "bge", method="em", fixed={"alpha2": "alpha1"})


@pytest.mark.slow
def test_a_posterior_and_its_model_keep_the_ties(tied, tmp_path):
    options = {"chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}
    posterior = bl.sample(PAIRS, COUPLE, fixed=TIES, **MODEL, **options)
    posterior.save(tmp_path / "posterior.nc")
    table = bl.load(tmp_path / "posterior.nc").summary()
    for first, second in (("alpha_1", "alpha_2"), ("hazard_1.x", "hazard_2.x")):
        assert table.loc[first, "mean"] == table.loc[second, "mean"]
        assert abs(table.loc[second, "mean"] - tied.params[first]) < 0.3 * tied.se[first]
    model = posterior.model
    assert {x.name for x in model.free_RVs} == set(tied.initvals)
    loglik = model.datalogp.eval(
        {model.rvs_to_values[x]: 0.0 for x in model.free_RVs}, mode="FAST_COMPILE"
    )
    variables = model.replace_rvs_by_values(model.free_RVs)
    zeros = dict.fromkeys(model.value_vars, 0.0)
    values = {
        x.name: float(y.eval(zeros, on_unused_input="ignore", mode="FAST_COMPILE"))
        for x, y in zip(model.free_RVs, variables, strict=True)
    }
    assert_allclose(
        loglik, bl.fit(PAIRS, COUPLE, fixed=TIES | values | {"alpha_2": "alpha_1"}, **MODEL).loglik
    )

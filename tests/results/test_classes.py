"""The cured share, and each row's chance of being cured or of belonging to a component."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

ROWS = bl.Lifetimes.intervals([1, 2, 0, 3], [1, None, 4, 6])
X = np.array([0.0, 1, 2, 0.5])


def held(rows, family, target, **fixed):
    model = {"formula": {target: "x"}, "covariates": {"x": X[: len(rows)]}}
    return bl.fit(rows, family, fixed=fixed | {f"{target}.x": 0.4}, **model)


def test_the_cured_share_is_the_plateau_wherever_the_effect_is():
    family, units = bl.cured("weibull"), {"covariates": {"x": X}}
    odds = 3 / 7 * np.exp(0.4 * X)
    plateaus = {"cured": odds / (1 + odds), "hazard": 0.3 ** np.exp(0.4 * X), "latency": 0.3}
    for target, wanted in plateaus.items():
        fit = held(ROWS, family, target, alpha=1.5, beta=3, cured=0.3)
        assert_allclose(fit.predict("cured-share", **units)["estimate"], wanted)
        alive = fit.predict("survival", 2, **units)["estimate"].to_numpy()
        assert_allclose(fit.predict("cured-share", given=2, **units)["estimate"], wanted / alive)
        chances = fit.predict("cured-probability")["estimate"]
        assert_allclose(chances, [0, (wanted / alive)[1], 0, 0])


def test_the_cured_share_has_its_parameters_interval():
    rng = np.random.default_rng(0)
    times = np.where(rng.random(150) < 0.4, np.inf, rng.exponential(1, 150))
    rows = bl.Lifetimes(np.minimum(times, 5), times < 5)
    fit = bl.fit(rows, bl.cured("exponential"))
    wanted = fit.summary().loc["cured", ["estimate", "lower", "upper"]]
    assert_allclose(fit.predict("cured-share").iloc[0], wanted, 1e-3)
    levelling = bl.fit(rows, "gompertz")
    lam, gamma = levelling.params
    assert_allclose(levelling.predict("cured-share")["estimate"], np.exp(lam / gamma))
    assert not bl.fit(rows, "weibull").predict("cured-share").to_numpy().any()


def test_a_death_beside_a_background_may_be_a_cured_units():
    rows = bl.Lifetimes([2, 2], [1, 0], background=[0.1, 0.1])
    fit = bl.fit(rows, bl.cured("exponential"), fixed={"lam": 0.5, "cured": 0.3})
    others = 0.7 * np.exp(-1)
    wanted = [0.03 / (0.03 + 0.6 * others), 0.3 / (0.3 + others)]
    assert_allclose(fit.predict("cured-probability")["estimate"], wanted)


def test_components_by_bayes_rule():
    family = bl.mixture("weibull", "exponential", "exponential")
    fixed = {"alpha_1": 2, "beta_1": 3, "lam_2": 1, "lam_3": 0.1, "share_1": 0.5, "share_2": 0.2}
    fit, slower = held(ROWS, family, "time", **fixed), np.exp(0.4 * X)
    laws = [
        stats.weibull_min(2, 0, 3 * slower),
        stats.expon(0, slower),
        stats.expon(0, 10 * slower),
    ]
    spans = [
        np.where(ROWS.exact, x.pdf(ROWS.time), x.sf(ROWS.lower) - x.sf(ROWS.upper)) for x in laws
    ]
    claims = np.array([[0.5], [0.2], [0.3]]) * spans
    table = fit.predict("component-probability")
    assert table.index.names == ["component", "row"]
    assert_allclose(table["estimate"].unstack(), claims / claims.sum(axis=0))
    with pytest.raises(ValueError, match="components are 1 to 3"):
        fit.predict("component-probability", component=0)
    with pytest.raises(ValueError, match="not each of one component"):
        held(ROWS, family, "hazard", **fixed).predict("component-probability")

"""Residuals and influence, against R's survival package, refits, and the laws they must have."""

import numpy as np
import pandas as pd
import pytest
from histories import VALVES, step_fit, valve_log
from numpy.testing import assert_allclose
from samples import data, table
from scipy import optimize, stats

import bayeslife as bl

KINDS = ("martingale", "cox-snell", "deviance", "quantile")
LUNG = table("lung").assign(female=lambda rows: rows.sex - 1).rename(index="p{}".format)
TRUTH = {"alpha": 1.5, "beta": 2.0}
LAW = stats.weibull_min(1.5, scale=2)


def lung_fit(rows=LUNG, formula="age + female", **more):
    lives = bl.Lifetimes(rows.time, rows.event, **{name: rows[x] for name, x in more.items()})
    return bl.fit(lives, "weibull", formula=formula, covariates=rows)


@pytest.fixture(scope="module")
def fit():
    return lung_fit()


def test_residuals_are_those_of_survreg(fit):
    wanted = {
        "cox-snell": [0.96568044, 3.5116872, 0.0021463503],
        "martingale": [0.034319565, -3.5116872, 0.99785365],
        "deviance": [0.034720228, -2.650165, 3.2081561],
    }
    for kind, values in wanted.items():
        assert_allclose(fit.residuals(kind)[["p0", "p2", "p56"]], values, rtol=1e-5)
    squares = [(fit.residuals(kind) ** 2).sum() for kind in ("martingale", "deviance")]
    assert_allclose(squares, [170.10212, 308.80956], rtol=1e-6)


def test_influence_is_survregs_dfbeta(fit):
    """R has the logarithms of the scale and of the shape's inverse."""
    found = fit.influence().loc[["p0", "p2", "p56"], ["beta", "time.age", "time.female", "alpha"]]
    wanted = [
        [-0.00071507581, 1.6815102e-05, -0.0010053326, -0.00377902],
        [0.13984201, -0.0018644625, -0.020404492, 0.015547612],
        [0.019379299, -0.00035062935, -0.0082941275, 0.018880633],
    ]
    assert_allclose(found / [fit.params["beta"], 1, 1, -fit.params["alpha"]], wanted, rtol=1e-4)


def observed(kind, size=3000):
    """Data of one kind, with the family and the values that they come from."""
    rng = np.random.default_rng(3)
    life, end, entry = LAW.rvs(size, rng), rng.uniform(0.5, 4, size), rng.uniform(0, 1, size)
    seen, failed, late = np.minimum(life, end), life < end, life > entry
    if kind == "cured":
        life = np.where(rng.random(size) < 0.3, np.inf, life)
        lives = bl.Lifetimes(np.minimum(life, end), life < end)
        return lives, bl.cured("weibull"), TRUTH | {"cured": 0.3}
    if kind == "causes":
        life = np.minimum(life, other := rng.exponential(4, size))
        lives = bl.Lifetimes(life, cause=np.where(life < other, "a", "b"))
        family = bl.competing({"a": "weibull", "b": "exponential"})
        return lives, family, {"alpha_a": 1.5, "beta_a": 2.0, "lam_b": 0.25}
    if kind == "pairs":
        family = bl.coupled("exponential", "exponential", "clayton")
        truth = {"lam_1": 0.5, "lam_2": 0.3, "dependence": 3.0}
        both = family(**truth).rvs(size, rng)
        both, entry = both[kept := (entry < both.T).all(axis=0)].T, entry[kept]
        return (
            bl.Pairs(*np.minimum(both, 4), *(both < 4), entry1=entry, entry2=entry),
            family,
            truth,
        )
    ages, within, death = rng.integers(8, size=size), late & (life < entry + end), 3 * entry + 0.1
    counts = rng.poisson(6, 500)
    units, other = np.repeat(np.arange(500), counts), np.minimum(life, rng.exponential(1 / death))
    repairs = 2 * (6 * rng.random(len(units))) ** (1 / 1.5)
    makers = {
        "right": lambda: bl.Lifetimes(seen, failed),
        "left": lambda: bl.Lifetimes.intervals(np.where(failed, 0, life), np.maximum(life, end)),
        "status": lambda: bl.Lifetimes.intervals(end * ~failed, np.where(failed, end, np.inf)),
        "intervals": lambda: bl.Lifetimes.intervals(np.floor(life), np.ceil(life)),
        "entry": lambda: bl.Lifetimes(life[late], entry=entry[late]),
        "limit": lambda: bl.Lifetimes(
            life[within], entry=entry[within], limit=(entry + end)[within]
        ),
        "late report": lambda: bl.Lifetimes.intervals(
            np.floor(life[failed]), np.ceil(life[failed]), limit=end[failed]
        ),
        "progressive": lambda: bl.progressive.simulate(
            bl.family("weibull")(**TRUTH), np.arange(size) % 2, rng
        ),
        "background": lambda: bl.Lifetimes(np.minimum(other, end), other < end, background=death),
        "net intervals": lambda: bl.Lifetimes.intervals(
            np.floor(other), np.ceil(other), background=death
        ),
        "exposures": lambda: bl.Lifetimes.exposures(
            ages, rng.poisson(end * 0.75 * ((ages + 0.5) / 2) ** 0.5), end
        ),
        "repairs": lambda: bl.Lifetimes.repairs(
            [*units, *range(500)],
            np.append(repairs, np.full(500, 2 * 6 ** (1 / 1.5))),
            np.arange(len(units) + 500) < len(units),
        ),
    }
    return makers[kind](), "weibull", TRUTH


@pytest.mark.filterwarnings("ignore:In most bands")
@pytest.mark.parametrize(
    "kind",
    [
        "right", "left", "status", "intervals", "entry", "limit", "late report", "progressive",
        "background", "net intervals", "exposures", "repairs", "cured", "causes", "pairs",
    ],
)  # fmt: skip
def test_the_residuals_of_a_true_model_have_their_laws(kind):
    rows, family, truth = observed(kind)
    fit = bl.fit(rows, family, fixed=truth)
    assert stats.kstest(fit.residuals("quantile"), "norm").pvalue > 0.005
    assert stats.ttest_1samp(martingale := fit.residuals(), 0).pvalue > 0.005
    assert (np.sign(fit.residuals("deviance")) == np.sign(martingale)).all()
    if kind in ("entry", "limit", "causes"):
        assert stats.kstest(fit.residuals("cox-snell"), "expon").pvalue > 0.005


def test_the_residuals_of_a_wrong_model_do_not():
    fit = bl.fit(observed("intervals")[0], "exponential")
    assert stats.kstest(fit.residuals("quantile"), "norm").pvalue < 1e-6


@pytest.mark.parametrize(
    "rows",
    [
        bl.Lifetimes.intervals([1], [3], entry=0.5),
        bl.Lifetimes.intervals([0], [1]),
        bl.Lifetimes([1], background=0.2),
        bl.Lifetimes([3], background=2),
        bl.Lifetimes.intervals([1], [3], background=0.1),
        bl.Lifetimes.intervals([2], [3], background=1.5, entry=1),
        bl.Lifetimes.exposures([1], [7], [20]),
    ],
)
def test_they_are_the_score_and_the_deviance_of_a_factor_on_the_hazard(rows):
    def loglik(log_factor):
        return float(bl.loglik(bl.family("exponential")(lam=0.5 * np.exp(log_factor)), rows))

    fit = bl.fit(rows, "exponential", fixed={"lam": 0.5})
    best = optimize.minimize_scalar(lambda x: -loglik(x), bounds=(-25, 6))
    assert fit.residuals().item() == pytest.approx((loglik(1e-5) - loglik(-1e-5)) / 2e-5, 1e-6)
    assert fit.residuals("deviance").item() ** 2 == pytest.approx(2 * (-best.fun - loglik(0)), 1e-5)


def test_far_tails_keep_their_digits():
    fit = bl.fit([1e-200, 2000], "exponential", fixed={"lam": 1})
    assert_allclose(stats.norm.logsf(fit.residuals("quantile")), [-1e-200, -2000], 1e-9)
    bands = bl.Lifetimes.exposures([0, 1], [1e4, 0], [1e6, 1e6])
    fit = bl.fit(bands, "exponential", fixed={"lam": 0.004})
    assert_allclose(-fit.residuals("quantile").abs(), -fit.residuals("deviance").abs(), 2e-3)


def test_an_infinite_residual_is_named():
    fit = bl.fit(bl.Lifetimes([1, 2, 3], entry=[0, 2, 0]), "exponential")
    with pytest.warns(bl.FitWarning, match="not finite in row 1"):
        assert fit.residuals("deviance")[1] == np.inf


def test_a_seed_repeats_and_moves_only_censored_rows(fit):
    first = fit.residuals("quantile", random_seed=4)
    assert first.equals(fit.residuals("quantile", random_state=4))
    assert ((first == fit.residuals("quantile")) == LUNG.event.astype(bool)).all()


def test_units_zeros_order_counts_and_saving_do_not_matter(fit, tmp_path):
    moved = lung_fit(LUNG.assign(time=LUNG.time * 1e6, age=LUNG.age + 100)[::-1])
    slopes = ["alpha", "time.age", "time.female"]
    assert_allclose(moved.residuals("deviance")[::-1], fit.residuals("deviance"), atol=1e-5)
    assert_allclose(moved.influence()[slopes][::-1], fit.influence()[slopes], atol=1e-6)
    rows = LUNG.assign(n=np.arange(228) % 3)
    counted, repeated = lung_fit(rows, count="n"), lung_fit(rows.loc[rows.index.repeat(rows.n)])
    for check in (bl.Fit.residuals, bl.Fit.influence):
        assert_allclose(check(counted).loc[check(repeated).index], check(repeated), 1e-3, 1e-5)
    assert_allclose(counted.ratios(), repeated.ratios(), 1e-3)
    fit.save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    for kind in KINDS:
        pd.testing.assert_series_equal(again.residuals(kind), fit.residuals(kind))
    pd.testing.assert_frame_equal(again.influence(), fit.influence(), atol=1e-7)


def test_a_units_rows_add_up_to_it(fit):
    rows = LUNG.assign(id=LUNG.index, entry=0.0)
    cut = pd.concat([rows.assign(time=rows.time / 2, event=0), rows.assign(entry=rows.time / 2)])
    split = lung_fit(cut, formula="age + C(female)", id="id", entry="entry")
    assert_allclose(split.residuals().groupby("row").sum()[LUNG.index], fit.residuals(), atol=1e-5)
    assert_allclose(split.influence().loc[LUNG.index], fit.influence(), 1e-3, 1e-6)
    assert split.ratios().iloc[:, 4:].values.tolist() == [[228, 165], [90, 53]]


def test_squared_influences_are_the_robust_variance():
    weighted = lung_fit(LUNG.assign(w=1 + np.arange(228) % 4), weight="w")
    assert_allclose(np.linalg.norm(weighted.influence(), axis=0), weighted.se, 1e-4)
    robust = bl.fit(valve_log(), "weibull", cluster=VALVES.id)
    assert_allclose(np.linalg.norm(robust.influence(), axis=0), robust.se, 1e-4)
    steps = step_fit()
    assert len(steps.influence()) == steps.data.units
    assert abs(steps.residuals().sum()) < 1e-4


def test_a_groups_influence_is_near_that_of_a_refit():
    rows = LUNG.assign(ward=np.arange(228) % 57)
    rows["time"] *= np.exp(np.random.default_rng(0).normal(0, 0.6, 57))[rows.ward]
    formula = {"hazard": "female + frailty(ward)"}
    whole = lung_fit(rows, formula)
    found = whole.influence()
    assert found.index.name == "ward"
    for ward in (3, 20):
        change = whole.params - lung_fit(rows[rows.ward != ward], formula).params
        assert (abs(found.loc[ward] - change) < 0.03 * whole.se).all()


def test_pairs_have_residuals_by_member():
    fit = bl.fit(data("kidney_pairs"), bl.coupled("weibull", "weibull", "frank"))
    found = fit.residuals("cox-snell")
    assert found.index.names == ["member", "row"]
    assert_allclose(found[1], fit.law.marginal(1).cumhazard(fit.data.time[:, 1]))


def test_refusals(fit):
    with pytest.raises(ValueError, match="Did you mean 'cox-snell'"):
        fit.residuals("coxsnell")
    with pytest.raises(ValueError, match="Every parameter is fixed"):
        bl.fit([1, 2], "exponential", fixed={"lam": 1}).influence()
    with pytest.raises(ValueError, match="method='ml'"):
        bl.fit(data("tumour"), "gompertz", method="inverse-moments").influence()
    with pytest.warns(bl.FitWarning, match="threshold has no influence"):
        assert bl.fit([2, 3, 5, 9], bl.shifted("exponential")).influence()["lam"].notna().all()

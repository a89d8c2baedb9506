"""The test of time-varying effects: beside R's cox.zph, and its size and power."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import POPULATIONS, population, table

import bayeslife as bl

LUNG = table("lung")


def checked(rows=LUNG, formula="age + sex", family="weibull", target="hazard", **more):
    lives = bl.Lifetimes(rows.time, rows.event, **{name: rows[x] for name, x in more.items()})
    return bl.time_varying_effects(
        bl.fit(lives, family, formula={target: formula}, covariates=rows)
    )


def test_it_is_near_cox_zph():
    """R's is `cox.zph(coxph(Surv(time, status) ~ age + sex, lung), "rank")`."""
    found = checked(family="spline")
    assert found["df"].to_dict() == {"age": 1, "sex": 1, "(all)": 2}
    assert_allclose(np.sqrt(found["statistic"]), np.sqrt([0.137, 2.378, 2.475]), atol=0.3)


@pytest.mark.parametrize(("family", "target"), [("weibull", "hazard"), ("lognormal", "time")])
def test_units_zeros_order_counts_cuts_and_saving_do_not_matter(family, target, tmp_path):
    model = {"formula": "age * sex", "family": family, "target": target}
    wanted = checked(**model)
    moved = LUNG.assign(time=LUNG.time / 1e4, age=1e3 * (LUNG.age + 2000), sex=5 - LUNG.sex)
    assert_allclose(checked(moved[::-1], **model), wanted, 2e-3)
    rows = LUNG.assign(n=np.arange(228) % 3, id=LUNG.index, entry=0.0)
    repeated = checked(rows.loc[rows.index.repeat(rows.n)], **model)
    assert_allclose(checked(rows, count="n", **model), repeated, 2e-3)
    cut = pd.concat([rows.assign(time=rows.time / 2, event=0), rows.assign(entry=rows.time / 2)])
    assert_allclose(checked(cut, id="id", entry="entry", **model), wanted, 2e-3)
    lives, formula = bl.Lifetimes(LUNG.time, LUNG.event), {target: "age * sex"}
    bl.fit(lives, family, formula=formula, covariates=LUNG).save(tmp_path / "fit.nc")
    assert_allclose(bl.time_varying_effects(bl.load(tmp_path / "fit.nc")), wanted, 1e-4)


def test_copies_in_one_cluster_add_no_evidence():
    rows = LUNG.loc[LUNG.index.repeat(3)]
    model = {"formula": {"hazard": "age + sex"}, "covariates": rows, "cluster": rows.index}
    fit = bl.fit(bl.Lifetimes(rows.time, rows.event), "weibull", **model)
    # Only the variance's allowance for few failures counts the copies, and it is small here.
    assert_allclose(bl.time_varying_effects(fit), checked(), 0.05)


def test_a_term_counts_once_with_all_its_columns():
    rows = LUNG.assign(band=pd.cut(LUNG.age, 3).astype(str))
    formula = {"time": "band + sex", "alpha": "sex"}
    fit = bl.fit(bl.Lifetimes(rows.time, rows.event), "weibull", formula=formula, covariates=rows)
    assert bl.time_varying_effects(fit)["df"].to_dict() == {"band": 2, "sex": 1, "(all)": 3}


@pytest.mark.parametrize("kind", POPULATIONS)
def test_every_kind_of_data_is_tested(kind):
    rows, family, x = population(kind)
    found = bl.time_varying_effects(bl.fit(rows, family, formula="x", covariates={"x": x}))
    assert len(found) == 2 * rows.dimension
    assert (found["p_value"] > 0.01).all()


def p_value(kind, rng, size=200, wanes=False):
    """The p-value of an arm whose log hazard ratio is -1: for ever, or only at first."""
    x, group, end = rng.integers(2, size=size), np.arange(size) // 4, rng.uniform(0.2, 3, size)
    accrued, ratio = rng.exponential(size=size), np.exp(-1.0 * x)
    accrued /= rng.gamma(3, 1 / 3, size)[group] if kind == "frailty" else 1
    late = wanes & (accrued > 0.4 * ratio)
    life = np.where(late, accrued + 0.4 * (1 - ratio), accrued / ratio) ** (1 / 1.5)
    family, formula = "weibull", {"hazard": "x + frailty(g)" if kind == "frailty" else "x"}
    if kind == "time":
        family, formula, life = "lognormal", "x", np.exp(0.8 * rng.normal(size=size) + x - 1)
    family = "exponential" if kind == "wrong baseline" else family
    rows = bl.Lifetimes(np.minimum(life, end), life < end)
    if kind == "intervals":
        lower = np.minimum(np.floor(4 * life), 8) / 4
        rows = bl.Lifetimes.intervals(lower, np.where(lower < 2, lower + 0.25, np.inf))
    fit = bl.fit(rows, family, formula=formula, covariates={"x": x, "g": group})
    return bl.time_varying_effects(fit)["p_value"].iloc[0]


@pytest.mark.parametrize("kind", ["hazard", "wrong baseline", "intervals", "frailty"])
def test_only_a_waning_effect_is_found(kind):
    rng = np.random.default_rng(0)
    assert p_value(kind, rng, 3000) > 0.01
    assert p_value(kind, rng, 1500, wanes=True) < 1e-4


@pytest.mark.parametrize("record", [np.ceil, lambda t: np.minimum(t**4, t**0.3)])
def test_neither_rounding_nor_a_bathtub_baseline_is_blamed_on_a_covariate(record):
    rng = np.random.default_rng(0)
    x, end = rng.normal(size=10_000), record(rng.uniform(1, 15, 10_000))
    life = record(rng.exponential(5 * np.exp(-0.7 * x)))
    rows = pd.DataFrame({"time": np.minimum(life, end), "event": life <= end, "x": x})
    assert checked(rows, "x").loc["x", "p_value"] > 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
@pytest.mark.parametrize("kind", ["hazard", "time", "wrong baseline", "intervals"])
def test_it_holds_its_size(kind):
    rng = np.random.default_rng(0)
    found = np.array([p_value(kind, rng) for _ in range(150)])
    assert np.mean(found < 0.05) < 0.11
    assert 0.42 < found.mean() < 0.58


def test_refusals_and_doubts():
    with pytest.raises(ValueError, match="no covariates"):
        bl.time_varying_effects(bl.fit([1, 2, 3], "weibull"))
    status = bl.Lifetimes.intervals([0, 1, 0, 1, 1], [1, None, 1, None, None])
    once = bl.fit(status, "exponential", formula="x", covariates={"x": [0, 0, 1, 1, 1]})
    with pytest.raises(bl.DataError, match="two different times"):
        bl.time_varying_effects(once)
    with pytest.warns(bl.FitWarning, match="only 20 independent"):
        checked(LUNG[:20])

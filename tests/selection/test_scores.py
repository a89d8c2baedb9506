"""The scores of predictions, against R's survival package and loops over all pairs."""

import numpy as np
import pandas as pd
import pytest
from histories import step_fit, valve_log
from numpy.testing import assert_allclose
from samples import data, population, table
from scipy import stats

import bayeslife as bl

LUNG = table("lung")
TIMES = [182.5, 365.5, 730.5]


def lives(rows, **more):
    return bl.Lifetimes(rows.time, rows.event, **more)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(lives(LUNG), "weibull", formula="age + sex", covariates=LUNG)


def test_the_scores_are_rs(fit):
    found = bl.score(fit, TIMES)
    assert_allclose(found["brier"], [0.19830362, 0.23615949, 0.10185791], 1e-6)
    assert_allclose(found["concordance"], 0.60290297, 1e-8)


def harrell(survival, time, event, mass, entry):
    later = (time > time[:, None]) | ((time == time[:, None]) & ~event)
    pairs = np.outer(mass * event, mass) * later * (entry < time[:, None])
    return (pairs * (1 + np.sign(survival - survival[:, None])) / 2).sum() / pairs.sum()


def test_new_rows_with_ties_and_weights_score_as_in_a_plain_loop(fit):
    rng, at = np.random.default_rng(0), 300
    rows = LUNG[:90].assign(time=np.ceil(LUNG.time[:90] / 50) * 50, event=rng.random(90) < 0.7)
    time, event, mass = rows.time.to_numpy(), rows.event.to_numpy(), rng.uniform(1, 3, 90)
    survival = fit.predict("survival", at, covariates=rows, interval="none")["estimate"].to_numpy()

    def uncensored(t):
        lost = [mass[(time == s) & ~event].sum() for s in np.unique(time[time <= t])]
        after = [mass[time > s].sum() for s in np.unique(time[time <= t])]
        return np.prod(np.divide(after, np.add(lost, after)))

    cases = np.array(
        [
            m * (e and t <= at) / uncensored(min(t - 1, at))
            for t, e, m in zip(time, event, mass, strict=True)
        ]
    )
    controls = mass * (time > at) / uncensored(at)
    brier = (cases @ survival**2 + controls @ (1 - survival) ** 2) / mass.sum()
    auc = cases @ (1 + np.sign(survival - survival[:, None])) @ controls / 2
    wanted = [brier, auc / cases.sum() / controls.sum(), harrell(survival, time, event, mass, 0)]
    assert_allclose(bl.score(fit, at, lives(rows, weight=mass), rows).iloc[0], wanted, 1e-10)
    entry = np.maximum(time - 50 * rng.integers(8, size=90), 0)
    late = bl.score(fit, at, lives(rows, weight=mass, entry=entry), rows)["concordance"].item()
    assert late == pytest.approx(harrell(survival, time, event, mass, entry))


def test_delayed_entry_and_censoring_leave_the_scores_of_the_whole_cohort():
    rng, size = np.random.default_rng(1), 20_000
    x, entry = rng.integers(4, size=size), np.maximum(rng.uniform(-0.5, 2, size), 0)
    life, end = rng.weibull(1.5, size) * np.exp(0.4 * x), entry + rng.uniform(0, 4, size)
    truth = {"alpha": 1.5, "beta": 1, "time.x": 0.4}
    fit = bl.fit(life, "weibull", formula="x", covariates={"x": x}, fixed=truth)
    seen = life > entry
    late = bl.Lifetimes(np.minimum(life, end)[seen], (life < end)[seen], entry=entry[seen])
    whole, found = bl.score(fit, 1.5), bl.score(fit, 1.5, late, {"x": x[seen]})
    assert_allclose(found.iloc[:, :2], whole.iloc[:, :2], atol=0.012)
    assert whole["concordance"].item() == pytest.approx(
        0.5 + stats.kendalltau(x, life).statistic * np.sqrt(0.75) / 2, abs=1e-4
    )


def test_units_order_counts_cuts_and_saving_do_not_matter(fit, tmp_path):
    wanted = bl.score(fit, TIMES)
    rows = LUNG.assign(time=LUNG.time / 1e3, age=LUNG.age - 60)[::-1]
    moved = bl.fit(lives(rows), "weibull", formula="age + sex", covariates=rows)
    assert_allclose(bl.score(moved, np.divide(TIMES, 1e3)), wanted, 1e-5)
    count = np.arange(228) % 3
    rows = LUNG.loc[LUNG.index.repeat(count)]
    counted = bl.score(fit, TIMES, lives(LUNG, count=count), LUNG)
    assert_allclose(counted, bl.score(fit, TIMES, lives(rows), rows))
    cut = pd.concat(
        [LUNG.assign(time=LUNG.time / 2, event=0, entry=0), LUNG.assign(entry=LUNG.time / 2)]
    )
    assert_allclose(bl.score(fit, TIMES, lives(cut, entry=cut.entry, id=cut.index), cut), wanted)
    fit.save(tmp_path / "fit.nc")
    assert_allclose(bl.score(bl.load(tmp_path / "fit.nc"), TIMES), wanted)


def test_pairs_are_scored_by_member():
    pairs = data("kidney_pairs")
    found = bl.score(bl.fit(pairs, bl.coupled("weibull", "weibull", "frank")), [30, 100])
    assert found.index.names == ["member", "time"]
    assert (found[["auc", "concordance"]] == 0.5).all(axis=None)


def test_a_time_past_the_data_is_told(fit):
    with pytest.warns(bl.FitWarning, match="NaN at 2000"):
        assert bl.score(fit, 2000).isna().values.tolist() == [[True, True, False]]


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda fit: bl.score(fit, np.nan), "finite"),
        (lambda fit: bl.score(fit, 9, covariates=LUNG), "go with data="),
        (lambda fit: bl.score(fit, 9, lives(LUNG)), "covariates= with age, sex"),
        (lambda fit: bl.score(fit, 9, lives(LUNG), LUNG[:5]), "5 rows"),
        (lambda fit: bl.score(fit, 9, lives(LUNG), LUNG[["age"]]), "needs a value of 'sex'"),
        (lambda _: bl.score(bl.fit(data("turbine"), "weibull"), 9), "intervals hide"),
        (lambda _: bl.score(bl.fit(valve_log(), "weibull"), 9), "fail once"),
        (lambda _: bl.score(step_fit(), 9), "covariates stay the same"),
        (lambda _: bl.score(bl.fit(*population("limit")[:2]), 2), "right truncation"),
        (lambda _: bl.score(bl.fit(*population("exposures")[:2]), 2), "exposures"),
        (lambda _: bl.score(bl.fit(*population("background")[:2]), 2, [1, 3]), "is net"),
    ],
)
def test_what_has_no_meaning_is_refused(fit, call, text):
    with pytest.raises(ValueError, match=text):
        call(fit)

"""Repairs as a Poisson process, against R and closed forms."""

import numpy as np
import pandas as pd
import pytest
from histories import VALVES, valve_log
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("error::bayeslife.FitWarning")
ENDS = VALVES.groupby("id").time.max().to_numpy()
FRAILTY = {"formula": {"hazard": "frailty(id)"}, "covariates": VALVES}


@pytest.fixture(scope="module")
def fit():
    return bl.fit(valve_log(), "weibull")


def late_log(size=60, seed=0, variance=0.5):
    """A frail fleet with the mean count (t / 2) ** 1.5, watched from different ages."""
    rng = np.random.default_rng(seed)
    entry, end = rng.uniform(0, 3, size), rng.uniform(4, 6, size)
    before, after = (entry / 2) ** 1.5, (end / 2) ** 1.5
    counts = rng.poisson(rng.gamma(1 / variance, variance, size) * (after - before))
    unit = np.repeat(np.arange(size), counts)
    times = np.append(2 * rng.uniform(before[unit], after[unit]) ** (1 / 1.5), end)
    unit = np.append(unit, np.arange(size))
    rows = {"id": unit, "time": times, "status": times != end[unit], "entry": entry[unit]}
    return pd.DataFrame(rows)


def test_nelsons_curve_of_r():
    found = bl.mean_cumulative(valve_log(), [100, 200, 400, 600, 653])
    assert_allclose(found["estimate"], [0.14634146, 0.26829268, 0.65853659, 1.0142641, 1.5426875])
    assert_allclose(found["se"], [0.05519934, 0.07731661, 0.1318416, 0.1738443, 0.3116561], 1e-6)


def test_nelsons_curve_with_late_entry_by_its_definition():
    rows = late_log().assign(time=lambda x: np.ceil(4 * x.time) / 4)
    rows.loc[rows.id < 5, "entry"] = 0
    units, ages = rows.groupby("id"), np.arange(1, 21) / 4
    watched = (units.entry.first().to_numpy()[:, None] < ages) & (
        ages <= units.time.max().to_numpy()[:, None]
    )
    events = np.array([[(x.status & (x.time == t)).sum() for t in ages] for _, x in units])
    jumps = events.sum(axis=0) / watched.sum(axis=0)
    residuals = (watched * (events - jumps) / watched.sum(axis=0)).cumsum(axis=1)
    found = bl.mean_cumulative(valve_log(rows, entry=rows.entry), ages)
    assert_allclose(found["estimate"], jumps.cumsum())
    assert_allclose(found["se"], np.linalg.norm(residuals, axis=0), atol=1e-12)


def test_the_curve_says_where_nothing_was_seen():
    with pytest.warns(bl.FitWarning) as caught:
        found = bl.mean_cumulative(bl.Lifetimes.repairs([1, 1], [3, 5], [1, 0], entry=2), [4, 6])
    assert len(caught) == 3 and found.isna().sum().tolist() == [1, 2, 2, 2]


def test_the_power_law_of_r(fit):
    assert fit.loglik == pytest.approx(-346.490299, abs=1e-5)
    assert_allclose(fit.params, [1.3995793, 553.64302], rtol=1e-5)
    assert_allclose(fit.se / fit.params, [0.1432589, 0.1045142], rtol=1e-4)
    frail = bl.fit(valve_log(), "weibull", **FRAILTY)
    assert frail.loglik == pytest.approx(-345.194164, abs=1e-5)
    assert_allclose(frail.params, [1.4124716, 549.87973, 0.43550617], rtol=1e-4)


def test_one_system_is_crows_model():
    times = np.sort(300 * np.random.default_rng(0).random(400) ** 2)
    found = bl.fit(bl.Lifetimes.repairs(["prototype"] * 400, times), "weibull")
    growth = 400 / np.log(times[-1] / times).sum()
    assert_allclose(found.params, [growth, times[-1] / 400 ** (1 / growth)], rtol=1e-5)
    assert_allclose(
        found.confint(method="bootstrap", replicates=60).iloc[0], found.confint().iloc[0], 0.05
    )


def test_gompertz_is_the_log_linear_rate_and_tests_for_trend():
    found = bl.fit(valve_log(), "gompertz")
    rate, slope = found.law.hazard(0), found.params["gamma"]
    repairs = VALVES.time[VALVES.status == 1]
    wanted = (np.log(rate) + slope * repairs).sum() - (rate * np.expm1(slope * ENDS) / slope).sum()
    test = bl.likelihood_ratio(bl.fit(valve_log(), "exponential"), found)
    assert test.statistic == pytest.approx(2 * (wanted - 48 * (np.log(48 / ENDS.sum()) - 1)))


def test_order_units_and_saving_do_not_matter(fit, tmp_path):
    rows = VALVES.sample(frac=1, random_state=0).assign(time=lambda x: 24 * x.time)
    bl.fit(valve_log(rows), "weibull").save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    assert_allclose(again.params / [1, 24], fit.params, rtol=1e-6)
    assert_allclose(again.forecast(24_000), fit.forecast(1000), rtol=1e-6)
    assert_allclose(bl.mean_cumulative(again.data), bl.mean_cumulative(fit.data))


def test_a_forecast_counts_every_repair(fit):
    expected = (fit.law.cumhazard(ENDS + 1000) - fit.law.cumhazard(ENDS)).sum()
    assert (
        fit.forecast(1000)["estimate"].item() == pytest.approx(expected) == pytest.approx(136, 1e-3)
    )
    known = bl.fit(valve_log(), "weibull", fixed=fit.params.to_dict()).forecast(1000)
    assert known.iloc[0, 1:].tolist() == list(stats.poisson.interval(0.95, expected))
    assert fit.forecast(1000, side="lower")["upper"].item() == np.inf


def test_a_forecast_whose_rate_may_overflow_has_no_upper_bound():
    found = bl.fit(bl.Lifetimes.repairs([0] * 5, [1, 3, 4, 8, 10], [1, 1, 1, 1, 0]), "gompertz")
    estimate, lower, upper = found.forecast(1e5).iloc[0]
    assert estimate == pytest.approx(np.diff(found.law.cumhazard([10, np.inf])).item())
    assert (lower, upper) == (0, np.inf)


def test_a_frail_fleet_that_enters_late_is_negative_binomial():
    rows = late_log()
    log = valve_log(rows, entry=rows.entry)
    assert any("variance of Poisson" in note for note in bl.fit(log, "weibull").notes)
    found = bl.fit(log, "weibull", formula=FRAILTY["formula"], covariates=rows)
    law, variance, units = found.law, found.params["hazard.id_variance"], rows.groupby("id")
    counts, ends = units.status.sum(), units.time.max()
    means = law.cumhazard(ends) - law.cumhazard(units.entry.first())
    of_counts = stats.nbinom.logpmf(counts, 1 / variance, 1 / (1 + variance * means))
    of_counts -= stats.poisson.logpmf(counts, means) + means
    assert found.loglik == pytest.approx(
        of_counts.sum() + np.log(law.hazard(rows.time[rows.status])).sum()
    )
    own = (1 + variance * counts) / (1 + variance * means)
    expected = own @ (law.cumhazard(ends + 2) - law.cumhazard(ends))
    assert found.forecast(2)["estimate"].item() == pytest.approx(expected)
    new = found.predict("cumhazard", 5, new_group=True)["estimate"].item()
    assert new == pytest.approx(law.cumhazard(5))


def test_rates_are_averaged_over_all_units():
    rows = VALVES.assign(x=VALVES.id % 2)
    found = bl.fit(valve_log(), "weibull", formula={"hazard": "x"}, covariates=rows, cluster="id")
    for quantity in ("hazard", "cumhazard"):
        apart = found.predict(quantity, 3000, covariates={"x": [0, 1]})["estimate"]
        share = rows.groupby("id").x.first().mean()
        mean = found.predict(quantity, 3000, average=True)["estimate"].item()
        assert mean == pytest.approx(apart @ [1 - share, share])


def test_simulated_repairs_have_the_fitted_mean(fit):
    rng = np.random.default_rng(0)
    logs = [fit.problem.simulate(fit.params, rng).data for _ in range(200)]
    counts = [log.failures.sum() for log in logs]
    assert (np.mean(counts), np.std(counts)) == pytest.approx((48, 48**0.5), abs=1.2)
    assert np.mean([log.failures[log.time < 300].sum() for log in logs]) == pytest.approx(
        41 * fit.law.cumhazard(300), rel=0.05
    )


@pytest.mark.parametrize(
    ("times", "events", "entry", "said"),
    [
        ([2, 5, 7], [1, 0, 1], None, "unit 'a' goes on after an end of watch"),
        ([2, 5, 7], [1, 1, 0], 3, "before 'entry'"),
        ([0, 5, 7], [1, 1, 0], None, "very start"),
        ([2, 5, 7], [1, 1, 0], [0, 1, 5], "unit 'a' overlap"),
    ],
)
def test_a_log_that_is_no_history_is_refused(times, events, entry, said):
    with pytest.raises(bl.DataError, match=said):
        bl.Lifetimes.repairs([*"aaa"], times, events, entry=entry)


def test_a_gap_in_the_watch_is_left_out_and_a_missing_end_is_told():
    log = bl.Lifetimes.repairs([*"aaaa"], [2, 5, 8, 10], [1, 0, 1, 0], entry=[0, 0, 7, 7])
    assert bl.fit(log, "exponential").params.item() == pytest.approx(2 / 8)
    with pytest.warns(bl.FitWarning, match="no end of watch for unit 'b'"):
        bl.Lifetimes.repairs([*"aab"], [2, 5, 3], [1, 0, 1])


@pytest.mark.parametrize("own", [True, False])
def test_repairs_in_a_pymc_model(fit, own):
    import pymc as pm

    alpha, beta = fit.params
    with pm.Model() as model:
        weibull = pm.Weibull.dist(alpha, beta)
        dist = bl.Weibull.dist(alpha, beta) if own else pm.Mixture.dist([0.5, 0.5], [weibull] * 2)
        y = bl.observe("y", dist, valve_log(), dims="engine")
    assert model.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(fit.loglik)
    assert model.rvs_to_values[y].data.tolist() == VALVES.groupby("id").status.sum().tolist()
    drawn = pm.draw(y, 300, random_seed=0, mode="FAST_COMPILE")
    assert_allclose(drawn.mean(axis=0), fit.law.cumhazard(ENDS), atol=0.25)

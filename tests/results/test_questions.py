"""Contrasts, averages, functions and forecasts, of a fit and of a posterior."""

import math
from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import data, regression_sample
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife.results.forecast import Survivors, count_cdf

ROWS, COVARIATES = regression_sample(60)
WEST, NORTH = {"dose": 3, "site": "west"}, {"dose": 3, "site": "north"}


@pytest.fixture(scope="module")
def fit():
    return bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES)


@pytest.fixture(scope="module")
def posterior():
    options = {"formula": "dose + site", "covariates": COVARIATES, "progressbar": False}
    return bl.sample(ROWS, "weibull", random_seed=1, **options)


def row_laws(params, rows=COVARIATES):
    """SciPy's laws, with the rows as the last axis."""
    p = {name: np.asarray(value).reshape(-1, 1) for name, value in params.items()}
    effect = p["time.dose"] * rows.dose.to_numpy()
    effect += sum(p[f"time.site[{x}]"] * (rows.site == x).to_numpy() for x in ("south", "west"))
    return stats.weibull_min(p["alpha"], scale=p["beta"] * np.exp(effect))


def draws_of(posterior):
    return {
        name: posterior.idata["posterior"][name].values.ravel() for name in posterior.params.index
    }


def test_a_ratio_of_quantiles_is_the_time_ratio(fit):
    expected = np.exp(fit.summary().loc["time.site[west]", ["estimate", "lower", "upper"]])
    found = fit.contrast("quantile", [0.1, 0.9], covariates=WEST, versus=NORTH, kind="ratio")
    assert_allclose(found, [expected, expected], rtol=1e-4)
    assert_allclose(fit.ratios().loc["time ratio", "site: west against north"].iloc[:3], expected)
    assert "site: west against north" in repr(fit)
    back = fit.contrast("survival", 20, covariates=NORTH, versus=WEST).iloc[0]
    forth = fit.contrast("survival", 20, covariates=WEST, versus=NORTH).iloc[0]
    assert_allclose(-back.iloc[[0, 2, 1]], forth, atol=1e-5)
    assert (fit.contrast("hazard", 5, covariates=WEST, versus=WEST) == 0).all(axis=None)


def test_ratios_name_their_baselines():
    formula = {"hazard": "T(site, 'west') * dose"}
    terms = (
        bl.fit(ROWS, "weibull", formula=formula, covariates=COVARIATES).ratios().loc["hazard ratio"]
    )
    assert list(terms.index[[0, 2, 4]]) == [
        "site: north against west, at dose = 0",
        "dose: per unit, at the baseline of T(site, 'west')",
        "site: south against west × dose: per unit",
    ]
    assert bl.fit(ROWS, "weibull", formula="poly(dose, 2)", covariates=COVARIATES).ratios().empty


def test_many_units_against_one(fit):
    found = fit.contrast("survival", [5, 20], covariates=COVARIATES[:3], versus=NORTH)
    own, base = (fit.predict("survival", [5, 20], covariates=x) for x in (COVARIATES[:3], NORTH))
    assert found.index.equals(own.index)
    assert_allclose(found["estimate"], own["estimate"] - np.tile(base["estimate"], 3))


@pytest.mark.slow
def test_an_average_is_the_law_of_a_unit_drawn_at_random(fit):
    laws = row_laws(fit.params)

    def survival(t):
        return laws.sf(t).mean()

    expected = {
        ("survival", 30): survival(30),
        ("hazard", 30): laws.pdf(30).mean() / survival(30),
        ("cumhazard", 30): -np.log(survival(30)),
        ("quantile", 0.1): optimize.brentq(lambda t: survival(t) - 0.9, 0, 99),
        ("mean", None): laws.mean().mean(),
        ("residual-life", 30): integrate.quad(survival, 30, np.inf)[0] / survival(30),
    }
    for (quantity, at), value in expected.items():
        estimate, lower, upper = fit.predict(quantity, at, average=True).iloc[0]
        assert lower < estimate == pytest.approx(value)
        assert estimate < upper
    assert fit.predict("quantile", [0, 1], average=True)["estimate"].tolist() == [0, np.inf]


def test_an_average_weighs_counts_as_repeated_rows():
    counts = np.arange(60) % 3
    kept = np.repeat(np.arange(60), counts)
    counted = bl.Lifetimes(ROWS.time, ROWS.event, count=counts), COVARIATES
    repeated = bl.Lifetimes(ROWS.time[kept], ROWS.event[kept]), COVARIATES.iloc[kept]
    fits = [
        bl.fit(x, "weibull", formula="dose + site", covariates=c) for x, c in (counted, repeated)
    ]
    for unit in (None, {"site": "west"}):
        assert_allclose(*(f.predict("cdf", 9, covariates=unit, average=True) for f in fits), 1e-4)
    assert_allclose(*(each.forecast([5, 50]) for each in fits), rtol=1e-4)


def test_a_posterior_answers_from_its_draws(posterior):
    draws = draws_of(posterior)
    west, north = (row_laws(draws, COVARIATES.assign(site=x)) for x in ("west", "north"))
    gaps = (west.sf(30) - north.sf(30)).mean(axis=1)
    arms = {"covariates": {"site": "west"}, "versus": {"site": "north"}, "average": True}
    expected = [gaps.mean(), np.quantile(gaps, 0.1, method="inverted_cdf"), 1]
    found = posterior.contrast("survival", 30, level=0.9, side="lower", **arms)
    assert_allclose(found.iloc[0], expected, rtol=1e-8)
    assert posterior.derive(lambda p: [p["alpha"] > 1.5, p["beta"]]).iloc[0, 0] == pytest.approx(
        (draws["alpha"] > 1.5).mean()
    )
    ratio = np.quantile(np.exp(draws["time.dose"]), [0.5, 0.025, 0.975])
    assert_allclose(posterior.derive(lambda p: math.exp(p["time.dose"])).iloc[0], ratio, 1e-3)
    assert_allclose(posterior.ratios().iloc[0, :3], ratio, rtol=1e-3)


def test_a_posteriors_influence_is_that_of_reweighting_its_draws(posterior):
    draws, found = draws_of(posterior), posterior.influence()
    laws = row_laws(draws)
    logliks = np.where(ROWS.event, laws.logpdf(ROWS.time), laws.logsf(ROWS.time))
    less = np.exp(-1e-4 * (logliks - logliks.mean(axis=0)))
    for name, values in draws.items():
        slopes = (values.mean() - values @ less / less.sum(axis=0)) / 1e-4
        assert_allclose(found[name], slopes, atol=1e-3 * np.abs(slopes).max())
    assert np.corrcoef(found["time.dose"], posterior.mle.influence()["time.dose"])[0, 1] > 0.95


def test_a_posterior_is_checked_as_a_fit_is(posterior, fit):
    draws, ratios = draws_of(posterior), posterior.ratios()
    assert list(ratios)[3:] == ["prob_opposite", "units", "failures"]
    above = (draws["time.site[south]"] > 0).mean()
    assert ratios["prob_opposite"].iloc[1] == pytest.approx(min(above, 1 - above))
    with pytest.raises(ValueError, match="own intervals"):
        posterior.ratios(interval="wald")
    assert np.corrcoef(posterior.residuals("deviance"), fit.residuals("deviance"))[0, 1] > 0.95
    assert_allclose(bl.time_varying_effects(posterior), bl.time_varying_effects(fit), 1e-3)
    assert_allclose(bl.score(posterior, 30), bl.score(fit, 30), atol=0.02)
    [line] = bl.plot.survival(posterior, covariates=WEST, times=[10, 500], band=False).lines
    mean = posterior.predict("survival", [10, 500], covariates=WEST)["estimate"]
    assert_allclose(line.get_ydata(), mean, atol=0.01)


def test_ratios_have_the_p_values_of_their_intervals_and_the_levels_numbers(fit):
    found, wald = fit.ratios(), fit.ratios(interval="wald")
    assert list(found) == ["estimate", "lower", "upper", "p_value", "units", "failures"]
    without = bl.fit(ROWS, "weibull", formula="site", covariates=COVARIATES)
    assert found["p_value"].iloc[0] == pytest.approx(
        bl.likelihood_ratio(without, fit).p_value, 1e-3
    )
    assert_allclose(wald["p_value"], 2 * stats.norm.sf(abs(fit.params / fit.se))[2:])
    for interval, table in (("profile", found), ("wald", wald)):
        ends = fit.ratios(1 - table["p_value"].iloc[1], interval=interval).iloc[1, 1:3]
        assert np.abs(ends - 1).min() < 1e-3
    rows = [ROWS.count > 0, COVARIATES.site == "south", COVARIATES.site == "west"]
    assert found.iloc[:, 4:].values.tolist() == [[x.sum(), ROWS.event[x].sum()] for x in rows]
    abrupt = bl.fit(ROWS, bl.shifted("exponential"), formula="dose", covariates=COVARIATES)
    ends = abrupt.ratios(1 - abrupt.ratios()["p_value"].item()).iloc[0, 1:3]
    assert np.abs(ends - 1).min() < 1e-3
    held = bl.fit(ROWS, "weibull", formula="dose", covariates=COVARIATES, fixed={"time.dose": 0.1})
    assert held.ratios()["p_value"].isna().all()


def test_a_posteriors_forecast_is_that_of_a_simulation(posterior):
    laws, rng = row_laws(draws_of(posterior), COVARIATES[~ROWS.event]), np.random.default_rng(0)
    chances = 1 - laws.sf(90) / laws.sf(70)
    counts = (rng.random((20, *chances.shape)) < chances).sum(axis=-1)
    expected = [chances.sum(axis=1).mean(), *np.quantile(counts, [0.1, 0.9])]
    assert_allclose(posterior.forecast(20, level=0.8).iloc[0], expected)


def test_a_function_for_single_numbers_is_not_run_on_arrays(fit):
    def largest(p):
        return np.max([p["time.site[south]"], p["time.site[west]"]])

    def plain(p):
        return np.maximum(p["time.site[south]"], p["time.site[west]"])

    assert_allclose(fit.derive(largest), fit.derive(plain), rtol=1e-4)
    named = fit.derive(lambda p: {"shape": p["alpha"], "scale": p["beta"]}, interval="wald")
    assert list(named.index) == ["shape", "scale"]
    assert_allclose(named["upper"] - named["estimate"], 1.959964 * fit.se[:2], rtol=1e-3)


@pytest.mark.parametrize("horizon", [1e-4, 0.3, 2, 30])
def test_a_count_has_the_law_of_its_units_sum(horizon):
    ages = np.r_[np.linspace(0, 0.3, 60), np.linspace(2, 5, 12)]
    fit = bl.fit(bl.Lifetimes(ages, 0 * ages), "weibull", fixed={"alpha": 3, "beta": 3})
    chances = 1 - fit.law.sf(ages + horizon) / fit.law.sf(ages)
    moments = Survivors(fit.problem, 0, horizon).moments(fit.params)[None]
    found = [count_cdf(moments, count).item() for count in range(73)]
    exact = np.cumsum(reduce(np.convolve, np.column_stack([1 - chances, chances])))
    assert_allclose(found, exact, atol=3e-3)
    assert_allclose(fit.forecast(horizon).iloc[0, 1:], np.searchsorted(exact, [0.025, 0.975]))


def test_a_forecast_allows_for_the_parameters_uncertainty():
    fleet = bl.Lifetimes([0.2, 0.5, 0.7, 0.9, 1], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 1e6])
    found = bl.fit(fleet, "exponential").forecast([0, 100])
    # Jeffreys' prior makes the count negative binomial; at the estimate alone it is 400 ± 39.
    assert_allclose(found.loc[100], [400, *stats.nbinom.ppf([0.025, 0.975], 4.4, 1 / 101)], 0.04)
    assert found.loc[0].tolist() == [0, 0, 0]


def test_a_members_forecast_uses_what_is_known_of_its_partner():
    pairs = data("kidney_pairs")
    fit = bl.fit(pairs, "bge", fixed={"alpha1": 0.5, "alpha2": 0.7, "alpha3": 1, "lam": 0.01})
    expected = 0
    for (own, other), (ended, failed) in zip(pairs.time, pairs.event, strict=True):
        state = "failed" if failed else "survived"
        now, then = fit.law.conditional_sf([own, own + 50], other, member=0, other=state)
        expected += 0 if ended else 1 - then / now
    assert fit.forecast(50).loc[(0, 50), "estimate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.predict("mean", average=True, side="left"), "side"),
        (lambda f: f.predict("mean", average=True, interval="walt"), "Did you mean 'wald'"),
        (
            lambda f: f.predict("mean", average=True, covariates={"site": "west", "Dose": 1}),
            "Did you mean 'dose'",
        ),
        (lambda f: f.contrast("mean", covariates=WEST, versus=NORTH, kind="odds"), "kind"),
        (lambda f: f.contrast("mean", covariates=COVARIATES, versus=COVARIATES[:2]), "as many"),
        (lambda f: f.derive(lambda p: None), "must return numbers"),
        (lambda f: f.derive(lambda p: p["alfa"]), "alfa"),
        (lambda f: f.forecast(-1), "none negative"),
        (lambda f: f.forecast(1, member=1), "for pairs"),
        (lambda f: bl.fit([1, 2], "weibull").forecast(1), "No unit is still running"),
        (lambda f: bl.fit([1, 2], "weibull").ratios(), "no formula"),
    ],
)
def test_bad_questions(fit, ask, message):
    with pytest.raises((ValueError, TypeError, KeyError), match=message):
        ask(fit)

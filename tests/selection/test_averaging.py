"""Averages of models, and the draws of fits, posteriors and averages."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import data, regression_sample
from scipy import integrate, optimize, stats

import bayeslife as bl

ROWS, UNITS = regression_sample(120)
UNIT, OTHER = {"dose": 2.0}, {"dose": 8.0}
TIMES = stats.lognorm(0.7).ppf((np.arange(60) + 0.5) / 60) + np.linspace(0, 1, 60)


@pytest.fixture(scope="module")
def fits():
    return [bl.fit(ROWS, x, formula="dose", covariates=UNITS) for x in ("weibull", "loglogistic")]


@pytest.fixture(scope="module")
def posteriors():
    return [bl.sample(TIMES, x, random_seed=1, progressbar=False) for x in ("gamma", "lognormal")]


def estimate(answer, *arguments, **options):
    return answer(*arguments, interval="none", **options)["estimate"].to_numpy()


def test_every_estimate_is_of_the_averaged_curve(fits):
    both, weights = bl.average(fits, [3, 7]), np.array([0.3, 0.7])

    def mixed(method, t, dose=2.0):
        laws = (
            law(alpha, 0, beta * np.exp(slope * dose))
            for law, (alpha, beta, slope) in zip(
                (stats.weibull_min, stats.fisk), (fit.params for fit in fits), strict=True
            )
        )
        return weights @ [getattr(law, method)(t) for law in laws]

    at, options = np.array([20.0, 400]), {"covariates": UNIT}
    assert_allclose(estimate(both.predict, "survival", at, **options), mixed("sf", at))
    assert_allclose(estimate(both.predict, "cumhazard", at, **options), -np.log(mixed("sf", at)))
    hazards = mixed("pdf", at) / mixed("sf", at)
    assert_allclose(estimate(both.predict, "hazard", at, **options), hazards)
    found = estimate(both.predict, "survival", 400, given=100, **options)
    assert_allclose(found, mixed("sf", 400) / mixed("sf", 100))
    ages = estimate(both.predict, "quantile", [0.1, 0.9], covariates={"dose": [2.0, 8.0]})
    assert_allclose([mixed("cdf", ages[:2]), mixed("cdf", ages[2:], 8)], [[0.1, 0.9]] * 2)
    [age] = estimate(both.predict, "quantile", 0.5, average=True, given=60)
    alive = [np.mean([mixed("sf", t, dose) for dose in UNITS.dose]) for t in (age, 60)]
    assert_allclose(alive[0] / alive[1], 0.5)
    found = estimate(both.contrast, "hazard", at, versus=OTHER, kind="ratio", **options)
    assert_allclose(found, hazards * mixed("sf", at, 8) / mixed("pdf", at, 8))
    table = both.life_table([0, 50, 100], **options)
    assert_allclose(table["survivors"], 1e5 * mixed("sf", table.index.to_numpy()))


def test_the_bounds_have_the_weighted_mean_of_the_tail_areas(fits):
    both, options = bl.average(fits, [0.8, 0.2]), {"covariates": UNIT}

    def tail(fit, value):
        def miss(root):
            side, level = "upper" if root > 0 else "lower", stats.norm.cdf(abs(root))
            return (
                fit.predict("quantile", 0.9, level=level, side=side, **options)[side].item() - value
            )

        return stats.norm.cdf(optimize.brentq(miss, -7, 7.1, xtol=1e-3))

    for side, share in (("lower", 0.025), ("upper", 0.975)):
        bound = both.predict("quantile", 0.9, **options)[side].item()
        assert both.weights @ [tail(fit, bound) for fit in fits] == pytest.approx(share, abs=1e-3)
    for interval in (None, "wald"):
        asked = options | {"interval": interval, "side": "lower"}
        for same in (bl.average(fits, [1, 0]), bl.average([fits[0]] * 2)):
            assert_allclose(same.predict("rmst", 90, **asked), fits[0].predict("rmst", 90, **asked))


def test_akaike_weights_are_printed_and_used(fits):
    odds = np.exp((fits[1].aic - fits[0].aic) / 2)
    wanted = {"weibull": odds / (1 + odds), "loglogistic": 1 / (1 + odds)}
    assert bl.compare(fits)["weight"].to_dict() == pytest.approx(wanted)
    assert bl.average(fits).weights.to_dict() == pytest.approx(wanted)
    assert "2 fits, weighted by AIC" in repr(bl.average(fits))
    assert bl.average(fits, {"loglogistic": 3, "weibull": 1}).weights.tolist() == [0.25, 0.75]


def test_fits_are_stacked_nearly_as_by_refitting():
    rng, names = np.random.default_rng(3), ("weibull", "lognormal")
    times = np.append(rng.weibull(2, 40), rng.lognormal(0, 0.6, 40))
    held_out = [
        [bl.fit(np.delete(times, i), name).law.pdf(t) for name in names]
        for i, t in enumerate(times)
    ]
    best = optimize.minimize_scalar(
        lambda w: -np.log(np.dot(held_out, [w, 1 - w])).sum(), bounds=(0, 1)
    )
    assert 0.05 < best.x < 0.95
    found = bl.average([bl.fit(times, name) for name in names], "stacking").weights
    assert found["weibull"] == pytest.approx(best.x, abs=0.02)
    twice = [bl.Lifetimes(times, count=np.full(80, 2)), np.tile(times, 2)]
    weights = [bl.average([bl.fit(x, name) for name in names], "stacking").weights for x in twice]
    assert_allclose(*weights, atol=1e-4)


def test_models_may_read_different_covariates(fits):
    site = bl.fit(ROWS, "weibull", formula="site", covariates=UNITS)
    members, unit = [fits[0], site, bl.fit(ROWS, "weibull")], UNIT | {"site": "west"}
    own = [estimate(x.predict, "cdf", 30, covariates=unit) for x in members[:2]]
    found = estimate(bl.average(members, [1, 1, 1]).predict, "cdf", 30, covariates=unit)
    assert_allclose(found, (sum(own) + members[2].law.cdf(30)) / 3)
    arms = {"covariates": {"site": "west"}, "versus": {"site": "north"}, "average": True}
    found = estimate(bl.average(members, [1, 1, 2]).contrast, "rmst", 70, waning=(9, 20), **arms)
    assert_allclose(found, estimate(site.contrast, "rmst", 70, waning=(9, 20), **arms) / 4, 1e-6)


def test_a_new_group_matters_only_to_the_models_that_have_groups():
    plain = bl.fit(ROWS, "exponential")
    frail = bl.fit(ROWS, "weibull", formula={"hazard": "frailty(site)"}, covariates=UNITS)
    wanted = estimate(frail.predict, "cdf", 30, new_group=True) + plain.law.cdf(30)
    found = estimate(bl.average([plain, frail], [1, 1]).predict, "cdf", 30, new_group=True)
    assert_allclose(found, wanted / 2)


def test_a_forecast_mixes_the_counts(fits):
    each = pd.concat(fit.forecast(40) for fit in fits)
    found = bl.average(fits, [1, 1]).forecast(40).iloc[0]
    assert found["estimate"] == pytest.approx(each["estimate"].mean())
    assert (each.min() <= found).all() and (found <= each.max()).all()
    assert found["upper"] - found["lower"] >= (each["upper"] - each["lower"]).min()


def test_posteriors_are_averaged_by_their_draws(posteriors):
    both = bl.average(posteriors, "stacking")
    assert_allclose(both.weights, bl.compare(posteriors)["weight"][both.weights.index], atol=1e-4)
    assert_allclose(bl.average(posteriors).weights, bl.average([x.mle for x in posteriors]).weights)
    even, draws = bl.average(posteriors, [1, 1]), [x.draws("survival", 6, 4000) for x in posteriors]
    wanted = [np.mean(draws), *np.quantile(draws, [0.025, 0.975])]
    assert_allclose(even.predict("survival", 6).iloc[0], wanted, 0.03)


@pytest.mark.parametrize(
    ("weights", "message"),
    [("bic", "Unknown kind"), ([1], "needs 2"), ([1, -1], "not negative"), ({"a": 1}, "by name")],
)
def test_bad_weights_are_refused(fits, weights, message):
    with pytest.raises(ValueError, match=message):
        bl.average(fits, weights)


def test_what_cannot_be_averaged_is_refused(fits, posteriors):
    with pytest.raises(ValueError, match="differ in their data"):
        bl.average([fits[0], bl.fit(TIMES, "weibull")])
    with pytest.raises(TypeError, match="all fits or all posteriors"):
        bl.average([posteriors[0], posteriors[1].mle])
    with pytest.raises(ValueError, match="averaged survival curve"):
        bl.average([bl.fit(data("nfl"), "marshall-olkin-exponential")]).predict("kendall-tau")


def test_each_family_can_have_its_usual_effect():
    spline, odds = bl.family("spline", k=1), bl.family("spline", k=1, scale="odds")
    usual = {"lognormal": "time", "gompertz": "hazard", spline: "hazard", odds: "gamma0"}
    usual |= {bl.cured("gamma"): "time", bl.cured("gompertz"): "latency"}
    table = bl.compare(ROWS, list(usual), formula={"usual": "dose"}, covariates=UNITS)
    for family, target in usual.items():
        row = bl.compare(ROWS, [family], formula={target: "dose"}, covariates=UNITS)
        assert table.loc[row.index[0], "aic"] == pytest.approx(row["aic"].item())


def test_a_fits_draws_have_its_errors_and_belong_together(fits, tmp_path):
    fit, units = fits[0], {"covariates": {"dose": [2.0, 8.0]}}
    draws = fit.draws("quantile", [0.1, 0.5], 4000, **units)
    assert dict(draws.sizes) == {"chain": 1, "draw": 4000, "row": 2, "probability": 2}
    wald = fit.predict("quantile", [0.1, 0.5], interval="wald", **units)
    assert_allclose(draws.quantile([0.5, 0.025, 0.975], "draw").values.reshape(3, 4).T, wald, 0.05)
    gap = fit.draws("quantile", 0.5, 4000, covariates=UNIT, versus=OTHER)
    assert_allclose(gap.squeeze(), (draws.sel(row=0) - draws.sel(row=1))[0, :, 1])
    own = fit.draws("quantile", [0.1, 0.5], 4000, paired=True, **units)
    assert_allclose(own[0], np.diagonal(draws[0], axis1=1, axis2=2))
    fit.save(tmp_path / "fit.nc")
    assert_allclose(
        bl.load(tmp_path / "fit.nc").draws("quantile", [0.1, 0.5], 4000, **units), draws
    )
    assert not np.allclose(fit.draws("quantile", [0.1, 0.5], 4000, random_seed=1, **units), draws)
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        fit.draws("survival", np.arange(200), 10**6, covariates=UNIT)


def test_separate_fits_draw_independently():
    first, second = (bl.fit(x * TIMES, "weibull").draws("mean").squeeze() for x in (1, 2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1
    arms = ([bl.fit(x * TIMES, name) for name in ("weibull", "lognormal")] for x in (1, 2))
    first, second = (bl.average(each, [1, 1]).draws("quantile", 0.999).squeeze() for each in arms)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.1


def test_a_poor_normal_law_is_told():
    with pytest.warns(bl.FitWarning, match="poor match.*deviances differ"):
        bl.fit(bl.Lifetimes([3, 5, 9], [1, 1, 0], count=[1, 1, 50]), "lognormal").draws("cdf", 20)
    with pytest.warns(bl.FitWarning, match="poor match.*cured is not regular"):
        bl.fit(TIMES, bl.cured("weibull")).draws("cdf", 2)


def test_a_posteriors_draws_are_its_own(posteriors):
    posterior = posteriors[1]
    draws, own = posterior.draws("quantile", 0.5, 4000), posterior.idata["posterior"]["mu"]
    assert_allclose(draws.squeeze(), np.exp(own))
    thinned = posterior.draws("mean")
    assert thinned.shape == (own.sizes["chain"], 1000 // own.sizes["chain"])
    assert az.summary(thinned.to_dataset()).loc["mean", "r_hat"] < 1.02
    with pytest.warns(bl.FitWarning, match="only 4000 draws"):
        assert posterior.draws("mean", n=5000).size == 4000


def test_a_posterior_extrapolates_draw_by_draw(posteriors):
    posterior, table = posteriors[1], {"age": [0, 62], "hazard": [0.02, 0.1]}
    options = {"given": 1, "discount": 0.035, "background": table, "age": 60}
    draws = posterior.draws("rmst", 9, 4000, **options).to_numpy().ravel()
    mu, sigma = (posterior.idata["posterior"][x].to_numpy()[0, 0] for x in ("mu", "sigma"))
    law = stats.lognorm(sigma, 0, np.exp(mu))

    def worth(t):
        others = 0.02 * np.clip(t - 1, 0, 1) + 0.1 * max(t - 2, 0)
        return law.sf(max(t, 1)) / law.sf(1) * np.exp(-others) * 1.035**-t

    assert draws[0] == pytest.approx(integrate.quad(worth, 0, 9, points=[1, 2])[0])
    wanted = [draws.mean(), *np.quantile(draws, [0.025, 0.975])]
    assert_allclose(posterior.predict("rmst", 9, **options).iloc[0], wanted, 1e-3)


def test_an_average_draws_each_model_by_its_weight(fits):
    both = bl.average(fits, [1, 3])
    draws = both.draws("survival", 300, covariates=UNIT).squeeze()
    assert (draws.model == "weibull").sum() == 250
    wanted = both.predict("survival", 300, covariates=UNIT, interval="wald")["upper"]
    assert_allclose(draws.quantile(0.975), wanted, 0.1)


def test_draws_for_each_member_of_a_pair():
    draws = bl.fit(data("nfl"), "marshall-olkin-exponential", fixed={"lam2": 0.01}).draws(
        "mean", n=9
    )
    assert dict(draws.sizes) == {"chain": 1, "draw": 9, "member": 2}


def test_an_average_is_plotted_and_scored(fits):
    both = bl.average([*fits, bl.fit(ROWS, "gamma")], [1, 1, 1])
    options, at = {"covariates": {"dose": [2.0, 8.0]}}, [20, 60, 200]
    for plot in (bl.plot.survival, bl.plot.hazard):
        lines = plot({"all": both, "one": fits[0]}, times=at, band=False, **options).lines
        wanted = estimate(both.predict, plot.__name__, at, **options)
        assert_allclose(np.ravel([line.get_ydata()[-3:] for line in lines[:2]]), wanted)
        assert lines[0].get_label() == "all: dose = 2"
    [band] = bl.plot.cdf(both, covariates=UNIT, times=at).collections
    upper = both.predict("cdf", 200, covariates=UNIT)["upper"]
    assert_allclose(band.get_paths()[0].vertices[:, 1].max(), upper, 1e-3)
    assert_allclose(bl.score(bl.average(fits, [0, 1]), 30), bl.score(fits[1], 30))
    plt.close("all")

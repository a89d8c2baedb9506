"""Covariates by formula."""

import numpy as np
import pandas as pd
import pytest
from cases import SHOCKS
from numpy.testing import assert_allclose
from samples import regression_sample
from scipy import optimize, stats

import bayeslife as bl

ROWS, TABLE = regression_sample()


def fit(formula, family="weibull", covariates=TABLE, **options):
    return bl.fit(ROWS, family, formula=formula, covariates=covariates, **options)


def test_known_effects_are_recovered_under_their_names():
    result = fit("dose + site")
    truth = {
        "alpha": 1.5,
        "beta": 50,
        "time.dose": -0.1,
        "time.site[south]": 0,
        "time.site[west]": 0.5,
    }
    assert list(result.params.index) == list(truth)
    assert (abs(result.params - pd.Series(truth)) < 3 * result.se).all()


def test_weibull_is_both_accelerated_and_proportional():
    time, hazard, scale = (fit({target: "dose"}) for target in ("time", "hazard", "beta"))
    assert_allclose([hazard.loglik, scale.loglik], time.loglik, atol=1e-7)
    assert hazard.params["hazard.dose"] == pytest.approx(
        -time.params["alpha"] * time.params["time.dose"], rel=1e-5
    )
    assert_allclose(scale.se, time.se, rtol=1e-3)


@pytest.mark.slow
def test_several_targets_match_a_direct_maximisation():
    """A log-normal baseline cannot absorb a shift of the covariates on the hazard."""

    def negated(x):
        law = stats.lognorm(np.exp(x[1] + x[2] * (TABLE.site == "west")), scale=np.exp(x[0]))
        ratio, logsf = np.exp(x[3] * TABLE.dose), law.logsf(ROWS.time)
        return -np.sum(ROWS.event * (np.log(ratio) + law.logpdf(ROWS.time) - logsf) + ratio * logsf)

    direct = optimize.minimize(
        negated,
        [3, 0, 0, 0],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-9, "maxfev": 4000},
    )
    result = fit({"sigma": "I(site == 'west')", "hazard": "dose"}, "lognormal")
    assert result.loglik == pytest.approx(-direct.fun, abs=1e-6)
    steps = 1e-3 * np.eye(4)
    hessian = [
        [
            sum(s * t * negated(direct.x + s * a + t * b) for s in (1, -1) for t in (1, -1)) / 4e-6
            for a in steps
        ]
        for b in steps
    ]
    assert_allclose(
        result.se / [1, result.params["sigma"], 1, 1],
        np.sqrt(np.diag(np.linalg.inv(hessian))),
        rtol=2e-3,
    )


@pytest.mark.parametrize(
    "family",
    [
        "gompertz",
        "gen-gompertz",
        "lognormal",
        pytest.param("bs-skew-laplace", marks=pytest.mark.slow),
        "gld-fmkl",
    ],
)
@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
def test_the_covariates_units_and_origin_do_not_matter(family):
    plain, moved = (
        fit("dose", family),
        fit("dose", family, TABLE.assign(dose=1e6 * (TABLE.dose + 300))),
    )
    assert moved.loglik == pytest.approx(plain.loglik, abs=1e-4)
    assert moved.params["time.dose"] * 1e6 == pytest.approx(
        plain.params["time.dose"], abs=3e-3 if "laplace" in family else 1e-5
    )
    assert plain.params["time.dose"] == pytest.approx(-0.1, abs=0.05)


def test_interactions_and_transforms_carry_over_to_new_data():
    result = fit("scale(np.log(dose)) * site + I(dose ** 2)")
    by_hand = TABLE.assign(log_dose=np.log(TABLE.dose), square=TABLE.dose**2)
    twin = fit("log_dose * site + square", covariates=by_hand)
    new = by_hand.iloc[[5, 2]]
    predicted = result.predict("survival", [10, 30], covariates=new[["dose", "site"]])
    assert_allclose(
        predicted["estimate"],
        twin.predict("survival", [10, 30], covariates=new)["estimate"],
        rtol=1e-5,
    )
    assert predicted.index.tolist() == [(5, 10), (5, 30), (2, 10), (2, 30)]


def test_a_categoricals_first_level_is_the_baseline():
    table = TABLE.assign(site=pd.Categorical(TABLE.site, ["west", "north", "south", "unused"]))
    result = fit("site", covariates=table)
    assert list(result.params.index[2:]) == ["time.site[north]", "time.site[south]"]
    new = {"site": "south"}
    assert_allclose(
        result.predict("mean", covariates=new)["estimate"],
        fit("site").predict("mean", covariates=new)["estimate"],
        rtol=1e-5,
    )


def test_a_coefficient_can_be_fixed_and_profiled():
    full = fit("dose + site")
    lower = full.confint().loc["time.dose", "lower"]
    assert fit("dose + site", fixed={"time.dose": lower}).loglik == pytest.approx(
        full.loglik - 1.92073, abs=1e-3
    )
    assert fit("dose + site", fixed={"time.dose": 0}).loglik == pytest.approx(fit("site").loglik)


def test_pairs_on_a_common_clock():
    rng = np.random.default_rng(1)
    law, table = bl.family("bge2")(**SHOCKS, theta=3), pd.DataFrame({"x": rng.normal(size=400)})
    factor = np.exp(0.4 * table.x.to_numpy())
    pairs = law.rvs(400, rng) * factor[:, None]
    result = bl.fit(pairs, "bge2", formula="x", covariates=table)
    assert result.params["time.x"] == pytest.approx(0.4, abs=3 * result.se["time.x"])
    held = bl.fit(pairs, "bge2", formula="x", covariates=table, fixed=law.params | {"time.x": 0.4})
    densities = 2 - (pairs[:, 0] == pairs[:, 1])
    assert held.loglik == pytest.approx(
        bl.loglik(law, pairs / factor[:, None]) - densities @ np.log(factor)
    )
    predicted = held.predict("survival", [1, 2], covariates={"x": 1.0})["estimate"].item()
    assert predicted == pytest.approx(law.sf(np.array([1, 2]) / np.exp(0.4)))


@pytest.mark.parametrize(
    ("formula", "covariates", "message"),
    [
        (
            "dose",
            TABLE.assign(dose=TABLE.dose.mask(TABLE.index == 7)),
            "'dose' is missing in row 7",
        ),
        ("dose + twice", TABLE.assign(twice=2 * TABLE.dose + 1), "'dose', 'twice' are collinear"),
        ("one", TABLE.assign(one=1), "constant"),
        ("log(dose - 5)", TABLE, "not finite"),
        ("dos", TABLE, "Did you mean 'dose'"),
        ({"hazzard": "dose"}, TABLE, "Did you mean 'hazard'"),
        ("dose", TABLE[:10], "10 rows but the data have 300"),
        ("dose", None, "go together"),
        ("0 + site", TABLE, "intercept"),
        ("y ~ dose", TABLE, "right-hand side"),
        ("dose +", TABLE, "cannot be read"),
        ("(dose | site)", TABLE, r"bayeslife\.sample"),
        ("print(dose)", TABLE, "not among the allowed"),
        ("I(np.save('x', dose))", TABLE, "not among the allowed"),
        ("{eval('dose')}", TABLE, "not among the allowed"),
    ],
)
def test_bad_formulas_and_covariates(formula, covariates, message):
    with pytest.raises(ValueError, match=message):
        fit(formula, covariates=covariates)


def test_new_data_are_checked():
    result = fit("dose + site")
    for new, message in (
        ({"dose": 1, "site": "east"}, "not seen.*'east'"),
        ({"dose": 1}, "'site'"),
        (None, "pass covariates="),
    ):
        with pytest.raises(ValueError, match=message):
            result.predict("mean", covariates=new)


def test_a_mistyped_level_is_pointed_out():
    with pytest.warns(bl.FitWarning, match="'West'"):
        fit("site", covariates=TABLE.assign(site=TABLE.site.mask(TABLE.index < 4, "West")))


YEAR = np.repeat(np.arange(2015, 2021), 20)
BY_YEAR = np.round(10 * np.random.default_rng(0).weibull(2, 120) * np.exp(-0.05 * (YEAR - 2015)), 2)


def by_year(family, target="time", year=YEAR, **options):
    return bl.fit(BY_YEAR, family, formula={target: "year"}, covariates={"year": year}, **options)


def test_a_calendar_year_on_the_hazard_matches_survreg():
    result = by_year("weibull", "hazard")
    survival = result.predict("survival", 8, covariates={"year": 2018})["estimate"].item()
    assert survival == pytest.approx(0.451785, abs=1e-6)
    alpha, beta, slope = result.params
    assert np.exp(-np.exp(alpha * np.log(8 / beta) + slope * 2018)) == pytest.approx(survival)


@pytest.mark.parametrize("name", ["lam", "gamma"])
def test_profiles_of_parameters_at_a_distant_zero(name):
    """Gompertz's rates at year 0 are some 1e-60, and their intervals span 70 powers of ten."""
    result = by_year("gompertz")

    def negated(x, end):
        slope, other = x[0] / 2018, np.exp(x[1])
        held = np.exp(np.log(end) - x[0])
        lam, gamma = (held, other) if name == "lam" else (other, held)
        clock = np.exp(-slope * (YEAR - 2018))
        law = stats.gompertz(lam / gamma, scale=1 / (gamma * clock))
        return -law.logpdf(BY_YEAR).sum()

    for end in result.confint().loc[name]:
        best = optimize.minimize(negated, [np.log(end) + 2.5, -2.5], (end,), "Nelder-Mead")
        assert result.loglik + best.fun == pytest.approx(1.92073, abs=1e-3)
        assert by_year("gompertz", fixed={name: end}).loglik == pytest.approx(-best.fun, abs=1e-3)


def test_parameters_that_overflow_at_zero_are_named_and_spoil_nothing_else():
    with pytest.warns(bl.FitWarning, match="beta cannot be held in a float"):
        far = by_year("weibull", year=YEAR + 1e5)
    assert_allclose(far.summary().drop("beta"), by_year("weibull").summary().drop("beta"), 1e-4)
    assert far.summary().loc["beta"].drop("estimate").isna().all()
    with pytest.raises(bl.NoEstimateError, match="beyond the range"):
        _ = far.law
    with pytest.raises(bl.DataError, match="so far from the data"):
        far.predict("mean", covariates={"year": 0})


@pytest.mark.filterwarnings("error::bayeslife.FitWarning")
def test_a_zero_that_matters_is_pointed_out_if_it_is_far_away():
    with pytest.warns(bl.FitWarning, match="depends on where 'year' is zero"):
        by_year("lognormal", "hazard")
    assert not by_year("lognormal", "hazard", YEAR - 2014).notes


@pytest.mark.parametrize("target", ["time", "hazard"])
@pytest.mark.parametrize(("levels", "lost"), [("abc", ["c"]), ("bca", ["lam", "b", "c"])])
def test_a_group_without_failures_spoils_only_what_it_must(target, levels, lost):
    data = bl.Lifetimes(np.r_[1:11, np.arange(1, 11) / 2, [10] * 10], [1] * 20 + [0] * 10)
    table = {"g": np.repeat(list(levels), 10)}
    with pytest.warns(bl.FitWarning, match="runs to a limit"):
        result = bl.fit(data, "exponential", formula={target: "g"}, covariates=table)
    lost = [name if name == "lam" else f"{target}.g[{name}]" for name in lost]
    assert result.at_boundary == list(result.se.index[result.se.isna()]) == lost
    survival = result.predict("survival", 5, covariates={"g": levels[0]})["estimate"].item()
    assert survival == pytest.approx(np.exp(-5 * 10 / 55))
    assert "lam" in lost or result.se["lam"] == pytest.approx(10**0.5 / 55, rel=1e-4)


def test_one_survivor_in_a_level_of_its_own_is_a_limit_too():
    times = np.random.default_rng(1).weibull(20, 2000)
    data, table = bl.Lifetimes(times, np.arange(2000) > 0), {"odd": np.arange(2000) == 0}
    with pytest.warns(bl.FitWarning, match="runs to a limit"):
        assert bl.fit(data, "weibull", formula="odd", covariates=table).at_boundary == ["time.odd"]


def test_a_fit_whose_estimates_do_not_give_its_likelihood_is_refused(monkeypatch):
    from bayeslife.optimize.search import Solution

    true = Solution.values.fget
    monkeypatch.setattr(Solution, "values", property(lambda s: true(s) | {"alpha": 1.0}))
    with pytest.raises(bl.NoEstimateError, match="neither can be trusted"):
        by_year("weibull")


@pytest.mark.parametrize("survivors", [1e3, 1e6, 1e9])
def test_a_pilot_group_without_failures_beside_a_huge_fleet(survivors):
    times = np.r_[100 * np.random.default_rng(1).power(2, 30), 100, 100]
    data = bl.Lifetimes(times, np.arange(32) < 30, count=[1] * 30 + [survivors, 5])
    with pytest.warns(bl.FitWarning, match="runs to a limit"):
        result = bl.fit(data, "weibull", formula="pilot", covariates={"pilot": np.arange(32) == 31})
    assert result.at_boundary == ["time.pilot"]
    assert result.confint().loc["time.pilot", "upper"] == np.inf
    assert result.predict("survival", 100, covariates={"pilot": 1})["estimate"].item() > 1 - 1e-6


def test_a_rate_at_a_distant_zero_is_not_blamed_for_a_group_without_failures():
    table = {"year": YEAR, "spare": np.arange(120) % 10 == 0}
    data = bl.Lifetimes(BY_YEAR, ~table["spare"])
    for zero in (0, 4000):
        with pytest.warns(bl.FitWarning, match="runs to a limit"):
            result = bl.fit(data, "gompertz", formula=f"spare + I(year - {zero})", covariates=table)
        assert result.at_boundary == ["time.spare"]


@pytest.mark.filterwarnings("error::bayeslife.FitWarning")
def test_a_weibulls_scale_absorbs_a_factor_on_the_hazard():
    rows, covariates = regression_sample(60)
    on_time, on_hazard = (
        bl.fit(rows, "weibull", formula={target: "year"}, covariates={"year": 50 + covariates.dose})
        for target in ("time", "hazard")
    )
    assert on_hazard.params["beta"] == pytest.approx(on_time.params["beta"], rel=1e-3)


def with_a_code_for_missing(failed):
    rng = np.random.default_rng(1)
    x = rng.normal(size=1500)
    times, x[7] = 2 * np.exp(0.4 * x) * rng.weibull(1.5, 1500), 9999
    return bl.Lifetimes(times, (np.arange(1500) != 7) | failed), x


def test_an_outlying_covariate_that_the_sketch_misses():
    rows, x = with_a_code_for_missing(failed=True)
    fit = bl.fit(rows, "weibull", formula="x", covariates={"x": x})

    def loss(p):
        z = np.exp(p[0]) * (np.log(rows.time) - p[1] - p[2] * x / 1e4)
        return (np.exp(z) - p[0] - z + np.log(rows.time)).sum()

    assert fit.loglik == pytest.approx(-optimize.minimize(loss, [0, 0, 0]).fun, abs=1e-5)


def test_a_row_that_overflows_is_named():
    rows, x = with_a_code_for_missing(failed=False)
    with pytest.warns(bl.FitWarning, match="row 7 .* range of floats"):
        fit = bl.fit(rows, "weibull", formula="x", covariates={"x": x})
    assert not fit.converged
    assert "no maximum" not in " ".join(fit.notes)

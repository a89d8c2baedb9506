"""Conditional, discounted and waned answers with background mortality, against plain quadrature."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import data
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife.probability import adaptive

AGES = np.arange(0, 101, 5.0)
TABLE = pd.concat(
    pd.DataFrame({"age": AGES, "sex": sex, "hazard": 3e-4 + level * np.exp(0.09 * AGES)})
    for sex, level in (("f", 2e-5), ("m", 4e-5))
)
ARMS = {"covariates": {"arm": 1, "age": 61.5, "sex": "m"}}
CONTROL = ARMS["covariates"] | {"arm": 0}
LAWS = {
    "weibull": ({"alpha": 0.6, "beta": 8}, stats.weibull_min(0.6, 0, 8)),
    "lognormal": ({"mu": 1.5, "sigma": 1.1}, stats.lognorm(1.1, 0, np.exp(1.5))),
    "loglogistic": ({"alpha": 1.4, "beta": 5}, stats.burr12(1.4, 1, 0, 5)),
    "gamma": ({"alpha": 9, "lam": 1.2}, stats.gamma(9, 0, 1 / 1.2)),
}
SLOWER = 1.6


def known(family, params, unit=1.0):
    """A result whose parameters are all held, in which arm 1's times are `SLOWER`."""
    fixed = params | {"time.arm": np.log(SLOWER)}
    rows = bl.Lifetimes(unit * np.array([3.0, 4, 6, 7]), [1, 0, 1, 0])
    model = {"formula": "arm", "covariates": {"arm": [0, 1, 0, 1]}}
    return bl.fit(rows, family, fixed=fixed, **model)


def estimate(answer, *arguments, **options):
    return answer(*arguments, interval="none", **options)["estimate"].to_numpy()


def quad(function, lower, upper, *breaks):
    edges = np.unique(np.clip([lower, upper, *breaks], lower, upper))
    settings = {"epsabs": 1e-13, "epsrel": 1e-11, "limit": 200}
    return sum(integrate.quad(function, a, b, **settings)[0] for a, b in pairwise(edges))


def population(t, age=61.5, sex="m"):
    """The cumulative hazard, as the sum of the time in each band times its rate."""
    spent = np.clip(age + t, AGES, [*AGES[1:], np.inf]) - np.clip(age, AGES, [*AGES[1:], np.inf])
    return spent @ TABLE.loc[TABLE.sex == sex, "hazard"].to_numpy()


def curves(law, waning, background, given):
    """Each arm's survival function."""

    def log_hazard(t, factor):
        return law.logpdf(t / factor) - law.logsf(t / factor) - np.log(factor)

    @cache
    def waned(t):
        start, end = waning
        nodes, weights = np.polynomial.legendre.leggauss(30)
        u = start + (t - start) * (nodes + 1) / 2
        left = (end - u) / (end - start)
        hazards = np.exp(left * log_hazard(u, SLOWER) + (1 - left) * log_hazard(u, 1))
        return weights @ hazards * (t - start) / 2

    def accrued(t, arm):
        own = -law.logsf(t / SLOWER**arm)
        if arm and waning and t > waning[0]:
            later = law.logsf(waning[1]) - law.logsf(max(t, waning[1]))
            own = -law.logsf(waning[0] / SLOWER) + waned(min(t, waning[1])) + later
        return own + background * population(t)

    return [lambda t, x=x: np.exp(accrued(given, x) - accrued(max(t, given), x)) for x in (1, 0)]


@pytest.mark.sampled(5)
@pytest.mark.parametrize(
    ("name", "waning", "background", "given"),
    list(product(LAWS, [(3, 9), None], [True, False], [4.0, 0.0])),
)
def test_every_combination_agrees_with_quadrature(name, waning, background, given):
    fit, sides = known(name, LAWS[name][0]), curves(LAWS[name][1], waning, background, given)
    options = ARMS | {"versus": CONTROL, "waning": waning, "given": given or None}
    options |= {"background": TABLE if background else None}
    breaks = [3, 4, 9, *(AGES - 61.5), 100, 1e3]

    def check(quantity, at, of_curve, rtol=1e-8, **more):
        found = estimate(fit.contrast, quantity, at, kind="ratio", **options, **more)
        assert_allclose(found, of_curve(sides[0]) / of_curve(sides[1]), rtol)

    def area(alive, lower, upper, rate):
        return quad(lambda t: alive(t) * (1 + rate) ** (lower - t), lower, upper, *breaks)

    for t in (2.0, 5.0, 30.0):
        check("survival", t, lambda alive, t=t: alive(t))
    check("hazard", 6, lambda alive: np.log(alive(6 - 1e-4) / alive(6 + 1e-4)), 1e-6)
    check("quantile", 0.4, lambda alive: optimize.brentq(lambda t: alive(t) - 0.6, 0, 99))
    check("rmst", 40, lambda alive: area(alive, 0, 40, 0))
    check("rmst", 40, lambda alive: area(alive, 0, 40, 0.035), discount=0.035)
    check("mean", None, lambda alive: area(alive, 0, 1e3, 0.035), discount=0.035)
    check("residual-life", 7, lambda alive: area(alive, 7, 1e3, 0.05) / alive(7), discount=0.05)
    check(
        "mean",
        None,
        lambda alive: (
            area(alive, 0, 1e3, 0) + quad(lambda x: alive(np.exp(x)) * np.exp(x), np.log(1e3), 80)
        ),
    )


@pytest.mark.parametrize("shape", [0.1, 0.5, 3, 300])
@pytest.mark.parametrize("scale", [1e-7, 1, 1e9])
def test_the_quadrature_needs_no_usual_shape_or_scale(shape, scale):
    law, horizons = (
        bl.family("weibull")(alpha=shape, beta=scale),
        scale * np.array([0.5, 1.01, 1e6]),
    )
    fit = bl.fit([scale], "weibull", fixed=law.params)
    assert_allclose(estimate(fit.predict, "rmst", horizons, background=0), law.rmst(horizons), 1e-8)
    slight = estimate(fit.predict, "mean", background=1e-40 / scale)
    assert_allclose(slight, law.mean(), 1e-8)


def test_tails_that_are_heavy_level_or_far():
    heavy = bl.fit([1.0], "loglogistic", fixed={"alpha": 0.9, "beta": 1})
    assert estimate(heavy.predict, "mean", given=2) == np.inf
    wanted = quad(lambda t: 1.05**-t / (1 + t**0.9), 0, 2e3, 1, 10, 100)
    assert_allclose(estimate(heavy.predict, "mean", discount=0.05), wanted)
    far = bl.fit([1.0], "exponential", fixed={"lam": 1})
    assert_allclose(estimate(far.predict, "survival", [5, 802], given=800), [1, np.exp(-2)])
    assert_allclose(
        estimate(far.predict, "quantile", [0, 0.5, 1], given=800), [800, 800 + np.log(2), np.inf]
    )
    assert_allclose(estimate(far.predict, "mean", given=800), 801)
    assert_allclose(
        estimate(far.predict, "cdf", 1e-30, background=TABLE[:21], age=70.3), 1.01119e-30, 1e-5
    )
    level = bl.fit([1.0], bl.cured("exponential"), fixed={"lam": 1, "cured": 0.6})
    assert estimate(level.predict, "quantile", 0.5, given=1) == np.inf
    assert_allclose(estimate(level.predict, "mean", background=0.1), 0.6 / 0.1 + 0.4 / 1.1)
    levelling = bl.family("gompertz")(lam=0.1, gamma=-1)
    assert estimate(level.predict, "mean", background=levelling, age=0) == np.inf


def test_values_on_the_whole_line_and_after_a_threshold():
    fit = bl.fit([-1.0, 2], "skew-laplace", fixed={"mu": 0.5, "sigma": 1, "lam": 0.3})
    law = fit.law
    wanted = -2 + law.residual_life(-2)
    assert_allclose(estimate(fit.predict, "mean", given=-2), wanted)
    assert_allclose(estimate(fit.predict, "quantile", 0.1, given=-2), law.isf(0.9 * law.sf(-2)))
    above = quad(lambda t: law.sf(t) * np.exp(-0.2 * t), 0, 200, 0.5)
    assert_allclose(estimate(fit.predict, "mean", background=0.2), above - quad(law.cdf, -60, 0))
    late = known(bl.shifted("exponential"), {"lam": 0.5, "threshold": 2})
    found = estimate(late.contrast, "rmst", 9, **ARMS, versus=CONTROL, waning=(4, 4), kind="ratio")
    until = 3.2 + (1 - np.exp(-0.25)) * 3.2
    treated = until + np.exp(-0.25) * 2 * (1 - np.exp(-2.5))
    assert_allclose(found, treated / (2 + 2 * (1 - np.exp(-3.5))))


def test_each_row_has_its_own_age_sex_and_time():
    fit, law = known("weibull", LAWS["weibull"][0]), LAWS["weibull"][1]
    units = pd.DataFrame(
        {"arm": [0, 1, 1], "age": [30, 61.5, 103], "sex": [*"fmf"], "seen": [0, 2, 1]}
    )
    times = np.array([20, 6, 3.0])

    def alive(t):
        others = [population(*each) for each in zip(t, units.age, units.sex, strict=True)]
        return law.sf(t / SLOWER**units.arm) * np.exp(-np.array(others))

    options = {"covariates": units, "background": TABLE}
    paired = fit.predict("survival", times, paired=True, given="seen", **options)
    with pytest.warns(bl.FitWarning, match="given= and covariates"):
        fit.predict(
            "mean", covariates=units.set_axis([*"abc"]), given=units.seen.set_axis([*"cba"])
        )
    by_name = fit.predict("survival", "age", paired=True, **options)
    assert by_name.index.get_level_values("time").tolist() == units.age.tolist()
    assert paired.index.tolist() == [(0, 20), (1, 6), (2, 3)]
    assert_allclose(paired["estimate"], alive(times) / alive(units.seen))
    together = estimate(fit.predict, "survival", 6, average=True, given=2, **options)
    assert_allclose(together, alive(np.full(3, 6)).sum() / alive(np.full(3, 2)).sum())
    [median] = estimate(fit.predict, "quantile", 0.5, average=True, **options)
    assert_allclose(alive(np.full(3, median)).mean(), 0.5)
    plain = bl.fit([1.0], "weibull", fixed=LAWS["weibull"][0])
    assert_allclose(
        estimate(plain.predict, "survival", 6, given=[1, 2]), law.sf(6) / law.sf([1, 2])
    )
    assert_allclose(estimate(plain.predict, "survival", 20, **options)[0], alive(times)[0])


def test_a_population_of_arms_wanes_unit_by_unit():
    fit = known("lognormal", LAWS["lognormal"][0])
    units = pd.DataFrame({"age": [40, 70, 70], "sex": [*"ffm"]})
    options = {"background": TABLE, "waning": (1, 4), "discount": 0.03}
    options |= {"covariates": units.assign(arm=1), "versus": units.assign(arm=0)}
    each = estimate(fit.contrast, "rmst", 30, **options)
    assert_allclose(estimate(fit.contrast, "rmst", 30, average=True, **options), each.mean())


def test_every_form_of_one_background_gives_one_answer():
    fit, deaths = known("gamma", LAWS["gamma"][0]), bl.family("gompertz")(lam=4e-5, gamma=0.09)
    men = TABLE[TABLE.sex == "m"].drop(columns="sex")
    chances = men.assign(hazard=-np.expm1(-5 * men.hazard)).set_axis(["Age", "qx"], axis=1)
    closed = pd.concat([chances, pd.DataFrame({"Age": [105], "qx": [1]})])
    coded = TABLE.assign(sex=TABLE.sex.map({"f": "1", "m": "2"})).sample(frac=1, random_state=0)

    def life(background, **options):
        unit = ARMS["covariates"] | options.pop("unit", {})
        return estimate(fit.predict, "mean", covariates=unit, background=background, **options)

    for same in (men.to_dict("list"), chances, closed, men.set_index("age")):
        assert_allclose(life(same), life(TABLE))
    assert_allclose(life(coded, unit={"sex": 2.0}), life(TABLE))
    assert_allclose(life(TABLE, unit={"age": 5}, age=61.5), life(TABLE))
    fitted = bl.fit([70.0], "gompertz", fixed=deaths.params).life_table(np.arange(50, 110, 0.25))
    assert_allclose(life(fitted), life(deaths), 1e-5)
    days = known("gamma", {"alpha": 9, "lam": 1.2 / 365}, unit=365)
    table = TABLE.assign(age=365 * TABLE.age, hazard=TABLE.hazard / 365)
    found = estimate(days.predict, "mean", **ARMS, background=table, age=61.5 * 365)
    assert_allclose(found, 365 * life(TABLE))


def test_causes_beside_a_background_and_after_a_time():
    family = bl.competing({"a": "weibull", "b": "exponential"})
    fixed = {"alpha_a": 0.5, "beta_a": 9, "lam_b": 0.1}
    fit, first = (
        bl.fit(bl.Lifetimes([1, 2], cause=[*"ab"]), family, fixed=fixed),
        stats.weibull_min(0.5, 0, 9),
    )
    for given, rate in product((0, 2), (None, 0.07)):
        others = 0.1 + (rate or 0)
        alive = first.sf(given) * np.exp(-others * given)
        wanted = quad(lambda t, x=others: first.pdf(t) * np.exp(-x * t), given, 12) / alive
        found = estimate(
            fit.predict, "incidence", [1e-9 * given, 12], cause="a", given=given, background=rate
        )
        assert_allclose(found, [0, wanted], 1e-7)
    without = estimate(fit.predict, "survival", 5, without="a", given=1, background=0.07)
    assert_allclose(without, np.exp(-0.17 * 4))


def test_pairs_that_have_survived():
    fit = bl.fit(data("nfl"), "marshall-olkin-weibull")
    law, ages, later = fit.law, np.array([3, 5]), np.array([8, 9])
    alive = law.sf(ages)
    assert_allclose(estimate(fit.predict, "survival", [[8, 4]], given=ages), law.sf([8, 5]) / alive)
    box = alive - law.sf([8, 5]) - law.sf([3, 9]) + law.sf(later)
    assert_allclose(estimate(fit.predict, "cdf", [later, [2, 9]], given=ages), [box / alive, 0])
    assert_allclose(
        estimate(fit.predict, "density", later, given=3), law.pdf(later) / law.sf([3, 3])
    )
    own = [3 + law.marginal(i).residual_life(3) for i in (0, 1)]
    assert_allclose(estimate(fit.predict, "mean", given=3), own)


def test_survivors_of_a_new_group_are_the_less_frail():
    rng, size = np.random.default_rng(0), 200
    rows = pd.DataFrame({"arm": np.arange(size) % 2, "g": np.arange(size) // 10})
    times = rng.exponential(1 / rng.gamma(2, 0.5, 20)[rows.g])
    fixed = {"lam": 0.3, "hazard.arm": -0.5, "hazard.g_variance": 0.5}
    fit = bl.fit(
        times, "exponential", formula={"hazard": "arm + frailty(g)"}, covariates=rows, fixed=fixed
    )
    options = {"covariates": {"arm": 1}, "new_group": True, "given": 1}

    def alive(accrued):
        return (1 + 0.5 * 0.3 * accrued) ** -2

    ratio = np.exp(-0.5)
    assert_allclose(
        estimate(fit.predict, "survival", 9, **options), alive(9 * ratio) / alive(ratio)
    )
    found = estimate(fit.contrast, "survival", 9, versus={"arm": 0}, waning=(2, 6), **options)
    waned = 2 * ratio + 4 * (1 - ratio) / 0.5 + 3
    assert_allclose(found, alive(waned) / alive(ratio) - alive(9) / alive(1), 1e-5)


def test_intervals_follow_from_those_of_the_only_parameter():
    fit = bl.fit(np.linspace(1, 9, 12), "exponential")
    rates = fit.summary().loc["lam", ["estimate", "upper", "lower"]].to_numpy(float)
    found = fit.predict("mean", discount=0.035, background=0.02)
    assert found.columns.name == "overall"
    assert_allclose(found.iloc[0], 1 / (rates + 0.02 + np.log(1.035)), 1e-4)
    assert_allclose(fit.predict("quantile", 0.5, given=3).iloc[0], 3 + np.log(2) / rates, 1e-4)
    alone = fit.predict("quantile", 0.5, given=3, interval="none")
    assert alone.isna().to_numpy().tolist() == [[False, True, True]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discount": 3.5}, "such as 0.035"),
        ({"discount": [0.1, 0.2]}, "one rate"),
        ({"waning": (9, 3)}, "starts to wane"),
        ({"waning": 5}, "starts to wane"),
        ({"given": np.nan}, "given"),
        ({"given": "years"}, "Unknown covariate 'years'"),
        ({"given": [1, 2], "average": True}, "one time, for the whole"),
        ({"given": [1, 2], "age": [1, 2, 3], "background": 0.1}, "rows do not match"),
        ({"paired": True, "average": True}, "no average="),
        ({"age": 60}, "age= is for background="),
        ({"background": -1}, "one constant hazard"),
        ({"background": True}, "one constant hazard"),
        (
            {"background": bl.family("gompertz")(lam=1e-5, gamma=0.1), "versus": {"arm": 0}},
            "both sides",
        ),
        ({"background": "table.csv"}, "or a life table"),
        ({"background": TABLE, "versus": {"arm": 0}}, "age at time 0"),
        ({"background": TABLE, "versus": {"arm": 0, "age": 5}}, "a value of sex"),
        ({"background": TABLE, "versus": CONTROL | {"sex": "M"}}, "no rows for the sex"),
        ({"background": TABLE[TABLE.age > 70]}, "starts at age 75"),
        ({"background": TABLE, "age": -1}, "cannot be negative"),
        ({"background": TABLE.rename(columns={"hazard": "deaths"})}, "either a 'hazard'"),
        ({"background": {"age": [0, 1, 2], "q": [4.5, 0.3, 0.2]}}, "per 1,000"),
        ({"background": {"age": [0, 1], "q": [0.1, None]}}, "missing"),
        ({"background": {"age": range(2001), "q": 1e-3}}, "the limit is 2,000"),
    ],
)
def test_bad_assumptions_are_refused(options, message):
    fit = known("weibull", LAWS["weibull"][0])
    with pytest.raises(ValueError, match=message):
        fit.contrast("rmst", 5, **ARMS | {"versus": CONTROL} | options)


def test_yearly_rates_on_data_in_days_are_noticed():
    fit = known("weibull", {"alpha": 1, "beta": 900}, unit=365)
    with pytest.warns(bl.FitWarning, match="per unit of the data's time"):
        fit.predict("mean", **ARMS, discount=0.035)
    with pytest.warns(bl.FitWarning, match="must all be in the data's unit"):
        fit.predict("mean", **ARMS, background=TABLE)
    with pytest.warns(bl.FitWarning, match="If they are per day"):
        fit.predict("mean", **ARMS, background=TABLE.assign(hazard=TABLE.hazard / 365))


def test_a_net_fit_keeps_a_law_on_the_datas_clock():
    rows, deaths = (
        bl.Lifetimes([1, 2], background=[0.1, 0.1]),
        bl.family("gompertz")(lam=1e-4, gamma=0.1),
    )
    model = {"formula": "age", "covariates": {"age": [50, 60]}}
    fit = bl.fit(rows, "exponential", fixed={"lam": 0.2, "time.age": 0}, **model)
    options = {"covariates": {"age": 70}, "background": deaths}
    with pytest.warns(bl.FitWarning, match="give age='age'"):
        assert_allclose(estimate(fit.predict, "survival", 5, **options), deaths.sf(5) / np.e)
    found = estimate(fit.predict, "survival", 5, age="age", **options)
    assert_allclose(found, deaths.sf(75) / deaths.sf(70) / np.e)


def test_an_integral_that_is_given_up_is_never_a_number(monkeypatch):
    monkeypatch.setattr(adaptive, "_MOST_PIECES", 1)
    with pytest.warns(bl.FitWarning, match="so it is NaN"):
        found = estimate(known("gamma", LAWS["gamma"][0]).predict, "mean", **ARMS, discount=0.03)
    assert np.isnan(found)

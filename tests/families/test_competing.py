"""Competing risks, independent and by a common shock."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import reference
from cases import RATES, SHOCKS
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import deviceg
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.cli import main
from bayeslife.data.nonparametric import aalen_johansen, kaplan_meier

TWO = bl.competing({"shock": "weibull", "wear": "weibull"})
THREE = bl.competing({"a": "weibull", "b": "lognormal", "c": "gamma"})
LAW = THREE(alpha_a=0.4, beta_a=9, mu_b=1, sigma_b=0.03, alpha_c=2, lam_c=0.5)
PARTS = [stats.weibull_min(0.4, scale=9), stats.lognorm(0.03, scale=np.e), stats.gamma(2, scale=2)]
TRUTH = TWO(alpha_shock=0.8, beta_shock=3, alpha_wear=4, beta_wear=2)
TEST = bl.progressive.simulate(TRUTH, [1, 0] * 30, 1)


def density(t, causes):
    return sum(PARTS[i].pdf(t) / PARTS[i].sf(t) for i in causes) * np.prod([p.sf(t) for p in PARTS])


def mass(lower, upper, causes):
    edges = np.unique(np.clip([0, 0.1, 2.5, 2.7, 2.9, 4], lower, upper))
    return sum(integrate.quad(density, *span, (causes,), epsabs=0)[0] for span in pairwise(edges))


@pytest.mark.slow
def test_incidence_is_the_integral_and_all_causes_make_the_whole():
    times = [0, 1e-30, 0.5, 2.7, 3.2, np.inf]
    for i, cause in enumerate("abc"):
        expected = [mass(0, t, [i]) for t in times[2:]]
        assert_allclose(LAW.incidence(times[2:], cause), expected, rtol=1e-7, atol=1e-200)
    assert_allclose(sum(LAW.incidence(times, cause) for cause in "abc"), LAW.cdf(times), rtol=1e-12)
    assert LAW.incidence(1e-30, "a") == pytest.approx(PARTS[0].cdf(1e-30), rel=1e-7)
    assert_allclose(LAW.without(["a", "b"]).sf(times), PARTS[2].sf(times))


def test_incidence_across_steps_thresholds_and_cure():
    family = bl.competing({"x": "piecewise-exponential:cuts=1", "y": bl.shifted("exponential")})
    law = family(lam1_x=1, lam2_x=3, lam_y=2, threshold_y=1.5)
    assert law.incidence(np.inf, "y") == pytest.approx(np.exp(-2.5) * 2 / 5, rel=1e-9)
    cured = bl.cured(family)(**law.params, cured=0.25)
    assert cured.incidence(np.inf, "y") == pytest.approx(0.75 * law.incidence(np.inf, "y"))
    fading = bl.competing({1: "gompertz", 2: "gompertz"})(lam_1=1, gamma_1=-2, lam_2=3, gamma_2=-2)
    assert fading.incidence(np.inf, 1) == pytest.approx(-np.expm1(-2) / 4, rel=1e-9)


@pytest.mark.slow
def test_every_kind_of_row():
    lower, upper = [1, 2.6, 2, 0.5, None, 2, 1], [1, 2.6, 2, 2.8, 1, None, 3]
    cause, entry = ["a", ["b", "c"], None, "b", "c|a", "a", np.nan], [0, 1, 0, 0.2, 0, 1, 0]
    rows = bl.Lifetimes.intervals(lower, upper, entry=entry, cause=cause, count=2)
    terms = [density(1, [0]), density(2.6, [1, 2]), density(2, [0, 1, 2]), mass(0.5, 2.8, [1])]
    terms += [mass(0, 1, [0, 2]), LAW.sf(2), mass(1, 3, [0, 1, 2])]
    assert bl.loglik(LAW, rows) == pytest.approx(2 * np.log(terms / LAW.sf(entry)).sum(), rel=1e-9)


def test_known_causes_are_separate_fits_also_in_a_progressive_test():
    fit = bl.fit(TEST, TWO)
    for cause in TWO.structure.causes:
        alone = bl.fit(bl.Lifetimes(TEST.time, TEST.cause == cause, count=TEST.count), "weibull")
        assert_allclose(fit.params.filter(like=cause), alone.params, rtol=1e-5)
        other = next(name for name in TWO.structure.causes if name != cause)
        for asked in ({"cause": cause}, {"without": other}):
            assert_allclose(
                fit.predict("quantile", 0.1, **asked), alone.predict("quantile", 0.1), 1e-4
            )
    again = bl.Lifetimes.progressive(TEST.time[:60], TEST.removed, cause=TEST.cause[:60])
    assert again.same_as(TEST)


def test_survregs_survival_and_incidence():
    fit = bl.fit(deviceg(), bl.competing({"Surge": "weibull", "Wearout": "weibull"}))
    assert fit.predict("survival", 200)["estimate"].item() == pytest.approx(0.506400, abs=1e-6)
    table = fit.predict("incidence", 200, interval="wald")
    assert table.loc[("Surge", 200), "estimate"] == pytest.approx(0.436018, abs=1e-6)
    assert table["estimate"].sum() == pytest.approx(1 - 0.506400, abs=1e-6)


def test_the_bounds_of_an_exponential_incidence_are_a_binomials():
    rows = bl.Lifetimes(np.arange(1, 21), cause=[1] * 5 + [2.0] * 15)
    fit = bl.fit(rows, bl.competing({1: "exponential", 2: "exponential"}))
    estimate, *ends = fit.predict("incidence", np.inf, cause=1).iloc[0]
    falls = stats.binom.logpmf(5, 20, estimate) - stats.binom.logpmf(5, 20, ends)
    assert_allclose([estimate, *2 * falls], [0.25, 3.841459, 3.841459], rtol=1e-3)


@pytest.mark.parametrize("target", ["time", "hazard", "lam_a"])
def test_incidence_in_a_regression(target):
    rng = np.random.default_rng(1)
    rows = bl.Lifetimes(rng.exponential(size=60), cause=rng.choice(["a", "b"], 60))
    family, units = bl.competing({"a": "exponential", "b": "exponential"}), {"x": rng.random(60)}
    fit = bl.fit(rows, family, formula={target: "x"}, covariates=units)
    a, b, slope = fit.params
    factor = np.exp(-2 * slope if target == "time" else 2 * slope)
    a, b = a * factor, b * (1 if target == "lam_a" else factor)
    asked = {"covariates": {"x": 2}, "interval": "wald"}
    found = fit.predict("incidence", 0.7, cause="a", **asked)["estimate"].item()
    assert found == pytest.approx(a / (a + b) * -np.expm1(-0.7 * (a + b)), rel=1e-8)
    alone = fit.predict("survival", 0.7, without="a", **asked)["estimate"].item()
    assert alone == pytest.approx(np.exp(-0.7 * b))


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("marshall-olkin-weibull", RATES | {"alpha": 1.6}),
        ("bge", SHOCKS),
        ("bge2", SHOCKS | {"theta": 5.0}),
    ],
)
def test_the_first_failure_of_a_pair(name, params):
    pair, law = bl.family(name)(**params), bl.competing(name)(**params)
    for t in (law.ppf(1e-100), law.ppf(0.4), law.isf(1e-100)):
        now, later = (t, t), (t, np.inf)
        boxes = {"first": (now, later), "second": (later, now), "both": (now, now)}
        for cause, box in boxes.items():
            expected = reference.log(reference.box(pair, *box))
            assert bl.loglik(law, bl.Lifetimes([t], cause=[cause])) == pytest.approx(expected, 1e-9)
        assert law.logsf(t) == pytest.approx(reference.log(reference.box(pair, later, later)), 1e-9)
    y1, y2 = reference.draw_pairs(pair, 40_000, np.random.default_rng(1)).T
    early = np.minimum(y1, y2) < law.median()
    shares = [np.mean(early & which) for which in (y1 < y2, y2 < y1, y1 == y2)]
    assert_allclose([law.incidence(law.median(), cause) for cause in boxes], shares, atol=0.007)
    assert law.mean() == pytest.approx(np.minimum(y1, y2).mean(), rel=0.02)
    assert law.without("second").sf(1.0) == pair.marginal(0).sf(1.0)


def test_marshall_and_olkins_rates_are_each_causes_failures_over_the_time_on_test():
    cause = ["pump", "both", "seal", "pump", None, "pump"]
    rows = bl.Lifetimes([1, 2, 3, 4, 5, 5], [1, 1, 1, 1, 0, 1], cause=cause)
    fit = bl.fit(rows, bl.competing("marshall-olkin-exponential", ["pump", "seal"]))
    assert_allclose(fit.params, np.array([3, 1, 1]) / 20, rtol=1e-4)
    with pytest.raises(ValueError, match="Name 'pump' or 'seal'"):
        fit.predict("survival", 1, without="both")


def test_aalen_and_johansens_curve_by_hand():
    rows = bl.Lifetimes([1, 2, 2, 3, 4, 5], [1, 1, 0, 1, 1, 1], cause=[*"abaa", None, "b"])
    steps = aalen_johansen(rows, ["a", "b"])
    assert_allclose(steps.incidence[0], np.cumsum([1 / 6, 0, 2 / 9, 1 / 9, 0]))
    assert_allclose(steps.incidence.sum(axis=0), 1 - kaplan_meier(rows).survival)


def test_the_plot_follows_the_steps():
    rows = bl.progressive.simulate(TRUTH, [0] * 1500, 2)
    late = rows.time > 0.2
    entered = bl.Lifetimes(rows.time[late], entry=0.2, cause=rows.cause[late])
    lines = bl.plot.incidence(bl.fit(entered, TWO)).get_lines()
    for curve, steps in (lines[:2], lines[2:4]):
        assert_allclose(
            np.interp(curve.get_xdata(), *steps.get_data()), curve.get_ydata(), atol=0.03
        )
    plt.close("all")


def test_simulated_samples_are_masked_as_the_data_are():
    rng = np.random.default_rng(1)
    rows = bl.progressive.simulate(LAW, [0] * 3000, rng)
    vague = np.where(np.isin(rows.cause, ["a", "b"]) & (rng.random(3000) < 0.5), "a|b", rows.cause)
    rows = bl.Lifetimes(rows.time, cause=np.where(rng.random(3000) < 0.3, None, vague))
    from bayeslife.likelihood.problem import Problem

    simulated = Problem(rows, THREE).simulate(LAW.params, rng).data
    real, drawn = (pd.Series(each.cause).value_counts(normalize=True) for each in (rows, simulated))
    assert_allclose(drawn[real.index], real, atol=0.03)


def test_tests_of_nested_causes_and_of_fit():
    simple = bl.fit(TEST, bl.competing({"wear": "weibull", "shock": "exponential"}))
    test = bl.likelihood_ratio(simple, bl.fit(TEST, TWO), 5)
    assert (test.df, test.reference) == (1, "χ²(1)")
    assert 0 < test.p_bootstrap <= 1


def test_causes_that_nothing_names_are_in_order_and_say_so():
    fit = bl.fit(bl.Lifetimes(TEST.time, TEST.event, count=TEST.count), TWO)
    assert fit.law.without("wear").median() < fit.law.without("shock").median()
    assert "cannot tell which is which" in " ".join(fit.notes)


def test_a_family_without_causes_pools_them_and_is_not_compared_with_one_that_has():
    pooled = bl.fit(TEST, "weibull")
    assert "any of them" in pooled.notes[0]
    for models in ([pooled, bl.fit(TEST, TWO)],), (TEST, ["weibull", TWO]):
        with pytest.raises(ValueError, match="not comparable"):
            bl.compare(*models)
    with pytest.raises(ValueError, match="has no causes"):
        pooled.predict("incidence", 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bl.fit(bl.Lifetimes([1, 2], cause=["Wear", "shock"]), TWO), "Did you mean 'wear'"),
        (lambda: bl.Lifetimes([1, 2], cause=["wear"]), "each of the 2 rows"),
        (lambda: bl.competing({"wear": "weibull"}), "from 2 to"),
        (lambda: bl.competing({"a b": "weibull", "a-b": "weibull"}), "the same name"),
        (lambda: bl.competing("weibull"), "each cause's family"),
        (lambda: bl.competing(["weibull", "weibull"]), "each cause's family"),
        (lambda: bl.competing("bge", ["both", "one"]), "neither may be"),
        (lambda: TRUTH.without(["wear", "shock"]), "Keep one"),
        (lambda: TRUTH.incidence(1, "rust"), "Unknown cause"),
        (lambda: bl.study(bl.family("exponential")(lam=1), size=5, masking=0.5), "competing"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def write(folder, modes):
    path = folder / "modes.csv"
    path.write_text("hours,mode\n" + "".join(f"{i + 1},{x}\n" for i, x in enumerate(modes)))
    return path


def test_reading_causes_that_are_the_status_too(tmp_path):
    path = write(tmp_path, ["Wear", "Suspended", "", "Surge", "unknown", "Wear|Surge"])
    rows = bl.read_lifetimes(path, cause="mode")
    assert rows.event.tolist() == [True, False, True, True, True, True]
    assert rows.cause.tolist() == ["Wear", "", "", "Surge", "", "Surge|Wear"]
    for none in ("0", ""):
        path = write(tmp_path, ["1", none, "2"])
        with pytest.raises(bl.DataError, match=f"censored='mode={none}'"):
            bl.read_lifetimes(path, cause="mode")
        assert bl.read_lifetimes(path, cause="mode", censored=f"mode={none}").event.sum() == 2
        every = bl.read_lifetimes(path, cause="mode", event=f"mode={none},1,2")
        assert (every.event.all(), every.cause.tolist()) == (True, ["1", none, "2"])


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        (["Wear", "wear", "Surge"], "both 'Wear' and 'wear'"),
        (["1", "1.0", "1|2"], "both '1' and '1.0'"),
        (["Wear", "OK", "running"], "censored='mode=running,ok'"),
    ],
)
def test_a_file_of_doubtful_causes(modes, message, tmp_path):
    with pytest.raises(bl.DataError, match=message):
        bl.read_lifetimes(write(tmp_path, modes), cause="mode")


@pytest.mark.slow
def test_causes_found_at_inspections():
    rows, rng = bl.progressive.simulate(TRUTH, [0] * 400, 3), np.random.default_rng(3)
    lower, cause = np.floor(2 * rows.time) / 2, np.where(rng.random(400) < 0.3, None, rows.cause)
    fit = bl.fit(bl.Lifetimes.intervals(lower, lower + 0.5, cause=cause), TWO)
    assert (abs(fit.params - list(TRUTH.params.values())) < 3 * fit.se).all()
    assert 0 < 2 * (fit.loglik - bl.loglik(TRUTH, fit.data)) < stats.chi2.isf(0.01, 4)


def test_the_command_line(tmp_path, capsys):
    path, saved = write(tmp_path, ["a", "b", "running", "a", "", "b", "a"]), tmp_path / "fit.nc"

    def run(*arguments):
        with pytest.raises(SystemExit, match="0"):
            main([*map(str, arguments), "--json"])
        return json.loads(capsys.readouterr().out)

    given = [path, "--cause", "mode", "--method", "ml"]
    fit = run("fit", *given, "--family", "exponential", "--save", saved)["ml"]
    assert fit["params"] == pytest.approx({"lam_a": 3.6 / 28, "lam_b": 2.4 / 28}, rel=1e-4)
    asked = ["--quantity", "incidence", "--of", "a", "--at", 1000, "--interval", "wald"]
    assert run("predict", saved, *asked)["ml"]["predictions"][0]["estimate"] == pytest.approx(
        0.6, 1e-4
    )
    own = "competing(a=piecewise-exponential:cuts=2.5,4.5, b=cured(exponential))"
    assert list(run("compare", *given, "--family", own)) == [own]

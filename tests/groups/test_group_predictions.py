"""Predictions for a typical group, a seen one and a new one."""

import numpy as np
import pytest
from grouped import FRAILTY, INFECTIONS, KIDNEY, NORMAL, effects_law, lots, mean_over
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife.cli import main

WOMAN, TIMES = {"female": 1, "age": 40}, np.array([1.0, 100, 3000])


@pytest.fixture(scope="module", params=["sd", "variance"])
def case(request):
    """A fit, the law of its effects, and SciPy's law of some rows given their effect."""
    fit = bl.fit(INFECTIONS, "weibull", **(NORMAL if request.param == "sd" else FRAILTY))
    alpha, beta, female, age, spread = fit.params
    power = 1 if request.param == "sd" else -1 / alpha

    def law(rows, u):
        predictor = female * np.asarray(rows["female"]) + age * np.asarray(rows["age"]) + u
        return stats.weibull_min(alpha, scale=beta * np.exp(power * predictor))

    return fit, effects_law(request.param, spread), law


def estimate(fit, *asked, **options):
    options = {"covariates": WOMAN, "interval": "wald"} | options
    return fit.predict(*asked, **options)["estimate"].to_numpy()


def given_rows(case, patient, function):
    (_, effects, law), rows = case, KIDNEY[KIDNEY.id == patient]

    def chance(u):
        return np.where(rows.status, law(rows, u).pdf(rows.time), law(rows, u).sf(rows.time)).prod()

    return mean_over(effects, lambda u: chance(u) * function(u)) / mean_over(effects, chance)


def test_a_typical_group_has_no_effect(case):
    assert_allclose(estimate(case[0], "survival", TIMES), case[2](WOMAN, 0).sf(TIMES))


def test_a_new_group_is_the_mean_over_the_effect(case):
    fit, effects, law = case
    survival, density = (
        np.array([mean_over(effects, lambda u, t=t, f=f: f(law(WOMAN, u), t)) for t in TIMES])
        for f in (lambda x, t: x.sf(t), lambda x, t: x.pdf(t))
    )
    assert_allclose(estimate(fit, "survival", TIMES, new_group=True), survival, rtol=1e-5)
    assert_allclose(estimate(fit, "hazard", TIMES, new_group=True), density / survival, rtol=1e-5)
    assert_allclose(estimate(fit, "quantile", 1 - survival, new_group=True), TIMES, rtol=1e-4)
    alpha, spread, typical = fit.params["alpha"], fit.params.iloc[-1], law(WOMAN, 0).mean()
    gamma = special.poch(1 / spread, -1 / alpha) * spread ** (-1 / alpha)
    factor = np.exp(spread**2 / 2) if "time.id_sd" in fit.params else gamma
    assert_allclose(estimate(fit, "mean", new_group=True), typical * factor, rtol=1e-5)


def test_a_seen_group_is_known_from_its_rows(case):
    fit, _, law = case
    reported = (lambda u: u) if "time.id_sd" in fit.params else np.exp
    table = fit.group_effects().droplevel("effect")
    assert table.index.tolist() == list(range(1, 39))
    assert table["estimate"][21] == pytest.approx(given_rows(case, 21, reported), rel=1e-5)
    assert (table["lower"] < table["estimate"]).all() and (table["estimate"] < table["upper"]).all()
    found = fit.predict("survival", 100, covariates=WOMAN | {"id": 21})
    expected = given_rows(case, 21, lambda u: law(WOMAN, u).sf(100))
    assert found["estimate"].item() == pytest.approx(expected, abs=0.02)
    assert found["lower"].item() < expected < found["upper"].item()


def test_a_level_that_was_not_seen_must_be_called_new(case):
    with pytest.raises(bl.DataError, match="new_group=True"):
        estimate(case[0], "survival", 100, covariates=WOMAN | {"id": 99})
    named = estimate(case[0], "survival", 100, covariates=WOMAN | {"id": 99}, new_group=True)
    assert named == estimate(case[0], "survival", 100, new_group=True)


def test_a_curve_over_the_data_is_a_new_groups(case):
    line = bl.plot.survival(case[0], covariates=WOMAN).lines[0]
    assert line.get_label() == "female = 1, age = 40, any id"
    expected = estimate(case[0], "survival", line.get_xdata(), new_group=True)
    assert_allclose(line.get_ydata(), expected, rtol=1e-4)


def test_the_quantile_plot_of_a_true_frailty_model_is_straight():
    rng, pair = np.random.default_rng(0), np.repeat(range(1000), 2)
    times = rng.exponential(1 / rng.gamma(0.5, 2, 1000)[pair])
    fit = bl.fit(times, "weibull", formula={"hazard": "frailty(g)"}, covariates={"g": pair})
    assert np.interp(3, *bl.plot.qq(fit).lines[0].get_data()) == pytest.approx(3, abs=0.3)


@pytest.mark.slow
def test_the_report_gives_a_new_groups_lives(tmp_path):
    lots(15, 4)[["time", "event", "lot"]].to_csv(path := tmp_path / "lots.csv", index=False)
    options = ["--family", "weibull", "--formula", "hazard ~ frailty(lot)", "--method", "ml"]
    saved, page = tmp_path / "fit.nc", tmp_path / "page.html"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), *options, "--save", str(saved), "--report", str(page)])
    b10 = bl.load(saved).predict("quantile", 0.1, new_group=True)["estimate"].item()
    assert f"At a new lot, one unit in ten is expected to fail by <b>{b10:.4g}" in page.read_text()


def test_a_saved_fit_answers_alike(case, tmp_path):
    case[0].save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    assert_allclose(again.group_effects(), case[0].group_effects())
    assert_allclose(*(estimate(x, "rmst", 100, new_group=True) for x in (again, case[0])))


def test_a_model_without_groups_has_no_new_one():
    fit = bl.fit(INFECTIONS, "weibull")
    for call in (fit.group_effects, lambda: fit.predict("mean", new_group=True)):
        with pytest.raises(ValueError, match="group term"):
            call()

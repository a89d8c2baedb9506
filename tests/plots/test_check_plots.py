"""The plots that check a model, and curves that run past the data."""

import numpy as np
import pandas as pd
import pytest
from histories import valve_log
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import data, population, regression_sample
from scipy import stats

import bayeslife as bl

ROWS, COVARIATES = regression_sample(200)
WEST = {"dose": 3, "site": "west"}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def fit():
    return bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES)


def test_residuals_are_drawn_against_a_covariate_with_their_mean(fit):
    dots = bl.plot.residuals(fit, against="dose").lines[0]
    assert_allclose(dots.get_data(), [COVARIATES.dose, fit.residuals()])
    ax = bl.plot.residuals(fit, kind="deviance", against="site")
    assert [x.get_text() for x in ax.get_xticklabels()] == ["north", "south", "west"]
    means = fit.residuals("deviance").groupby(COVARIATES.site).mean()
    assert_allclose(ax.lines[1].get_ydata(), means)
    without = bl.fit(ROWS, "weibull", formula="site", covariates=COVARIATES)
    trend = bl.plot.residuals(without, against=COVARIATES.dose).lines[1].get_ydata()
    assert trend[0] < -0.2 < 0.2 < trend[-1]
    with pytest.raises(bl.DataError, match="Did you mean 'dose'"):
        bl.plot.residuals(fit, against="does")


@pytest.mark.parametrize("kind", ["quantile", "cox-snell"])
def test_a_true_models_residuals_follow_the_diagonal(fit, kind):
    x, y = bl.plot.residuals(fit, kind=kind).lines[0].get_data()
    assert np.median(np.abs(x - y)) < 0.1


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_calibration_sets_kaplan_meier_against_the_mean_prediction():
    fit = bl.fit(ROWS, "weibull", formula="site", covariates=COVARIATES)
    event = ROWS.event & (np.arange(200) % 4 > 0)
    ax = bl.plot.calibration(fit, 30, bl.Lifetimes(ROWS.time, event), COVARIATES, groups=10)
    wanted = []
    for site, rows in COVARIATES.groupby("site").indices.items():
        curve = stats.ecdf(stats.CensoredData.right_censored(ROWS.time[rows], ~event[rows])).sf
        ends = curve.confidence_interval(method="log-log")
        own = fit.predict("survival", 30, covariates={"site": site}, interval="none").iloc[0, 0]
        wanted.append([own, *(x.evaluate(30) for x in (curve, ends.low, ends.high))])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert_allclose(np.column_stack([*ax.lines[0].get_data(), bars]), sorted(wanted))
    with pytest.raises(bl.DataError, match="within the data"):
        bl.plot.calibration(fit, 500)
    [(predicted, observed)] = (
        bl.plot.calibration(bl.fit(data("bcdeter"), "weibull"), 20).lines[0].get_xydata()
    )
    assert predicted == pytest.approx(observed, abs=0.1)


def test_a_forest_shows_the_ratios(fit):
    ax, ratios = bl.plot.forest(fit, interval="wald"), fit.ratios(interval="wald")
    assert_allclose(ax.lines[0].get_xdata(), ratios["estimate"])
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], ratios.iloc[:, 1:3])
    assert ax.get_yticklabels()[2].get_text() == "site: west against north"


@pytest.mark.parametrize("name", ["survival", "cdf", "hazard", "density"])
def test_a_curve_runs_to_the_times_that_are_asked(fit, name):
    for times in (400, [300, 5, 400]):
        ax = getattr(bl.plot, name)(fit, covariates=WEST, times=times, band=False)
        x, y = ax.lines[0].get_data()
        assert x[-1] == ax.get_xlim()[1] == 400
        assert not ax.collections
        wanted = fit.predict(name, x, covariates=WEST, interval="none")["estimate"]
        assert_allclose(y, wanted)
    for bad in (-1, np.inf, []):
        with pytest.raises(ValueError, match="last time"):
            getattr(bl.plot, name)(fit, times=bad)


def test_incidence_runs_on_too():
    rows = bl.Lifetimes([1, 2, 3, 4], cause=["a", "b", "a", "a"])
    fit = bl.fit(rows, bl.competing({"a": "exponential", "b": "exponential"}))
    ax = bl.plot.incidence(fit, times=100, band=False)
    assert_allclose(ax.lines[0].get_xydata()[-1], [100, 0.75], 1e-4)


def test_several_fits_are_drawn_by_their_keys_over_one_smoothed_hazard(fit):
    other = bl.fit(ROWS, "lognormal", formula="site", covariates=COVARIATES)
    options = {"times": 400, "band": False, "empirical": True}
    ax = bl.plot.hazard({"A": fit, "B": other}, covariates={"site": "west"}, **options)
    labels = ["A: site = west", "B: site = west", "smoothed Nelson–Aalen"]
    assert ax.get_legend_handles_labels()[1] == labels
    assert len(ax.lines) == 4
    with pytest.warns(bl.FitWarning, match="No empirical hazard"):
        bl.plot.hazard(fit, covariates=WEST, **options)


def smoothed(rows, empirical=True):
    fit = bl.fit(rows, "exponential")
    return bl.plot.hazard(fit, band=False, empirical=empirical).lines[1].get_data()


def test_the_smoothed_hazard_is_right_to_its_ends_under_entry_and_censoring():
    rng, size = np.random.default_rng(0), 60_000
    life, entry = np.log1p(rng.exponential(size=size)), np.maximum(rng.uniform(-1, 1, size), 0)
    life, entry = life[life > entry], entry[life > entry]
    x, y = smoothed(bl.Lifetimes(np.minimum(life, 1.3), life < 1.3, entry=entry))
    assert (x[0], x[-1]) == (0, 1.3)
    assert_allclose(y, np.exp(x), rtol=0.12)


def test_the_smoothed_hazard_follows_units_and_counts():
    count = np.arange(200) % 3
    x, y = smoothed(bl.Lifetimes(ROWS.time, ROWS.event, count=count))
    repeated = bl.Lifetimes(1e3 * ROWS.time.repeat(count), ROWS.event.repeat(count))
    assert_allclose(smoothed(repeated), [1e3 * x, y / 1e3], 1e-6)
    assert np.median(smoothed(valve_log(), 200)[1]) == pytest.approx(48 / 25363, rel=0.3)
    for rows in (data("turbine"), population("background")[0], population("limit")[0]):
        with pytest.raises(bl.DataError, match="An empirical hazard"):
            smoothed(rows)


def test_gaps_in_the_data_are_told_and_the_rest_is_drawn():
    rows = pd.DataFrame({"time": np.arange(1.0, 41), "arm": [0, 1] * 20, "x": np.arange(40.0)})
    rows.loc[3, "arm"], rows.loc[5, "x"] = np.nan, np.nan
    lives = bl.Lifetimes(rows.time, (rows.arm == 0) | (rows.index == 1))
    with pytest.warns(bl.FitWarning, match="Dropped 1"):
        fit = bl.fit(lives, "weibull", formula="arm", covariates=rows, missing="drop")
    with pytest.warns(bl.FitWarning, match="1 rows have no value of x"):
        dots = bl.plot.residuals(fit, against=rows.x).lines[0]
    assert_allclose(dots.get_xydata().T, [rows.x.drop([3, 5]), fit.residuals().drop(5)])
    with pytest.warns(bl.FitWarning, match="none is drawn for 'arm = 1'"):
        ax = bl.plot.hazard(fit, covariates={"arm": [0, 1]}, band=False, empirical=True)
    assert sum(len(line.get_xdata()) > 0 for line in ax.lines) == 3
    late = bl.Lifetimes([1, 4, 5, 6], entry=[0, 2, 2, 2])
    with pytest.warns(bl.FitWarning, match="failed before those entered"):
        bl.plot.calibration(bl.fit(late, "exponential"), 3)

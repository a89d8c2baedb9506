"""Every plot draws what it says, on the axes that it is given."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import data, mixed_rows, regression_sample, table
from scipy import stats

import bayeslife as bl

ROWS, COVARIATES = regression_sample(100)
FITS = {
    "progressive": lambda: bl.fit(data("tumour"), "gompertz"),
    "mixed": lambda: bl.fit(mixed_rows(bl.family("weibull")(alpha=2, beta=3)), "weibull"),
    "regression": lambda: bl.fit(ROWS, "weibull", formula="dose + site", covariates=COVARIATES),
    "pairs": lambda: bl.fit(table("nfl"), "bgg"),
    "real line": lambda: bl.fit(stats.t.rvs(4, size=200, random_state=1) + 20, "gld-fmkl"),
}


@pytest.fixture
def ax():
    yield plt.subplots()[1]
    plt.close("all")


@pytest.mark.sampled(7)
@pytest.mark.parametrize(
    "name", ["survival", "cdf", "hazard", "density", "probability", "qq", "ttt"]
)
@pytest.mark.parametrize("make", FITS.values(), ids=FITS)
def test_each_plot_on_each_kind_of_data(make, name, ax):
    assert getattr(bl.plot, name)(make(), ax=ax) is ax
    assert np.isfinite(ax.lines[0].get_xydata()).all()
    ax.figure.canvas.draw()


def test_curves_are_the_fitted_ones(ax):
    fit = FITS["progressive"]()
    for plot, function in (
        (bl.plot.survival, fit.law.sf),
        (bl.plot.hazard, fit.law.hazard),
        (bl.plot.density, fit.law.pdf),
    ):
        x, y = plot(fit).lines[0].get_data()
        assert_allclose(y, function(x))
    steps = bl.plot.survival(fit, ax).lines[1]
    assert steps.get_ydata()[1] == pytest.approx(29 / 30)


def test_a_curve_for_each_row_of_covariates(ax):
    fit, new = FITS["regression"](), {"dose": [1, 8], "site": ["west", "north"]}
    line = bl.plot.survival(fit, ax, covariates=new).lines[1]
    assert line.get_label() == "dose = 8, site = north"
    assert_allclose(
        line.get_ydata(),
        fit.predict("survival", line.get_xdata(), covariates=new).loc[1, "estimate"],
    )


def test_each_group_gets_its_own_kaplan_meier_curve(ax):
    fit = bl.fit(ROWS, "weibull", formula="site", covariates=COVARIATES)
    lines = bl.plot.survival(fit, ax, covariates={"site": ["north", "west"]}).lines
    north, west = (line for line in lines if line.get_drawstyle() == "steps-post")
    assert (north.get_color(), west.get_color()) == (lines[0].get_color(), lines[1].get_color())
    assert west.get_ydata()[1] == pytest.approx(1 - 1 / (COVARIATES.site == "west").sum())


def test_total_time_on_test_of_plain_data(ax):
    assert_allclose(
        bl.plot.ttt([1, 2, 7], ax).lines[0].get_xydata(),
        [[0, 0], [1 / 3, 0.3], [2 / 3, 0.5], [1, 1]],
    )


@pytest.mark.usefixtures("ax")
def test_pairs_show_the_diagonals_mass_apart():
    fit = FITS["pairs"]()
    plane, diagonal = bl.plot.pairs(fit)
    assert [len(points.get_offsets()) for points in plane.collections[1:]] == [18, 24]
    x, y = diagonal.lines[0].get_data()
    assert_allclose(y, fit.law.singular_pdf(x))


def test_posterior_plots(ax):
    posterior = bl.sample(data("tumour"), "gompertz", random_seed=1, progressbar=False)
    panels = bl.plot.posterior(posterior)
    assert [panel.get_xlabel() for panel in panels] == ["lam", "gamma"]
    assert_allclose(panels[1].lines[2].get_xdata(), posterior.mle.confint().loc["gamma"])
    spreads = []
    for plot in (bl.plot.posterior_predictive, bl.plot.prior_predictive):
        lines = plot(posterior, draws=30).lines
        assert len(lines) == 32
        spreads.append(np.std([np.interp(90, *line.get_data()) for line in lines[:30]]))
    assert 2 * spreads[0] < spreads[1]
    with pytest.raises(TypeError, match="needs a Posterior"):
        bl.plot.posterior(posterior.mle, ax)


def test_with_delayed_entry_each_groups_curve_follows_its_own_steps():
    rng = np.random.default_rng(1)
    x = rng.integers(0, 2, 3000)
    law, entry = bl.family("gompertz")(lam=3e-5 * np.exp(x / 2), gamma=0.095), 80 + 6.0 * x
    times = law.inverse_cumhazard(law.cumhazard(entry) + rng.exponential(size=3000))
    data = bl.Lifetimes(times, entry=entry)
    fit = bl.fit(data, "gompertz", formula={"hazard": "x"}, covariates={"x": x})
    lines = bl.plot.survival(fit, covariates={"x": [0, 1]}).lines
    for curve, steps in zip(lines[:2], lines[2:4], strict=True):
        assert (
            np.abs(np.interp(curve.get_xdata(), *steps.get_data()) - curve.get_ydata()).max() < 0.03
        )


def edges(ax, x):
    """The lower and upper edge of the first band, at the times of its line."""
    points = ax.collections[0].get_paths()[0].vertices
    return np.array([[f(points[points[:, 0] == t, 1]) for f in (min, max)] for t in x])


@pytest.mark.parametrize("name", ["survival", "cdf", "hazard", "density"])
@pytest.mark.parametrize(("size", "error"), [(40, 1e-3), (4000, 0.03)])
def test_a_band_is_the_predictions_interval_and_is_all_in_view(name, size, error, ax):
    fit = bl.fit(np.random.default_rng(1).weibull(1.5, size), "weibull")
    x = getattr(bl.plot, name)(fit, ax, level=0.8).lines[0].get_xdata()[:80:7]
    expected = fit.predict(name, x, level=0.8)[["lower", "upper"]].to_numpy()
    assert (abs(edges(ax, x) - expected) < error * np.diff(expected)).all()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() <= ax.get_ylim()[1]


def test_a_very_wide_band_is_not_cut_off(ax):
    fit = bl.fit(bl.Lifetimes([3, 4, 9], [1, 1, 0], count=[1, 1, 50]), "weibull")
    x = bl.plot.hazard(fit, ax).lines[0].get_xdata()
    assert fit.predict("hazard", x[[0, -1]])["upper"].max() < ax.get_ylim()[1]


@pytest.mark.parametrize("paper", ["weibull", "lognormal", "exponential", "gompertz"])
def test_a_family_is_straight_on_its_own_paper(paper, ax):
    line = bl.plot.probability(bl.fit(table("aarset"), paper), ax).lines[0]
    x, y = ax.transData.transform(line.get_xydata()).T
    assert abs(y - np.polyval(np.polyfit(x, y, 1), x)).max() < 1e-6
    assert paper in ax.get_ylabel().lower()


def test_plotting_positions_are_johnsons_adjusted_median_ranks(ax):
    rows = bl.Lifetimes([1, 2, 3, 4, 5], [1, 0, 1, 0, 1], count=[1, 2, 2, 1, 1])
    rank, ranks = 0, []
    for beyond in (7, 4, 3, 1):
        ranks.append(rank := rank + (8 - rank) / (1 + beyond))
    points = bl.plot.probability(bl.fit(rows, "weibull"), ax).lines[1]
    assert_allclose(points.get_data(), [[1, 3, 3, 5], (np.array(ranks) - 0.3) / 7.4])


def test_after_delayed_entry_the_points_lie_along_the_whole_law(ax):
    rng = np.random.default_rng(1)
    times, entry = rng.weibull(2, 6000), rng.uniform(0.7, 0.9, 6000)
    fit = bl.fit(bl.Lifetimes(times[times > entry], entry=entry[times > entry]), "weibull")
    x, y = bl.plot.probability(fit, ax).lines[1].get_data()
    assert_allclose(y, 1 - np.exp(-(x**2)), atol=0.04)


def test_a_probability_plot_finds_the_groups(ax):
    lines = bl.plot.probability(FITS["regression"](), ax).lines
    assert [x.get_label() for x in lines[:3]] == ["site = north", "site = south", "site = west"]
    assert len(lines[5].get_xdata()) == ROWS.event[COVARIATES.site == "west"].sum()
    assert lines[5].get_color() == lines[2].get_color()


@pytest.mark.usefixtures("ax")
@pytest.mark.parametrize("name", ["survival", "cdf", "hazard", "density", "probability"])
def test_plain_laws_and_lists(name):
    law, plot = bl.family("weibull")(alpha=2, beta=30), getattr(bl.plot, name)
    own = getattr(law, {"survival": "sf", "density": "pdf", "probability": "cdf"}.get(name, name))
    [line] = plot(law).lines
    assert_allclose(line.get_ydata(), own(line.get_xdata()))
    both = [bl.fit(table("aarset"), family) for family in ("weibull", "gompertz")]
    labels = [each.get_label() for each in plot([*both, law]).lines]
    assert labels[:3] == ["weibull", "gompertz", "weibull(alpha=2, beta=30)"]
    assert len(labels) <= 5
    assert len(plot(bl.family("bge")(alpha1=1, alpha2=2, alpha3=1, lam=1)).lines) == 2
    with pytest.raises(TypeError, match="a Posterior, an Average or a law"):
        plot([1.0, 2.0])


def test_a_histogram_of_intervals_has_those_intervals_as_its_bins(ax):
    rows = bl.Lifetimes.intervals([0, 2, 4, 6, 9], [2, 4, 6, 9, None], count=[1, 3, 2, 3, 41])
    heights, ends, _ = bl.plot.density(bl.fit(rows, "weibull"), ax).patches[0].get_data()
    assert_allclose([*heights, *ends], [0.01, 0.03, 0.02, 0.02, 0, 2, 4, 6, 9], atol=1e-6)


@pytest.mark.sampled(3)
@pytest.mark.filterwarnings("error:Glyph")
@pytest.mark.parametrize("level", ["$5 to $9", "50%_a", "Łódź", "ℊ⌒"])
def test_any_label_shows_as_written(level):
    """The last level needs another of Matplotlib's fonts than its usual one."""
    times = np.random.default_rng(0).weibull(2, 40)
    fit = bl.fit(times, "weibull", formula="_site", covariates={"_site": [level, "b"] * 20})
    causes = bl.Lifetimes(times, cause=[f"_{level}", "b"] * 20)
    modes = bl.fit(causes, bl.competing({f"_{level}": "weibull", "b": "weibull"}))
    for ax in (bl.plot.survival(fit, covariates={"_site": [level]}), bl.plot.incidence(modes)):
        label = ax.get_legend().get_texts()[0].get_text()
        assert label.startswith("_") and level in label
        ax.figure.canvas.draw()

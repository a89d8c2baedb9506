"""Maximum likelihood with a group's effect integrated out."""

import numpy as np
import pytest
from grouped import FRAILTY, INFECTIONS, KIDNEY, NORMAL, effects_law, lives, lots, mean_over
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.optimize.marginal import MarginalDifferences

ROWS = lots(5, 3)


def test_the_gamma_frailty_fit_is_that_of_r():
    fit = bl.fit(INFECTIONS, "weibull", **FRAILTY)
    names = ["hazard.female", "hazard.age", "alpha", "hazard.id_variance"]
    assert fit.loglik == pytest.approx(-332.187818, abs=1e-5)
    assert_allclose(fit.params[names], [-1.9116487, 0.0071148094, 1.2155532, 0.5101897], rtol=1e-4)
    assert_allclose(fit.se[names], [0.5394505, 0.01239973, 0.1591214, 0.504133 * 0.51019], 1e-3)
    assert -fit.params["alpha"] * np.log(fit.params["beta"]) == pytest.approx(-4.3505449, 1e-4)


def test_the_random_intercept_fit_is_that_of_r():
    fit = bl.fit(INFECTIONS, "weibull", **NORMAL)
    names = ["time.female", "time.age", "time.id_sd"]
    assert fit.loglik == pytest.approx(-333.030184, abs=1e-5)
    assert_allclose(fit.params[names], [1.3829204, -0.0050609937, 0.65374542], rtol=1e-4)
    assert_allclose(fit.se[names], [0.3660698, 0.01068446, 0.2433394 * 0.653745], rtol=1e-3)
    assert_allclose(np.log(fit.params[["alpha", "beta"]]), [0.16344789, 3.9200678], rtol=1e-4)


class Powered:
    """A SciPy law with its hazard multiplied."""

    def __init__(self, law, factor):
        self.law, self.factor = law, factor

    def sf(self, t):
        return np.exp(self.factor * self.law.logsf(t))

    def pdf(self, t):
        return self.factor * np.exp(self.law.logpdf(t) + (self.factor - 1) * self.law.logsf(t))


WEIBULL, SHIFTED = {"alpha": 1.6, "beta": 3.0}, {"lam": 0.4, "threshold": 0.1}
MODELS = {
    "time": ("weibull", WEIBULL, "sd", lambda u: stats.weibull_min(1.6, 0, 3 * np.exp(u))),
    "alpha": ("weibull", WEIBULL, "sd", lambda u: stats.weibull_min(1.6 * np.exp(u), 0, 3)),
    "hazard": (
        "loglogistic",
        {"alpha": 1.6, "beta": 3.0},
        "variance",
        lambda u: Powered(stats.fisk(1.6, 0, 3), np.exp(u)),
    ),
    "time, abrupt": (
        bl.shifted("exponential"),
        SHIFTED,
        "sd",
        lambda u: stats.expon(0.1 * np.exp(u), np.exp(u) / 0.4),
    ),
}


def observed(kind, rows):
    """The data; and each row's ends, which are equal for a failure, with its truncation."""
    lower, upper = rows.time.to_numpy(), np.where(rows.event, rows.time, np.inf)
    entry, limit = 0 * lower, np.full(len(rows), np.inf)
    if kind == "intervals":
        lower, upper = np.where(rows.event, np.floor(lower), lower), np.ceil(upper)
        return bl.Lifetimes.intervals(lower, upper), (lower, upper, entry, limit)
    if kind == "limit":
        lower = upper = rows.life.to_numpy()
        return bl.Lifetimes(lower, limit=lower + 2), (lower, upper, entry, lower + 2)
    entry = lower * (np.arange(len(rows)) % 3) / 4 if kind == "entry" else entry
    return lives(rows, entry=entry), (lower, upper, entry, limit)


@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy", "ignore::RuntimeWarning:test_marginal")
@pytest.mark.parametrize("kind", ["right", "intervals", "entry", "limit"])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.sampled(5)
def test_the_likelihood_is_the_integral_of_scipys(model, kind):
    (family, values, measure, law_at), target = MODELS[model], model.split(",")[0]
    data, (lower, upper, entry, limit) = observed(kind, ROWS)
    term = "(1 | lot)" if measure == "sd" else "frailty(lot)"
    values = values | {f"{target}.x": 0.2, f"{target}.lot_{measure}": 0.7}
    fit = bl.fit(data, family, formula={target: f"x + {term}"}, covariates=ROWS, fixed=values)

    def log_mean(own, start, end):
        def chance(u):
            law, a, b = law_at(0.2 * ROWS.x[own].to_numpy() + u), start[own], end[own]
            return np.nan_to_num(np.where(a == b, law.pdf(a), law.sf(a) - law.sf(b))).prod()

        times = np.array([start[own], end[own]])
        breaks = np.log(np.maximum(times, 1e-9) / 0.1) - 0.2 * ROWS.x[own].to_numpy()
        return np.log(mean_over(effects_law(measure, 0.7), chance, breaks.ravel()))

    members = [(ROWS.lot == lot).to_numpy() for lot in set(ROWS.lot)]
    expected = sum(log_mean(x, lower, upper) - log_mean(x, entry, limit) for x in members)
    assert fit.loglik == pytest.approx(expected, abs=1e-5)
    assert any("conditioned on the truncation" in x for x in fit.notes) == (kind in "entry limit")


@pytest.mark.parametrize("measure", ["sd", "variance"])
def test_in_a_seen_group_each_row_is_conditioned_by_itself(measure):
    data, (_, _, entry, _) = observed("entry", ROWS)
    term = "(1 | seen(lot))" if measure == "sd" else "frailty(seen(lot))"
    fixed = WEIBULL | {f"hazard.lot_{measure}": 0.7}
    fit = bl.fit(data, "weibull", formula={"hazard": term}, covariates=ROWS, fixed=fixed)

    def chance(own, u):
        law, time = Powered(stats.weibull_min(1.6, 0, 3), np.exp(u)), ROWS.time[own]
        logs = np.where(ROWS.event[own], u + law.law.logpdf(time) - law.law.logsf(time), 0)
        return np.exp(logs + law.factor * (law.law.logsf(time) - law.law.logsf(entry[own]))).prod()

    law = effects_law(measure, 0.7)
    means = [mean_over(law, lambda u, i=i: chance(ROWS.lot == i, u)) for i in range(5)]
    assert fit.loglik == pytest.approx(np.log(means).sum(), abs=1e-6)


def test_centres_that_lose_members_before_entry_are_told_to_be_seen():
    rng, centre = np.random.default_rng(0), np.repeat(range(30), 80)
    life = 85 * (rng.exponential(size=2400) / rng.gamma(10, 0.1, 30)[centre]) ** (1 / 8)
    kept = life > (entry := rng.uniform(60, 80, 2400))
    model = {"data": bl.Lifetimes(life[kept], entry=entry[kept]), "covariates": {"g": centre[kept]}}
    with pytest.warns(bl.FitWarning, match=r"write seen\(g\) in the place of g"):
        bl.fit(family="weibull", formula={"hazard": "frailty(g)"}, **model)
    bounds = bl.fit(family="weibull", formula={"hazard": "frailty(seen(g))"}, **model).confint(0.99)
    assert ((bounds["lower"] < [8, 85, 0.1]) & (bounds["upper"] > [8, 85, 0.1])).all()


def test_groups_of_one_are_told():
    with pytest.warns(bl.FitWarning, match="only one unit"):
        bl.fit(lives(ROWS), "weibull", formula={"hazard": "frailty(x)"}, covariates=ROWS)


@pytest.mark.parametrize("term", ["frailty(lot)", "(1 | lot)"])
def test_native_code_and_both_kinds_of_derivative_agree(term):
    rows = lots(70, 3).assign(a=np.sin(np.arange(210)), b=np.cos(np.arange(210)))
    data = lives(rows, entry=rows.time * (rows.index % 2) / 4)
    fit = bl.fit(data, "weibull", formula={"hazard": f"x + a + b + {term}"}, covariates=rows)
    problem, coords = fit.problem, Coordinates(fit.problem)
    assert problem.marginal.by_group(fit.inference.estimate).sum() == pytest.approx(fit.loglik)
    z, step = coords.locate(fit.inference.estimate) + 0.05, 1e-3
    differences = MarginalDifferences(coords, problem.marginal)
    _, gradient, hessian, _ = differences.at(z, np.full(differences.size, step))
    moves, total = step * np.eye(len(z)), lambda points: problem.total(coords.values(points))
    assert_allclose(gradient, (total(z + moves) - total(z - moves)) / 2 / step, atol=1e-3)
    corners = sum(
        a * b * total(z + a * moves + b * moves[:, None]) for a in (1, -1) for b in (1, -1)
    )
    assert_allclose(hessian, corners / 4 / step**2, rtol=1e-3, atol=0.02)


@pytest.mark.parametrize("term", ["frailty(lot)", "(1 | lot)"])
def test_what_cannot_matter_does_not(term):
    rows, formula = lots(12, 4), {"hazard": f"x + {term}"}
    other = rows.assign(time=1e6 * rows.time, x=rows.x + 20, lot=[f"{-i}" for i in rows.lot])
    other = other.sample(frac=1, random_state=0)
    fits = [bl.fit(lives(x), "weibull", formula=formula, covariates=x) for x in (rows, other)]
    assert_allclose(*(fit.params.drop("beta") for fit in fits), rtol=1e-4)
    doubled = rows.loc[rows.index.repeat(2)]
    counted = bl.fit(lives(rows, count=2), "weibull", formula=formula, covariates=rows)
    repeated = bl.fit(lives(doubled), "weibull", formula=formula, covariates=doubled)
    assert counted.loglik == pytest.approx(repeated.loglik)


@pytest.mark.parametrize("model", [NORMAL, FRAILTY], ids=["normal", "gamma"])
def test_the_test_of_no_spread_has_half_a_chi_square_law(model):
    fit = bl.fit(INFECTIONS, "weibull", **model)
    target, spread = next(iter(fit.problem.regression.formulas)), fit.params.index[-1]
    plain = bl.fit(INFECTIONS, "weibull", formula={target: "female + age"}, covariates=KIDNEY)
    expected = stats.chi2.sf(2 * (fit.loglik + 336.554156), 1) / 2
    assert bl.likelihood_ratio(plain, fit).p_value == pytest.approx(expected, rel=1e-3)
    assert bl.compare([plain, fit])["aic"].min() == pytest.approx(10 - 2 * fit.loglik)
    for bound in fit.confint().loc[spread]:
        held = bl.fit(INFECTIONS, "weibull", fixed={spread: bound}, **model)
        assert 2 * (fit.loglik - held.loglik) == pytest.approx(3.8415, abs=0.01)


@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
@pytest.mark.parametrize("term", ["frailty(lot)", "(1 | lot)"])
def test_groups_that_are_alike_have_no_spread(term):
    rows = lots(1, 12)
    rows = rows.loc[np.tile(rows.index, 5)].assign(lot=np.repeat(range(5), 12))
    fit = bl.fit(lives(rows), "weibull", formula={"hazard": term}, covariates=rows)
    lower, upper = fit.confint().iloc[-1]
    assert fit.loglik == pytest.approx(bl.fit(lives(rows), "weibull").loglik)
    assert lower == fit.params.iloc[-1] == 0 < upper < 1
    assert_allclose(fit.group_effects()["estimate"], "frailty" in term, atol=1e-6)


def test_the_bootstrap_draws_whole_groups_and_tells_their_copies_apart():
    rows = lots(10, 3)
    fit = bl.fit(lives(rows), "weibull", formula="(1 | lot)", covariates=rows)
    again = fit.problem.resampled(fit.inference.estimate, np.random.default_rng(0))
    assert np.bincount(again.marginal.codes).tolist() == [3] * 10
    sums = np.bincount(again.marginal.codes, again.data.time).round(9)
    assert set(sums) < set(rows.groupby("lot").time.sum().round(9))


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("x + frailty(lot)", {}, "multiplies a hazard"),
        ("(1 + x | lot)", {}, r"need bayeslife\.sample"),
        ("(1 | lot) + (1 | oven)", {}, r"need bayeslife\.sample"),
        ("(1 | lot) + (x | lot)", {}, "lot_effect twice"),
        ("x + cluster(lot)", {}, "as cluster="),
        ("seen(lot)", {}, "holds a whole grouping"),
        ("log(seen(x))", {}, "holds a whole grouping"),
        ("(1 | same)", {}, "the same same"),
        ("(1 | lost)", {}, "Did you mean 'lot'"),
        ("(1 | lot)", {"weight": ROWS.index + 1}, "cluster="),
    ],
)
def test_refusals(formula, more, message):
    with pytest.raises(ValueError, match=message):
        bl.fit(lives(ROWS, **more), "weibull", formula=formula, covariates=ROWS.assign(same=1))


def test_the_members_of_a_pair_share_a_slope_and_a_shape():
    rows = lots(40, 2).assign(x=lambda x: x.x[::2].repeat(2).to_numpy())
    first, second = (rows[i::2].reset_index() for i in (0, 1))
    shared = {"alpha_2": "alpha_1", "time_2.x": "time_1.x"}
    pairs = bl.fit(
        bl.Pairs(first.time, second.time, first.event, second.event),
        bl.coupled("weibull", "weibull", "frank"),
        formula={"time_1": "x", "time_2": "x"},
        covariates=first,
        fixed=shared | {"dependence": 0},
    )
    stacked = bl.fit(
        lives(rows), "weibull", formula="x + side", covariates=rows.assign(side=rows.index % 2)
    )
    assert pairs.loglik == pytest.approx(stacked.loglik)
    assert_allclose(pairs.se[["alpha_1", "time_2.x"]], stacked.se[["alpha", "time.x"]], rtol=1e-3)

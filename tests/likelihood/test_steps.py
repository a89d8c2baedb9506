"""Cumulative exposure and paths of covariates, against R and the formulas written out."""

import numpy as np
import pandas as pd
import pytest
from histories import STEP_ROWS as ROWS
from histories import step_fit, steps
from numpy.testing import assert_allclose
from scipy import integrate

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("error::bayeslife.FitWarning")
PATH = pd.DataFrame({"start": [0, 60, 120], "stress": [20, 32, 26]})
AT = {
    "survival": [30, 60, 500], "cdf": 1e-9, "density": 90, "hazard": 150, "cumhazard": 1e6,
    "quantile": [0.001, 0.2, 0.9], "mean": None, "rmst": 200, "residual-life": 100,
}  # fmt: skip


@pytest.fixture(scope="module")
def fit():
    return step_fit()


def exposures(rows, scale):
    """Each row's exposure at its start and at its end."""
    own = (rows.stop - rows.start) / scale
    after = own.groupby(rows.unit).cumsum()
    return after.groupby(rows.unit).shift(fill_value=0), after


def test_the_step_stress_fit_of_r(fit):
    assert fit.loglik == pytest.approx(-128.303283, abs=1e-5)
    assert_allclose(fit.params.iloc[[0, 2]], [1.1619272, -8.6181815], rtol=1e-5)
    assert fit.se.iloc[2] == pytest.approx(1.670253, rel=1e-4)
    life = np.log(fit.predict("quantile", 0.1, covariates={"stress": 15}, interval="wald")).iloc[0]
    assert_allclose(life, 9.3118702 + 1.959964 * 1.106252 * np.array([0, -1, 1]), rtol=1e-5)


def test_without_an_id_nothing_changes_and_the_warning_points_to_it():
    with pytest.warns(bl.FitWarning, match="cumulative-exposure.*id="):
        data = bl.Lifetimes(ROWS.stop, ROWS.event, entry=ROWS.start)
        plain = bl.fit(data, "weibull", formula="log(stress)", covariates=ROWS)
    assert plain.loglik == pytest.approx(-128.119745, abs=1e-5)
    assert step_fit(formula={"hazard": "log(stress)"}).loglik == pytest.approx(plain.loglik)


def test_cuts_order_units_counts_and_saving_do_not_matter(fit, tmp_path):
    middle = (ROWS.start + ROWS.stop) / 2
    rows = pd.concat([ROWS.assign(stop=middle, event=0), ROWS.assign(start=middle)])
    rows = rows.sample(frac=1, random_state=0).reset_index(drop=True)
    rows[["start", "stop", "stress"]] *= [60, 60, 1000]
    data = steps(rows, count=np.full(len(rows), 2))
    bl.fit(data, "weibull", formula="log(stress)", covariates=rows).save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    assert again.loglik / 2 + 24 * np.log(60) == pytest.approx(fit.loglik)
    assert_allclose(again.se.iloc[[0, 2]] * 2**0.5, fit.se.iloc[[0, 2]], rtol=1e-4)
    assert again.forecast(600)["estimate"].item() == pytest.approx(
        2 * fit.forecast(10)["estimate"].item(), rel=1e-5
    )


@pytest.mark.parametrize("family", ["lognormal", "gen-gamma", bl.cured("loglogistic")], ids=str)
def test_failures_found_at_an_inspection_beside_an_effect_on_the_hazard(family):
    rows = ROWS.assign(side=np.arange(len(ROWS)) % 2)
    lower = np.where(rows.event, rows.start, rows.stop)
    data = bl.Lifetimes.intervals(
        lower, rows.stop.where(rows.event == 1), entry=rows.start, id=rows.unit
    )
    family = bl.family(family)
    law = family(**{p.name: p.domain.unlink(0.4) for p in family.parameters})
    fixed = law.params | {"time.log(stress)": 1.1, "hazard.side": 0.3}
    found = bl.fit(
        data,
        family,
        formula={"time": "log(stress)", "hazard": "side"},
        covariates=rows,
        fixed=fixed,
    )
    before, after = exposures(rows, rows.stress**1.1)
    staying = np.exp(0.3 * rows.side) * (law.logsf(after) - law.logsf(before))
    assert found.loglik == pytest.approx(
        np.where(rows.event, np.log(-np.expm1(staying)), staying).sum()
    )


def test_a_mild_past_keeps_its_digits():
    rows = pd.DataFrame({"unit": [1, 1, 2], "start": [0, 1e6, 0], "stop": [1e6, 1e6 + 1e-6, 1]})
    rows = rows.assign(event=[0, 1, 1], stress=[1, 1e12, 1e6])
    found = step_fit(rows, fixed={"alpha": 0.5, "beta": 1e6, "time.log(stress)": -1})
    scale, law = 1e6 / rows.stress, bl.family("weibull")(alpha=0.5, beta=1)
    assert found.loglik == pytest.approx(
        (law.logpdf(exposures(rows, scale)[1]) - np.log(scale))[1:].sum(), 1e-12
    )


def test_robust_errors_and_a_random_intercept(fit):
    twice = pd.concat([ROWS, ROWS.assign(unit=-ROWS.unit)], ignore_index=True)
    robust, once = step_fit(twice, cluster=twice.unit.abs()), step_fit(cluster="unit")
    assert_allclose(robust.se, once.se, rtol=1e-3)
    rows = ROWS.assign(lot=ROWS.unit % 5)
    fixed = fit.params.to_dict() | {"time.lot_sd": 0.4}
    found = step_fit(rows, formula="log(stress) + (1 | lot)", fixed=fixed)
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    likelihoods = []
    for effect in 0.4 * nodes:
        scale = rows.stress ** fit.params.iloc[2] * np.exp(effect)
        before, after = exposures(rows, scale)
        own = (
            rows.event * np.log(fit.law.hazard(after) / scale)
            + fit.law.logsf(after)
            - fit.law.logsf(before)
        )
        likelihoods.append(np.exp(own.groupby(rows.lot).sum()))
    assert found.loglik == pytest.approx(
        np.log(weights @ np.array(likelihoods) / weights.sum()).sum()
    )


def test_a_simulated_row_is_watched_until_its_step_ends():
    rows = ROWS[ROWS.unit <= 10]  # These units share one plan, of 15 minutes in each step.
    found, rng = step_fit(rows, "exponential"), np.random.default_rng(0)
    for _ in range(5):
        new = found.problem.simulate(found.inference.estimate, rng).data
        assert (new.time == new.entry + 15)[~new.event].all()


@pytest.mark.parametrize("target", ["time", "hazard"])
def test_a_common_effect_is_nested_in_one_for_each_cause(target):
    data, family = steps(cause=ROWS.unit % 2), bl.competing({"0": "weibull", "1": "weibull"})
    small, large = (
        bl.fit(data, family, formula=dict.fromkeys(on, "log(stress)"), covariates=ROWS)
        for on in ([target], [f"{target}_0", f"{target}_1"])
    )
    with pytest.warns(bl.FitWarning, match="only 24 failures"):
        test = bl.likelihood_ratio(small, large)
    assert (test.statistic, test.df) == (pytest.approx(2 * (large.loglik - small.loglik)), 1)


def test_a_ratio_on_all_causes_and_on_one_is_told_to_multiply():
    data, family = steps(cause=ROWS.unit % 2), bl.competing({"0": "weibull", "1": "weibull"})
    formula = dict.fromkeys(["hazard", "hazard_1"], "log(stress)")
    found = bl.fit(data, family, formula=formula, covariates=ROWS)
    with pytest.warns(bl.FitWarning, match="product of the two"):
        ratios = found.ratios()["estimate"]
    own = step_fit(
        ROWS.assign(event=ROWS.event * (ROWS.unit % 2)), formula={"hazard": "log(stress)"}
    )
    assert ratios.prod() == pytest.approx(own.ratios()["estimate"].item(), rel=1e-3)


def test_histories_that_are_not_whole_are_refused():
    with pytest.raises(bl.DataError, match="gap in the history of unit 1, the first from 15 to 30"):
        step_fit(ROWS.drop(index=1))
    assert step_fit(ROWS.drop(index=1), formula={"hazard": "log(stress)"}).converged
    with pytest.raises(bl.DataError, match="differ in their stress"):
        step_fit(formula="(1 | stress)")


@pytest.mark.parametrize("target", ["time", "hazard"])
def test_one_causes_formula_is_that_causes_own_fit(target):
    rows = ROWS.assign(cause=np.where(ROWS.unit % 3, "wear", "shock"))
    family = bl.competing({"wear": "lognormal", "shock": "weibull"})
    formula = {f"{target}_wear": "log(stress / 30)", "hazard_shock": "log(stress)"}
    found = bl.fit(steps(rows, cause=rows.cause), family, formula=formula, covariates=rows)
    wear, shock = (
        step_fit(rows.assign(event=rows.event * (rows.cause == x)), own, {on: "log(stress / 30)"})
        for x, own, on in (("wear", "lognormal", target), ("shock", "weibull", "hazard"))
    )
    assert found.loglik == pytest.approx(wear.loglik + shock.loglik)
    together, apart = found.ratios(), pd.concat([wear.ratios(), shock.ratios()])
    assert_allclose(np.log(together), np.log(apart), 1e-3)
    alone = found.predict("survival", 150, path=PATH, cause="wear")
    assert_allclose(alone, wear.predict("survival", 150, path=PATH), rtol=1e-4)
    failed = found.predict("incidence", 150, path=PATH, interval="wald")["estimate"].sum()
    assert failed == pytest.approx(found.predict("cdf", 150, path=PATH)["estimate"].item())


@pytest.mark.parametrize("quantity", AT)
def test_a_constant_path_is_the_plain_prediction_and_a_cut_changes_nothing(fit, quantity):
    def predict(**units):
        return fit.predict(quantity, AT[quantity], interval="wald", **units)

    # Equal steps are merged, so these differ by a rounding error.
    nearly = 26 * (1 + 1e-15 * np.arange(3))
    for stress in (26, nearly):
        assert_allclose(
            predict(path=PATH.assign(stress=stress)), predict(covariates={"stress": 26}), 1e-6
        )
    cut = pd.concat([PATH, pd.DataFrame({"start": [75], "stress": 32 * (1 + 1e-15)})])
    assert_allclose(predict(path=cut), predict(path=PATH), rtol=1e-6)


@pytest.mark.parametrize("target", ["time", "hazard"])
def test_a_path_by_its_definition(target):
    found = step_fit(family="lognormal", formula={target: "log(stress / 30)"})
    law, factors = found.law, (PATH.stress.to_numpy() / 30) ** found.params.iloc[2]
    starts, ends = PATH.start.to_numpy(), np.array([60, 120, np.inf])

    def survival(t):
        reached = np.clip(t, starts, ends)
        if target == "time":
            return law.sf(((reached - starts) / factors).sum())
        return np.exp(factors @ (law.logsf(reached) - law.logsf(starts)))

    def predict(*asked):
        return found.predict(*asked, path=PATH, interval="wald")["estimate"]

    assert_allclose(predict("survival", [30, 100, 900]), list(map(survival, [30, 100, 900])))
    assert_allclose(list(map(survival, predict("quantile", [0.001, 0.1, 0.9]))), [0.999, 0.9, 0.1])
    assert_allclose(predict("rmst", 300), integrate.quad(survival, 0, 300, points=starts)[0])


def test_a_path_joins_other_covariates_averages_and_contrasts():
    rows = ROWS.assign(kind=np.where(ROWS.unit % 3, "a", "b"))
    found = step_fit(rows, formula={"time": "log(stress)", "alpha": "kind"})
    apart = found.predict("survival", 150, path=PATH, covariates={"kind": ["a", "b"]})["estimate"]
    mean = found.predict("survival", 150, path=PATH, average=True)["estimate"]
    assert mean.item() == pytest.approx(apart @ [2 / 3, 1 / 3])
    gap = found.contrast("survival", 150, path=PATH, versus={"stress": 20}, average=True)
    plain = found.predict("survival", 150, covariates={"stress": 20}, average=True)["estimate"]
    with pytest.warns(bl.FitWarning, match="'Kind', not 'kind'"):
        found.predict("survival", 150, path=PATH.assign(Kind="a"), average=True, interval="wald")
    assert gap["estimate"].item() == pytest.approx(mean.item() - plain.item())


@pytest.mark.parametrize(
    ("path", "said"),
    [
        (PATH.iloc[1:], "start at 0"),
        (PATH.rename(columns={"start": "from"}), "a column 'start'"),
        (PATH.assign(start=[0, 5, 5]), "repeated"),
        ({"start": np.arange(1001), "stress": 20 + np.arange(1001) % 2}, "limit is 1,000"),
    ],
)
def test_bad_paths_are_refused(fit, path, said):
    with pytest.raises(ValueError, match=said):
        fit.predict("survival", 10, path=path)


def test_steps_in_a_pymc_model(fit):
    import pymc as pm

    alpha, beta, power = fit.params
    with pm.Model() as model:
        factor = ROWS.stress.to_numpy() ** pm.Flat("power")
        y = bl.observe("y", pm.Weibull.dist(alpha, beta), steps(), time_factor=factor)
    point = {"power": power}
    assert model.compile_logp(mode="FAST_COMPILE")(point) == pytest.approx(fit.loglik)
    assert model.compile_dlogp(mode="FAST_COMPILE")(point) == pytest.approx(0, abs=1e-2)
    assert model.rvs_to_values[y].data.tolist() == ROWS.groupby("unit").stop.max().tolist()


@pytest.mark.slow
def test_the_posterior_of_steps_with_a_random_slope(fit):
    import pymc as pm

    plain = bl.sample(steps(), "weibull", formula="log(stress)", covariates=ROWS, random_seed=1)
    assert_allclose(
        plain.predict("survival", 150, path=PATH), fit.predict("survival", 150, path=PATH), 0.05
    )
    drawn = plain.idata.posterior.isel(chain=0, draw=0)
    known = pm.do(plain.model, {name: drawn[name].item() for name in fit.params.index})
    wanted = plain.idata.log_likelihood["y"][0, 0].sum().item()
    assert known.compile_logp(mode="FAST_COMPILE")({}) == pytest.approx(wanted)
    rows = ROWS.assign(lot=ROWS.unit % 5)
    formula = "log(stress) + (0 + log(stress / 30) | lot)"
    found = bl.sample(steps(), "weibull", formula=formula, covariates=rows, random_seed=1)
    assert found.medians["time.log(stress)"] == pytest.approx(
        plain.medians["time.log(stress)"], 0.2
    )

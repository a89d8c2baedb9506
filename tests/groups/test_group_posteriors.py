"""`sample` with frailties, random slopes and several groupings."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from grouped import effects_law, lives, lots, mean_over
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.compiled_posterior import CompiledPosterior
from bayeslife.bayes.log_posterior import LogPosterior
from bayeslife.bayes.models import build_model
from bayeslife.bayes.problem import BayesianProblem, attempt_mle
from bayeslife.bayes.starts import Starts
from bayeslife.distributions.compat import loo
from bayeslife.likelihood.compiled_groups import CompiledGroups
from bayeslife.likelihood.problem import Problem

QUIET = {"progressbar": False, "random_seed": 1}
ROWS = lots(12, 5)
LATE = lives(ROWS, entry=ROWS.time * (ROWS.index % 2) / 3)
TERMS = {"sd": "x + (1 | lot)", "variance": {"hazard": "x + frailty(lot)"}}
SLOPES = "x + (1 + x | lot)"


def sampled(formula, data=None, **options):
    data = lives(ROWS) if data is None else data
    return bl.sample(data, "weibull", formula=formula, covariates=ROWS, **QUIET | options)


@pytest.mark.parametrize(
    ("formula", "data", "priors"),
    [
        (TERMS["variance"], lives(ROWS), None),
        ("x + (1 + x + I(x**2) | oven)", lives(ROWS), None),
        (TERMS["variance"], LATE, {"hazard.lot_variance": pm.Uniform.dist(0, 3)}),
        (TERMS["sd"], LATE, None),
        (SLOPES, lives(ROWS), {"time.lot_corr[1, x]": pm.Uniform.dist(0, 1)}),
        ({"time": "(1 | oven/lot)", "alpha": "(0 + x | oven)"}, LATE, None),
    ],
)
@pytest.mark.sampled(3)
def test_the_sampler_sees_the_readable_model(formula, data, priors):
    problem = Problem(data, "weibull", None, formula, ROWS)
    bayesian = BayesianProblem(problem, priors, attempt_mle(problem)[0])
    target = LogPosterior(bayesian).build()
    plain = pm.model.transform.conditioning.remove_value_transforms(build_model(bayesian))
    ours, readable = (
        pytensor.function(x.value_vars, x.logp(), mode="FAST_COMPILE") for x in (target, plain)
    )

    def variables(points):
        values = bayesian.reported(bayesian.values(points))
        return [values[x.name] for x in plain.value_vars]

    gaps = []
    for point in map(Starts(bayesian), range(3)):
        steps = 1e-6 * np.stack([np.eye(len(point)), -np.eye(len(point))])
        jacobian = np.column_stack([np.subtract(*x) / 2e-6 for x in variables(point + steps)])
        gaps.append(ours(point) - readable(*variables(point)) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("data", [lives(ROWS), LATE], ids=["plain", "late"])
@pytest.mark.parametrize("kind", TERMS)
@pytest.mark.sampled(3)
def test_native_integrals_and_draws_are_numpys(kind, data):
    fit = bl.fit(data, "weibull", formula=TERMS[kind], covariates=ROWS)
    marginal, at, rng = fit.problem.marginal, fit.inference.estimate, np.random.default_rng(0)
    native, many = CompiledGroups(marginal), {n: np.full(3000, x) for n, x in at.items()}
    assert native.total(many, 2.0)[0] == pytest.approx(fit.loglik, abs=1e-3)
    ours, plain = native.with_drawn_effects(many, 2.0, rng), marginal.with_drawn_effects(many, rng)
    name = marginal.group.effects
    assert stats.ks_2samp(ours[name], plain[name]).pvalue.min() > 1e-3
    bayesian = BayesianProblem(fit.problem, None, fit).integrated()
    density, point = CompiledPosterior(bayesian), Starts(bayesian)(0)
    slopes = [density(point + x)[0] - density(point - x)[0] for x in 1e-4 * np.eye(len(point))]
    assert_allclose(density(point)[1], np.array(slopes) / 2e-4, rtol=1e-2, atol=1e-2)


@pytest.mark.slow
def test_integrating_the_effects_out_and_sampling_them_agree():
    integrated, joint = (
        sampled(TERMS["variance"], draws=3000, **x) for x in ({}, {"backend": "numba"})
    )
    for table in (lambda x: x.summary()[["lower", "median", "upper"]], lambda x: x.group_effects()):
        first, second = table(integrated), table(joint)
        widths = (first["upper"] - first["lower"]).to_numpy()[:, None]
        assert (np.abs(first - second) < 0.1 * widths).all(axis=None)


@pytest.fixture(scope="module")
def intercepts():
    return sampled(TERMS["sd"])


@pytest.fixture(scope="module")
def slopes():
    return sampled(SLOPES)


def first_draw(posterior):
    return {n: x.to_numpy()[0, 0] for n, x in posterior.idata["posterior"].data_vars.items()}


def chance(rows, at, effects):
    scale = at["beta"] * np.exp(at["time.x"] * rows.x.to_numpy() + effects)
    law = stats.weibull_min(at["alpha"], scale=scale)
    return np.where(rows.event, law.pdf(rows.time), law.sf(rows.time)).prod(axis=-1)


def test_a_group_is_left_out_with_its_effect_integrated_out(intercepts):
    left, at, rows = intercepts.leaving_out("lot"), first_draw(intercepts), ROWS[ROWS.lot == 3]
    expected = mean_over(effects_law("sd", at["time.lot_sd"]), lambda u: chance(rows, at, u))
    assert left["log_likelihood"]["y"][0, 0, 3] == pytest.approx(np.log(expected), abs=1e-6)
    assert len(loo(left).pareto_k) == 12


@pytest.mark.slow
def test_a_group_is_left_out_with_its_slope_too(slopes):
    at, rows = first_draw(slopes), ROWS[ROWS.lot == 3]
    scales, r = np.array([at["time.lot_sd"], at["time.lot_sd[x]"]]), at["time.lot_corr[1, x]"]
    effects = stats.multivariate_normal.rvs([0, 0], [[1, r], [r, 1]], 200_000, 1) * scales
    expected = chance(rows, at, effects @ [np.ones(5), rows.x - ROWS.x.mean()]).mean()
    found = slopes.leaving_out("lot")["log_likelihood"]["y"][0, 0, 3]
    assert found == pytest.approx(np.log(expected), abs=0.05)


@pytest.mark.slow
def test_a_new_group_has_its_own_slope(slopes):
    draws, rng = slopes.idata["posterior"], np.random.default_rng(0)
    at = {name: x.to_numpy().ravel() for name, x in draws.data_vars.items()}
    first, second = rng.normal(size=(2, 200, len(at["alpha"])))
    second = (r := at["time.lot_corr[1, x]"]) * first + np.sqrt(1 - r**2) * second
    effects = at["time.lot_sd"] * first + at["time.lot_sd[x]"] * second * (2 - ROWS.x.mean())
    scale = at["beta"] * np.exp(2 * at["time.x"] + effects)
    found = slopes.predict("survival", 3, covariates={"x": 2}, new_group=True)["estimate"].item()
    assert found == pytest.approx(stats.weibull_min.sf(3, at["alpha"], 0, scale).mean(), abs=0.005)


@pytest.fixture(scope="module")
def nested():
    return sampled("x + (1 | lot/oven)")


@pytest.fixture(scope="module")
def frailties():
    return sampled({"hazard": "x + frailty(seen(lot))"}, LATE)


@pytest.mark.slow
def test_nested_groups_are_left_out_by_the_innermost(nested, intercepts):
    with pytest.raises(ValueError, match="Leave out 'lot:oven' instead"):
        bl.compare([nested, intercepts], leave_out="lot")
    for name in ("lot:oven", "oven"):
        found = nested.leaving_out(name)["log_likelihood"].sizes["group"]
        assert found == len(ROWS.groupby(["lot", "oven"]))


@pytest.mark.parametrize(
    "name", ["frailties", *(pytest.param(x, marks=pytest.mark.slow) for x in ("slopes", "nested"))]
)
def test_a_posterior_with_groups_is_saved_whole(name, request, tmp_path):
    posterior = request.getfixturevalue(name)
    posterior.save(tmp_path / "posterior.nc")
    again, asked = bl.load(tmp_path / "posterior.nc"), {"covariates": ROWS[:1], "new_group": "lot"}
    pd.testing.assert_frame_equal(again.group_effects(), posterior.group_effects())
    assert_allclose(*(x.predict("survival", 2, **asked) for x in (again, posterior)))
    assert (again.priors, again.notes) == (posterior.priors, posterior.notes)
    assert set(again.model.named_vars) >= set(again.idata["posterior"].data_vars)


def test_the_priors_yield_to_groups_that_lie_far_apart():
    rows = lots(30, 4, spread=8.0)
    posterior = bl.sample(rows.life, "weibull", formula=TERMS["sd"], covariates=rows, **QUIET)
    table = np.log(posterior.summary().loc[["beta", "time.lot_sd"]])
    gaps = table[["lower", "upper"]] - table[["ci_lower", "ci_upper"]].to_numpy()
    assert table["estimate"]["time.lot_sd"] > np.log(6)
    assert (gaps.abs().max(axis=1) < 0.1 * (table["upper"] - table["lower"])).all()


@pytest.mark.slow
@pytest.mark.usefixtures("uncompiled")
def test_the_prior_of_three_effects_is_lkj():
    model = bl.model(lives(ROWS), "weibull", formula="(x + I(x**2) | lot)", covariates=ROWS)
    drawn = pm.draw([x for x in model.free_RVs if "_corr" in x.name], 300, random_seed=1)
    assert len(drawn) == 3
    for correlations in drawn:
        assert stats.kstest(correlations, stats.beta(2.5, 2.5, -1, 2).cdf).pvalue > 0.003

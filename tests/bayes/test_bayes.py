"""`sample` and `model`: the right posterior, and what comes with it."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from cases import laws
from numpy.testing import assert_allclose
from samples import cholesterol, data, mixed_rows, regression_sample, table
from scipy import special, stats

import bayeslife as bl
from bayeslife.bayes import compiled_posterior
from bayeslife.bayes.compiled_posterior import CompiledPosterior
from bayeslife.bayes.log_posterior import LogPosterior
from bayeslife.bayes.models import build_model
from bayeslife.bayes.problem import BayesianProblem, attempt_mle
from bayeslife.bayes.starts import Starts, Whitening
from bayeslife.distributions.compat import loo
from bayeslife.likelihood.problem import Problem

QUIET = {"progressbar": False, "random_seed": 1}


@pytest.fixture(scope="module")
def posterior():
    return bl.sample(table("cholesterol"), "bge2", **QUIET)


def test_arviz_takes_the_result_as_it_is(posterior):
    summary = az.summary(posterior.idata)
    assert list(summary.index) == list(posterior.family.names)
    assert az.loo(posterior.idata).n_data_points == 23
    draw = {name: posterior.idata.posterior[name].values[1, 7] for name in summary.index}
    assert_allclose(
        posterior.idata.log_likelihood["y"][1, 7],
        posterior.family(**draw).logpdf(table("cholesterol")),
    )


def test_the_summary_sets_both_answers_side_by_side(posterior):
    summary = posterior.summary(0.9)
    assert_allclose(summary[["estimate", "se", "ci_lower", "ci_upper"]], posterior.mle.summary(0.9))
    lam = posterior.idata.posterior["lam"].values
    assert_allclose(
        summary.loc["lam", ["mean", "lower", "upper"]],
        [lam.mean(), *np.quantile(lam, [0.05, 0.95])],
    )
    assert summary["r_hat"].max() <= 1.01
    assert "log(lam) ~ Normal" in repr(posterior.priors)
    assert posterior.priors == bl.default_priors(table("cholesterol"), "bge2")
    assert "<table" in posterior._repr_html_()


def test_the_model_predicts_from_the_posterior(posterior):
    y = pm.sample_posterior_predictive(
        posterior.idata, model=posterior.model, **QUIET
    ).posterior_predictive["y"]
    assert float((y[..., 0] == y[..., 1]).mean()) == pytest.approx(
        posterior.predict("tie-probability")["estimate"].item(), abs=0.005
    )
    assert float((y > [250, 280]).all("member").mean()) == pytest.approx(
        posterior.predict("survival", [250, 280])["estimate"].item(), abs=0.01
    )
    risks = posterior.predict("expected-risks")
    assert len(risks) == 23
    assert (risks["lower"] >= 1).all()


def test_a_new_time_unit_rescales_the_posterior_and_needs_no_new_compilation(posterior):
    compiled = compiled_posterior._function.cache_info().misses
    other = bl.sample(table("cholesterol") * 3600, "bge2", **QUIET)
    assert compiled_posterior._function.cache_info().misses == compiled
    for name, unit in (("lam", 3600), ("theta", 1), ("alpha1", 1)):
        ours, theirs = (p.idata.posterior[name].values.ravel()[::5] for p in (posterior, other))
        assert stats.ks_2samp(ours, unit * theirs).pvalue > 0.001


def test_a_seed_repeats_the_draws(posterior):
    again = bl.sample(table("cholesterol"), "bge2", cores=1, **QUIET)
    assert np.array_equal(again.idata.posterior["lam"], posterior.idata.posterior["lam"])


def test_chains_start_around_the_fit_but_wider_than_the_posterior(posterior):
    bayesian = BayesianProblem(posterior.problem, None, posterior.mle)
    starts = Starts(bayesian)
    lam = bayesian.values(np.array([starts(seed) for seed in range(200)]))["lam"]
    assert np.median(lam) == pytest.approx(posterior.mle.params["lam"], rel=0.2)
    assert lam.std() > 1.2 * posterior.summary().loc["lam", "sd"]


@pytest.mark.parametrize("family", ["gompertz", "gen-exponential", "weibull"])
def test_default_priors_are_weak_for_tight_data_far_from_zero(family):
    summary = bl.sample(stats.norm.rvs(100, 3, size=60, random_state=1), family, **QUIET).summary()
    name = {"gompertz": "gamma", "gen-exponential": "lam", "weibull": "alpha"}[family]
    assert (
        abs(summary.loc[name, "mean"] - summary.loc[name, "estimate"])
        < 0.4 * summary.loc[name, "se"]
    )


def test_bad_diagnostics_are_told_in_plain_words():
    with pytest.warns(bl.SamplingWarning) as caught:
        bl.sample(table("cholesterol"), "bge2", draws=40, tune=20, target_accept=0.2, **QUIET)
    assert {"diverged", "disagree", "independent"} <= set(
        " ".join(str(w.message) for w in caught).replace(":", "").split()
    )


@pytest.mark.sampled(0)
def test_stated_priors_match_quadrature():
    sample = cholesterol().week4.to_numpy()
    priors = {
        "alpha": pm.Gamma.dist(2, 1),
        "lam": pm.Uniform.dist(0.5, 3),
        "theta": pm.LogNormal.dist(1, 1),
    }
    draws = bl.sample(sample, "ge2", priors=priors, draws=20_000, **QUIET).idata.posterior
    share = (np.arange(70) + 0.5) / 70
    alpha, lam, theta = np.meshgrid(
        14 * share, 0.5 + 2.5 * share, np.exp(11 * share - 4.5), indexing="ij"
    )
    log_density = stats.gamma.logpdf(alpha, 2) + stats.norm.logpdf(np.log(theta), 1, 1)
    for t in sample:
        g = (1 - np.exp(-lam * t)) ** alpha
        log_density += np.log(
            theta * alpha * lam * g / np.expm1(lam * t) / (theta - (theta - 1) * g) ** 2
        )
    weights = special.softmax(log_density)
    for name, grid in (("alpha", alpha), ("lam", lam), ("theta", theta)):
        mean = np.sum(weights * np.log(grid))
        sd = np.sqrt(np.sum(weights * (np.log(grid) - mean) ** 2))
        assert_allclose(
            [np.log(draws[name]).mean(), np.log(draws[name]).std()], [mean, sd], atol=0.04 * sd
        )


@pytest.mark.slow
def test_loo_agrees_with_exact_refits_on_a_censored_sample():
    rng = np.random.default_rng(1)
    times = 10 * rng.weibull(1.5, 14)
    time, event = np.minimum(times, 12), times < 12
    options = {"priors": {"alpha": pm.Gamma.dist(4, 2), "beta": pm.LogNormal.dist(2, 1)}, **QUIET}
    exact = []
    for row in range(14):
        kept = np.arange(14) != row
        refit = bl.sample(bl.Lifetimes(time[kept], event[kept]), "weibull", **options)
        exact.append(
            np.log(
                refit.predict("density" if event[row] else "survival", time[row])["estimate"].item()
            )
        )
    assert loo(
        bl.sample(bl.Lifetimes(time, event), "weibull", **options).idata
    ).elpd == pytest.approx(sum(exact), abs=0.15)


def check_sampler_sees_the_model(problem, priors=None, mle=None):
    """The sampler's density is the readable model's, times the Jacobian between their variables."""
    bayesian = BayesianProblem(problem, priors, mle)
    bayesian.stretch_starts[0] = 0.2
    starts = Starts(bayesian)
    target, model = LogPosterior(bayesian).build(), build_model(bayesian)
    sampled = pytensor.function(target.value_vars, target.logp(), mode="FAST_COMPILE")
    plain = pm.model.transform.conditioning.remove_value_transforms(model)
    readable = pytensor.function(plain.value_vars, plain.logp(), mode="FAST_COMPILE")
    gaps = []
    for point in map(starts, range(3)):
        steps = 1e-6 * np.stack([np.eye(len(point)), -np.eye(len(point))])
        around = bayesian.reported(bayesian.values(point + steps))
        jacobian = np.column_stack([np.subtract(*values) / 2e-6 for values in around.values()])
        values = bayesian.reported(bayesian.values(point))
        gaps.append(
            sampled(point)
            - readable(*(values[v.name] for v in plain.value_vars))
            - np.linalg.slogdet(jacobian)[1]
        )
    assert np.ptp(gaps) < 1e-4


@pytest.mark.sampled(7)
@pytest.mark.parametrize("law", laws(slow="coupled|skew|gld|poisson|binomial|logarithmic"))
def test_the_sampler_sees_the_model_for_every_family(law):
    rows = law.rvs(30, 1) if law.family.dimension == 2 else mixed_rows(law, 16)
    problem = Problem(rows, law.family)
    check_sampler_sees_the_model(problem, mle=attempt_mle(problem)[0])


@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
@pytest.mark.parametrize("knowing_the_fit", [False, True])
def test_the_sampler_sees_the_model_near_the_end_of_a_support(knowing_the_fit):
    fit = bl.fit(stats.beta.rvs(2, 3, size=100, random_state=1), "gld-fmkl")
    check_sampler_sees_the_model(fit.problem, mle=fit if knowing_the_fit else None)


def check_native_code_is_the_graph(problem):
    bayesian = BayesianProblem(problem, None, attempt_mle(problem)[0])
    starts, size = Starts(bayesian), bayesian.size
    bayesian.stretch_starts = starts.stretch_starts()
    target = LogPosterior(bayesian).build()
    [point], logp = target.value_vars, target.logp()
    graph = pytensor.function([point], [logp, pytensor.grad(logp, point)], mode="FAST_COMPILE")
    whitening = Whitening(starts(0), np.random.default_rng(0).normal(size=(size, size)))
    turned, (value, gradient) = CompiledPosterior(bayesian, whitening), graph(starts(1))
    ours = turned(whitening.scores(starts(1)))
    assert ours[0] == pytest.approx(value, rel=1e-9)
    assert_allclose(ours[1], gradient @ whitening.root, rtol=1e-7, atol=1e-7)


def test_the_three_renderings_of_the_terms_agree():
    rows, covariates = regression_sample(40)
    problem = Problem(rows, "weibull", None, {"hazard": "dose", "alpha": "site"}, covariates)
    check_sampler_sees_the_model(problem)
    check_native_code_is_the_graph(problem)


@pytest.mark.slow
def test_the_three_renderings_agree_beside_a_background():
    lower, upper = [0, 1, 1, 2, 2, 3, 0, 1.5], [1, 2, 2, 2, 2, None, 2, 4]
    cause = ["a", "b", None, "a", None, None, None, "a|b"]
    rows = bl.Lifetimes.intervals(lower, upper, cause=cause, background=0.2)
    problem = Problem(rows, bl.competing({"a": "exponential", "b": "weibull"}))
    check_sampler_sees_the_model(problem)
    check_native_code_is_the_graph(problem)


@pytest.mark.slow
@pytest.mark.parametrize("law", laws())
def test_native_code_is_the_graph_for_every_family(law):
    rows = law.rvs(30, 1) if law.family.dimension == 2 else mixed_rows(law, 16)
    check_native_code_is_the_graph(Problem(rows, law.family))


@pytest.mark.parametrize(
    ("family", "fixed", "formula"),
    [
        ("weibull", {"beta": 2.0}, {"hazard": "x + z", "alpha": "z"}),
        ("gen-gompertz", {"time.z": 0.1}, "x + z"),
    ],
)
def test_native_code_is_the_graph_with_covariates(family, fixed, formula):
    rng = np.random.default_rng(1)
    covariates = {"x": rng.normal(3, 1, 50), "z": rng.normal(size=50)}
    rows = bl.Lifetimes(rng.weibull(0.7, 50), rng.random(50) < 0.8)
    check_native_code_is_the_graph(Problem(rows, family, fixed, formula, covariates))


@pytest.mark.parametrize(
    ("family", "formula", "fixed", "priors"),
    [
        (
            "gompertz",
            {"hazard": "dose", "gamma": "site"},
            None,
            {"lam": pm.Gamma.dist(1, 10), "gamma": pm.HalfNormal.dist(1)},
        ),
        (
            "lognormal",
            {"hazard": "dose + (1 | site)"},
            None,
            {"hazard.site_sd": pm.Uniform.dist(0, 2)},
        ),
        (
            "weibull",
            {"time": "dose + site", "alpha": "dose"},
            {"time.site[south]": 0.1},
            {"alpha": pm.Normal.dist(1, 1), "time.dose": pm.Uniform.dist(-1, 1)},
        ),
        ("ge2", {"time": "(1 | site)", "theta": "dose"}, {"theta": 2}, None),
    ],
)
def test_the_sampler_sees_the_model_with_covariates_and_own_priors(family, formula, fixed, priors):
    rows, covariates = regression_sample(60)
    check_sampler_sees_the_model(Problem(rows, family, fixed, formula, covariates), priors)


@pytest.mark.parametrize(
    ("priors", "error", "message"),
    [
        ({"alfa": pm.Gamma.dist(2, 1)}, ValueError, "Did you mean 'alpha'"),
        ({"alpha": 2.0}, TypeError, "fixed="),
        ({"alpha": pm.Uniform.dist(-2, -1)}, ValueError, "no weight"),
        ({"alpha": pm.Poisson.dist(2)}, ValueError, "continuous"),
    ],
)
def test_bad_priors(priors, error, message):
    with pytest.raises(error, match=message):
        bl.sample([1, 2, 4], "weibull", priors=priors)


def test_compare_adds_loo():
    ranking = bl.compare(
        data("tumour"), ["exponential", "weibull", "bge"], bayes=True, random_seed=1
    )
    assert list(ranking.index) == ["weibull", "exponential", "bge"]
    assert ranking["weight"].sum() == pytest.approx(1)
    assert_allclose(ranking["elpd_loo"][:2], -ranking["aic"][:2] / 2, atol=2)
    assert (ranking[["elpd_se", "p_loo"]][:2] > 0).all(axis=None)


def test_a_row_that_dominates_gets_a_pareto_warning():
    rows = bl.Lifetimes([1, 2, 3, 30], [1, 1, 1, 0], count=[1, 1, 1, 500])
    assert (
        "LOO is unreliable"
        in bl.compare(rows, ["exponential"], bayes=True, random_seed=1)["note"].item()
    )


@pytest.mark.slow
def test_a_random_intercept_is_recovered():
    rng = np.random.default_rng(1)
    effects, covariates = (
        rng.normal(0, 0.5, 25),
        pd.DataFrame({"batch": np.arange(500) % 25, "x": rng.normal(size=500)}),
    )
    times = 10 * rng.weibull(2, 500) * np.exp(effects[covariates.batch] + 0.3 * covariates.x)
    rows = bl.Lifetimes(np.minimum(times, 20), times < 20)
    result = bl.sample(rows, "weibull", formula="x + (1 | batch)", covariates=covariates, **QUIET)
    summary = result.summary()
    for name, truth in {"alpha": 2, "beta": 10, "time.x": 0.3, "time.batch_sd": 0.5}.items():
        assert abs(summary.loc[name, "mean"] - truth) < 2.5 * summary.loc[name, "sd"]
    assert (
        np.corrcoef(result.idata.posterior["time.batch_effect"].mean(("chain", "draw")), effects)[
            0, 1
        ]
        > 0.93
    )
    best, typical = (
        result.predict("quantile", 0.5, covariates={"x": 0} | group)["estimate"].item()
        for group in ({"batch": effects.argmax()}, {})
    )
    assert np.log(best / typical) == pytest.approx(effects.max() - effects.mean(), abs=0.3)

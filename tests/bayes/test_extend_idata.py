"""Predictive draws and the log prior in `idata`, against SciPy, and as ArviZ reads them."""

from copy import copy

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose, assert_array_equal
from samples import population
from scipy import stats

import bayeslife as bl
from bayeslife.distributions.compat import groups_of, inference_data
from bayeslife.limits import LIMITS
from bayeslife.results.names import ARVIZ_1

QUIET = {"random_seed": 1, "progressbar": False}


def _rows(size=80):
    rng = np.random.default_rng(4)
    x, end = rng.normal(50, 1, size), rng.uniform(2, 6, size)
    life = 3 * rng.weibull(2, size) * np.exp(0.3 * (x - 50))
    table = {"x": x, "time": np.minimum(life, end), "event": life < end, "n": 1 + (x > 50.5)}
    return pd.DataFrame(table).eval("entry = 0.3 * time").assign(g=np.arange(size) % 8)


ROWS = _rows()
LIVES = bl.Lifetimes(ROWS.time, ROWS.event)


@pytest.fixture(scope="module")
def sampled():
    return bl.sample(LIVES, "weibull", **QUIET)


@pytest.fixture
def posterior(sampled):
    other = copy(sampled)
    other.inference = copy(sampled.inference)
    return other


def drawn(idata, *names):
    return [idata["posterior"][name].to_numpy()[..., None] for name in names]


def predicted(idata):
    y = idata["posterior_predictive"]["y"]
    assert y.isel(chain=0, draw=0, drop=True).coords.equals(idata["observed_data"]["y"].coords)
    return y.to_numpy()


def assert_uniform(shares):
    assert stats.kstest(np.ravel(shares), "uniform").pvalue > 1e-3


def sensitivity(idata):
    found = az.psense(idata, group="prior") if ARVIZ_1 else az.psens(idata, component="prior")
    return float(found["alpha"])


def test_each_unit_is_drawn_from_its_own_law_and_saved(tmp_path):
    data = bl.Lifetimes(ROWS.time, ROWS.event, entry=ROWS.entry, count=ROWS.n)
    posterior = bl.sample(data, "weibull", formula="x", covariates=ROWS, **QUIET)
    idata, units = posterior.extend_idata(random_seed=1), ROWS.loc[ROWS.index.repeat(ROWS.n)]
    alpha, beta, slope = drawn(idata, "alpha", "beta", "time.x")
    law = stats.weibull_min(alpha, scale=beta * np.exp(slope * units.x.to_numpy()))
    assert_uniform(law.sf(predicted(idata)) / law.sf(units.entry.to_numpy()))
    assert_array_equal(idata["observed_data"]["y"], units.time)
    posterior.save(tmp_path / "posterior.nc")
    loaded = bl.load(tmp_path / "posterior.nc")
    for name in ("posterior_predictive", "log_prior", "observed_data"):
        assert groups_of(loaded.idata)[name].equals(groups_of(idata)[name])
    assert_array_equal(predicted(loaded.extend_idata(random_seed=1)), predicted(idata))


def test_censored_draws_are_like_the_recorded_times(posterior):
    lives, recorded = (
        predicted(posterior.extend_idata(censored=x, draws=200, random_seed=1)) for x in (0, 1)
    )
    assert lives.shape == (4, 200, 80) and lives.max() > 9
    assert (recorded[..., ~ROWS.event] <= ROWS.time[~ROWS.event].to_numpy()).all()
    assert 0.3 < np.mean(recorded.mean(axis=-1) < ROWS.time.mean()) < 0.7
    assert np.mean(lives.mean(axis=-1) < ROWS.time.mean()) < 0.3


def test_arviz_checks_the_predictions(posterior):
    idata = posterior.extend_idata(censored=True, draws=20, random_seed=1)
    if ARVIZ_1:
        az.plot_ppc_dist(idata, num_samples=5, backend="matplotlib")
        idata = posterior.extend_idata(draws=20, random_seed=1)
        az.plot_ppc_censored(idata, num_samples=5, extrapolation_factor=None, backend="matplotlib")
    else:
        az.plot_ppc(idata, num_pp_samples=5)
    assert len(plt.gcf().axes[0].lines) > 5
    plt.close("all")


def test_the_log_prior_is_that_of_the_standard_scores(posterior):
    idata = posterior.extend_idata(predictive=False)
    [alpha], found = drawn(idata, "alpha"), idata["log_prior"]
    assert posterior.priors["alpha"] == "log(alpha) ~ Normal(0.405, 1.5)"
    assert_allclose(found["alpha"], stats.norm.logpdf(np.log(alpha[..., 0] / 1.5) / 1.5))
    assert set(found) == {"alpha", "beta"} and "posterior_predictive" not in groups_of(idata)
    assert sensitivity(idata) < 0.05


@pytest.mark.sampled(0)
def test_the_log_prior_is_pymcs_for_the_scores_and_free_of_units():
    def log_prior(unit, zero):
        data, x = bl.Lifetimes(unit * ROWS.time, ROWS.event), {"x": ROWS.x - zero}
        posterior = bl.sample(data, "weibull", formula="x", covariates=x, **QUIET)
        return posterior, sum(posterior.extend_idata(predictive=False)["log_prior"].values())

    posterior, ours = log_prior(1, 50)
    draws = inference_data({"posterior": groups_of(posterior.idata)["posterior"]})
    with posterior.model:
        by_pymc = pm.stats.compute_log_prior(draws, progressbar=False)["log_prior"]
    # The scores are log(alpha) and alpha * log(beta), up to constants and a shift by alpha.
    gap = sum(by_pymc.values()) + np.log(posterior.idata["posterior"]["beta"]) - ours
    assert np.ptp(gap.to_numpy()) < 1e-8
    assert float(log_prior(1e4, 0)[1].mean()) == pytest.approx(float(ours.mean()), abs=0.01)


@pytest.mark.slow
def test_own_priors_and_groups_can_be_extended_after_loading(tmp_path):
    priors = {"alpha": pm.LogNormal.dist(np.log(5), 0.1)}
    model = {"formula": "center(x) + (1 | g)", "covariates": ROWS, "priors": priors}
    bl.sample(LIVES, "weibull", **model, **QUIET).save(tmp_path / "posterior.nc")
    idata = bl.load(tmp_path / "posterior.nc").extend_idata(random_seed=1)
    alpha, beta, slope = drawn(idata, "alpha", "beta", "time.center(x)")
    assert_allclose(idata["log_prior"]["alpha"], stats.lognorm.logpdf(alpha[..., 0], 0.1, 0, 5))
    assert sensitivity(idata) > 0.1
    effects = idata["posterior"]["time.g_effect"].to_numpy()[..., ROWS.g]
    scale = beta * np.exp(slope * (ROWS.x - ROWS.x.mean()).to_numpy() + effects)
    assert_uniform(stats.weibull_min.sf(predicted(idata), alpha, 0, scale))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*can reject a true model")
def test_a_unit_carries_its_damage_through_its_steps():
    first = ROWS.assign(
        entry=0.0, time=np.minimum(ROWS.time, 2), event=ROWS.event & (ROWS.time < 2)
    )
    steps = pd.concat([first.assign(z=0), ROWS[ROWS.time > 2].assign(entry=2.0, z=1)])
    data = bl.Lifetimes(steps.time, steps.event, entry=steps.entry, id=steps.index, count=steps.n)
    model = {"formula": "z", "covariates": steps, "fixed": {"time.z": -0.4}}
    posterior = bl.sample(data, "weibull", **model, **QUIET)
    with pytest.warns(bl.FitWarning, match="not known past a unit's failure"):
        y = predicted(idata := posterior.extend_idata(random_seed=1))
    alpha, beta = drawn(idata, "alpha", "beta")
    stepped = idata["observed_data"]["y"].to_numpy() > 2
    age = np.where(stepped & (y > 2), 2 + (y - 2) * np.exp(0.4), y)
    assert y.shape[-1] == ROWS.n.sum()
    assert_uniform(stats.weibull_min.sf(age, alpha, 0, beta))
    recorded = predicted(idata := posterior.extend_idata(censored=True, random_seed=1))
    seen = idata["observed_data"]["y"].to_numpy()
    assert 0.1 < np.mean(recorded.mean(axis=-1) < seen.mean()) < 0.9


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["exposures", "repairs"])
def test_numbers_of_events_are_poisson(kind):
    ends = ROWS.groupby("g").time.max() + 1
    log = np.append(ROWS.g, ends.index), np.append(ROWS.time, ends), np.arange(88) < 80
    data = bl.Lifetimes.repairs(*log) if kind == "repairs" else population(kind)[0]
    idata = bl.sample(data, "weibull", **QUIET).extend_idata(random_seed=1)
    alpha, beta = drawn(idata, "alpha", "beta")
    if kind == "repairs":
        mean = (ends.to_numpy() / beta) ** alpha
    else:
        mean = data.exposure * alpha / beta * (data.time / beta) ** (alpha - 1)
    y = predicted(idata)
    jitter = np.random.default_rng(0).random(y.shape)
    assert_uniform(stats.poisson.cdf(y, mean) - jitter * stats.poisson.pmf(y, mean))


@pytest.mark.slow
def test_cured_units_never_fail():
    time = np.append(ROWS.time[ROWS.event], [12] * 40)
    posterior = bl.sample(bl.Lifetimes(time, time < 12), bl.cured("weibull"), **QUIET)
    y = predicted(posterior.extend_idata(random_seed=1))
    assert np.isinf(y).mean() == pytest.approx(posterior.params["cured"], abs=0.005)
    assert predicted(posterior.extend_idata(censored=True, random_seed=1)).max() == 12


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["couples", "limit"])
def test_truncated_draws_are_like_the_data(kind):
    data, family, _ = population(kind)
    idata = bl.sample(data, family, **QUIET).extend_idata(censored=True, draws=50, random_seed=1)
    y = predicted(idata)
    assert ((data.truncation.lower < y) & (y <= data.truncation.upper)).all()
    assert_allclose(y.mean(axis=(0, 1, 2)), data.time.mean(axis=0), rtol=0.05)


@pytest.mark.slow
def test_data_that_cannot_be_drawn_are_refused_with_advice():
    posterior = bl.sample(*population("background")[:2], **QUIET)
    with pytest.raises(bl.DataError, match=r"background.*predictive=False"):
        posterior.extend_idata()
    assert sensitivity(posterior.extend_idata(predictive=False)) < 0.05
    posterior = bl.sample(bl.Lifetimes.intervals(ROWS.entry, ROWS.time), "weibull", **QUIET)
    with pytest.raises(bl.DataError, match="Leave out censored="):
        posterior.extend_idata(censored=True)
    assert np.isfinite(predicted(posterior.extend_idata())).all()


def test_a_file_without_a_log_prior_gets_it_again(posterior):
    groups = groups_of(posterior.extend_idata(predictive=False))
    expected, posterior.idata = groups.pop("log_prior"), inference_data(groups)
    found = posterior.extend_idata(predictive=False)["log_prior"]
    assert_allclose(found["beta"], expected["beta"])
    posterior.idata, posterior.inference.bayesian = inference_data(groups), None
    with pytest.raises(ValueError, match="log_prior=False"):
        posterior.extend_idata()
    assert predicted(posterior.extend_idata(log_prior=False, draws=1)).shape == (4, 1, 80)


def test_bad_requests_are_refused(posterior, monkeypatch):
    for options in ({"draws": 0}, {"draws": 2.5}, {"draws": 10**6}):
        with pytest.raises(ValueError, match="whole number from 1 to"):
            posterior.extend_idata(**options)
    with pytest.raises(ValueError, match="are for the predictive draws"):
        posterior.extend_idata(predictive=False, censored=True)
    with pytest.raises(ValueError, match="your own model"):
        bl.posterior_from(posterior.idata, "weibull").extend_idata()
    monkeypatch.setitem(LIMITS, "predictive draws", 1000)
    with pytest.raises(ValueError, match=r"Too many predictive draws.*fewer draws="):
        posterior.extend_idata()
    assert "posterior_predictive" not in groups_of(posterior.idata)

"""From a fit into one's own model, and from its draws back to predictions."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from cases import SHOCKS
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from samples import table
from scipy import special, stats

import bayeslife as bl
from bayeslife.distributions.compat import inference_data

RNG = np.random.default_rng(1)
SHAPE = RNG.lognormal(0.7, 0.1, (2, 250))
SCALE = RNG.lognormal([1.0, 1.5, 2.0], 0.1, (2, 250, 3))
DRAWS = xr.Dataset(
    {"alpha": (("chain", "draw"), SHAPE), "scale": (("chain", "draw", "site"), SCALE)},
    {"site": ["north", "east", "south"]},
)
SITES = pd.DataFrame({"site": ["south", "north", "east", "north", "south", "east"]})
ROWS = bl.Lifetimes([5, 2, 3, 1, 8, 4], [1, 0, 1, 1, 0, 0], count=[1, 10, 1, 1, 4, 2])
LAWS = stats.weibull_min(SHAPE[..., None], scale=SCALE)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def summarised(draws, probability=False):
    median, *ends = np.quantile(draws, [0.5, 0.025, 0.975], method="inverted_cdf")
    return [np.mean(draws) if probability else median, *ends]


def answer(table):
    return table[["estimate", "lower", "upper"]].to_numpy().ravel()


@pytest.mark.parametrize("given", [{}, {"data": ROWS, "covariates": SITES}], ids=["alone", "data"])
def test_predictions_contrasts_and_plots(given):
    posterior = bl.posterior_from(DRAWS, "weibull", beta="scale", **given)
    east, south = {"site": "east"}, {"site": "south"}
    survival = posterior.predict("survival", 3, covariates=east)
    assert_allclose(answer(survival), summarised(LAWS.sf(3)[..., 1], probability=True))
    gain = posterior.contrast("mean", covariates=south, versus=east)
    assert_allclose(answer(gain), summarised(np.diff(LAWS.mean())[..., 1]))
    copy = pickle.loads(pickle.dumps(posterior))
    assert copy.predict("survival", 3, covariates=east).equals(survival)
    times, curve = bl.plot.survival(posterior, covariates=east).lines[-1].get_data()
    assert_allclose(curve, LAWS.sf(times[:, None, None, None])[..., 1].mean((1, 2)), atol=0.01)
    assert_allclose(posterior.summary().loc["alpha", "mean"], SHAPE.mean())
    with pytest.raises(ValueError, match="west"):
        posterior.predict("mean", covariates={"site": "west"})


def test_a_forecast_takes_each_survivors_own_level():
    posterior = bl.posterior_from(DRAWS, "weibull", ROWS, covariates=SITES, beta="scale")
    ages = np.array([2, 4, 8])
    expected = ([10, 2, 4] * (1 - LAWS.sf(ages + 1) / LAWS.sf(ages))).sum(-1).mean()
    assert posterior.forecast(1)["estimate"].item() == pytest.approx(expected)


def test_each_parameter_keeps_its_own_dimensions():
    draws = DRAWS.assign(alpha=DRAWS["alpha"] * xr.DataArray([1, 2], {"sex": ["m", "f"]}))
    posterior = bl.posterior_from(draws, "weibull", beta="scale")
    derived = posterior.derive(lambda p: [p["alpha"][1] / p["alpha"][0], p["beta"].sum(), len(p)])
    assert_allclose(answer(derived), [2, 2, 2, *summarised(SCALE.sum(-1)), 2, 2, 2])
    survival = posterior.predict("survival", 3, covariates={"sex": "f", "site": "east"})
    expected = stats.weibull_min(2 * SHAPE, scale=SCALE[..., 1]).sf(3)
    assert_allclose(answer(survival), summarised(expected, probability=True))
    assert posterior.params["beta[south]"] == pytest.approx(SCALE[..., 2].mean())
    assert [ax.get_xlabel() for ax in bl.plot.posterior(posterior)][:2] == ["alpha[m]", "alpha[f]"]


def test_a_groups_curves_start_from_its_own_entry():
    site, entry = np.resize(["north", "south"], 40), np.resize([0.1, 7.0], 40)
    rows = bl.Lifetimes(entry + np.linspace(0.1, 4, 40), entry=entry)
    posterior = bl.posterior_from(DRAWS, "weibull", rows, covariates={"site": site}, beta="scale")
    times, curve = bl.plot.density(posterior, covariates={"site": "south"}).lines[-1].get_data()
    given = (LAWS.pdf(times[-1]) / LAWS.sf(7))[..., 2]
    assert curve[-1] == pytest.approx(given.mean(), rel=0.05)
    assert not curve[times < 7].any()
    assert "site = south" in bl.plot.probability(posterior).get_legend_handles_labels()[1]


def test_parameters_from_arrays_and_numbers():
    rate = 1 / DRAWS["scale"].sel(site="north")
    posterior = bl.posterior_from(DRAWS, "gompertz", lam=rate, gamma=0.5)
    exact = np.exp(2 * rate) * special.exp1(2 * rate) * 2
    assert_allclose(answer(posterior.predict("mean")), summarised(exact), rtol=1e-6)


def test_pairs():
    posterior = bl.posterior_from(DRAWS, "bge", **SHOCKS | {"alpha3": "alpha"})
    ties = SHAPE / (SHOCKS["alpha1"] + SHOCKS["alpha2"] + SHAPE)
    assert_allclose(
        answer(posterior.predict("tie-probability")), summarised(ties, probability=True)
    )


def test_the_librarys_own_draws_give_its_own_answers():
    rows = table("aarset")
    own = bl.sample(rows, "weibull", random_seed=1, progressbar=False)
    again = bl.posterior_from(own.idata, "weibull", rows)
    assert_allclose(answer(again.predict("quantile", 0.1)), answer(own.predict("quantile", 0.1)))
    assert_allclose(again.summary()["r_hat"], own.summary()["r_hat"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bl.posterior_from(DRAWS, "weibull"), "Say where beta comes from"),
        (lambda: bl.posterior_from(DRAWS, "weibull", beta="scale", bta=1), "Did you mean 'beta'"),
        (lambda: bl.posterior_from(DRAWS, "weibull", beta=-DRAWS["scale"]), "beta"),
        (lambda: bl.posterior_from(DRAWS, "weibull", ROWS, beta="scale"), "each row's level"),
        (lambda: bl.posterior_from(DRAWS.isel(chain=0), "weibull"), "chain and draw"),
        (lambda: bl.posterior_from(DRAWS, "weibull", beta=2).forecast(1), "data"),
        (lambda: bl.posterior_from(DRAWS, "weibull", beta=2).leaving_out([1]), "needs the observ"),
        (lambda: bl.posterior_from(DRAWS, "weibull", beta=2).model, "your own model"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.sampled(3)
@pytest.mark.usefixtures("uncompiled")
@pytest.mark.filterwarnings("ignore::bayeslife.FitWarning")
@pytest.mark.parametrize(
    ("rows", "family", "options"),
    [
        (table("aarset"), "weibull", {"fixed": {"alpha": 1}}),
        (table("cholesterol"), "bge2", {}),
        (table("aarset"), "ge2", {}),
        (np.random.default_rng(1).weibull(0.6, 40), "gen-gompertz", {}),
        (ROWS, "weibull", {"formula": "x", "covariates": {"x": [3, 1, 2, 1, 3, 2]}}),
    ],
    ids=["fixed", "pairs", "ge2", "boundary", "regression"],
)
def test_a_fits_initvals_start_the_model_at_its_maximum(rows, family, options):
    fit, model = bl.fit(rows, family, **options), bl.model(rows, family, **options)
    start = pm.initial_point.make_initial_point_fn(model=model, overrides=fit.initvals)(1)
    assert np.isfinite(model.compile_dlogp()(start)).all()
    loglik = model.compile_logp(model.observed_RVs)(start)
    assert loglik == pytest.approx(
        fit.loglik, abs=stats.chi2(1).ppf(0.95) / 2 if fit.at_boundary else 1e-6
    )


def problems(shape, **statistics):
    """Those of these draws of a Weibull's shape, with a sampler's statistics."""
    dims = ("chain", "draw", "method")
    groups = {"posterior": xr.Dataset({"alpha": (dims[:2], shape)})}
    if statistics:
        groups["sample_stats"] = xr.Dataset({n: (dims[: x.ndim], x) for n, x in statistics.items()})
    return " ".join(bl.posterior_from(inference_data(groups), "weibull", beta=1).problems)


MIXED = np.random.default_rng(2).lognormal(0, 0.1, (2, 500))
TENTH = np.arange(1000).reshape(2, 500) % 10 == 0


@pytest.mark.parametrize("statistics", [{}, {"accepted": TENTH}], ids=["none", "Metropolis"])
def test_chains_are_diagnosed_whatever_the_sampler_records(statistics):
    assert not problems(MIXED, **statistics)
    assert "disagree about alpha" in problems(MIXED * [[1], [2]], **statistics)
    assert "too few independent" in problems(MIXED[:1, :10].repeat(50, axis=1), **statistics)


def test_a_sampler_that_never_moved_is_told_from_independent_draws():
    assert "may be stuck" in problems(np.full((2, 500), 0.1), accepted=TENTH & False)
    assert not problems(MIXED[:1, :100])


@pytest.mark.parametrize(
    ("statistics", "said"),
    [
        ({"diverging": TENTH}, "100 of 1000 draws diverged"),
        ({"divergent__": TENTH.astype(float)}, "100 of 1000 draws diverged"),
        ({"is_divergent": TENTH}, "100 of 1000 draws diverged"),
        ({"diverging": np.stack([TENTH, TENTH], -1)}, "100 of 1000 draws diverged"),
        ({"sampler_1__diverging": TENTH}, "100 of 1000 draws diverged"),
        ({"reached_max_treedepth": TENTH}, "10% of the draws stopped"),
        ({"maxdepth_reached": TENTH}, "10% of the draws stopped"),
        ({"n_steps": np.where(TENTH, 1023, 7)}, "10% of the draws stopped"),
        ({"n_leapfrog__": np.where(TENTH, 4095, 1023)}, "10% of the draws stopped"),
        ({"n_steps": np.where(TENTH, 7, 3)}, ""),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_each_samplers_names_are_read(statistics, said):
    found = problems(MIXED, **statistics)
    assert found.startswith(said)
    assert bool(found) == bool(said)

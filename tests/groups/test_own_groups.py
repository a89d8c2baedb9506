"""Units, named dimensions and saved results in users' own models."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.usefixtures("uncompiled")
HISTORIES = bl.Lifetimes([3, 1, 2, 4], [1, 0, 1, 0], entry=[1, 0, 0, 0], id=[*"bbac"])
ROWS, SCALES = bl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 1]), np.array([1.0, 5, 2, 3])


def loglik(model):
    return model.compile_logp(model.observed_RVs, sum=False)({})[0]


def test_observe_has_an_element_for_each_unit():
    with pm.Model() as model:
        y = bl.observe("y", bl.Weibull.dist(1.0, SCALES), HISTORIES, dims="unit")
    assert model.coords["unit"] == ("a", "b", "c")
    assert_allclose(loglik(model), [-1 - np.log(2), -1 / 5 - 2, -4 / 3])
    with pytest.raises(ValueError, match="cannot be given other times"):
        pm.logp(y, [1.0, 2, 3])
    drawn = pm.draw(y, 400, random_seed=1)[:, 1]
    changing = lambda t: -np.expm1(-np.minimum(t, 1) / 5 - np.maximum(t - 1, 0))  # noqa: E731
    assert stats.kstest(drawn, changing).pvalue > 0.01


def test_our_laws_take_variables_of_pymc_dims():
    import pymc.dims as pmd

    law = stats.weibull_min(2, scale=SCALES)
    with pm.Model(coords={"row": range(4)}) as model:
        scale = pmd.Data("scale", SCALES, dims=("row",))
        bl.observe("y", bl.Weibull.dist(2.0, scale), ROWS)
    assert model.named_vars_to_dims["y"] == ("row",)
    assert_allclose(
        loglik(model), np.where(ROWS.event, law.logpdf(ROWS.time), law.logsf(ROWS.time))
    )
    with pm.Model(coords={"row": range(4), "shape": range(2)}) as model:
        shape, scale = (
            pmd.Data("a", [2.0, 3], dims=("shape",)),
            pmd.Data("b", SCALES, dims=("row",)),
        )
        times = pmd.as_xtensor(np.outer(ROWS.time, [1, 1]), dims=("row", "shape"))
        assert bl.Weibull("y", shape, scale, observed=times).type.dims == ("row", "shape")
        assert bl.Weibull("free", shape, 1.0).type.dims == ("shape",)
    found = model.compile_logp(model.observed_RVs, sum=False)(model.initial_point())[0]
    assert_allclose(found[:, 0], law.logpdf(ROWS.time))


def own_draws(rates):
    """Exact posterior draws of an exponential rate in each arm."""
    draws = stats.gamma.rvs(20, scale=np.array(rates) / 20, size=(2, 500, 2), random_state=1)
    return xr.Dataset({"lam": (("chain", "draw", "arm"), draws)}, {"arm": ["old", "new"]})


@pytest.mark.parametrize("with_data", [True, False])
def test_own_draws_are_saved_and_compared(with_data, tmp_path):
    arms = {"arm": ["new", "old"] * 20}
    times = np.random.default_rng(0).exponential(np.tile([5.0, 1], 20))
    given = {"data": times, "covariates": arms} if with_data else {}
    right, wrong = (
        bl.posterior_from(own_draws(x), "exponential", **given) for x in ([1, 0.2], [0.4, 0.4])
    )
    right.save(tmp_path / "own.nc")
    again = bl.load(tmp_path / "own.nc")
    pd.testing.assert_frame_equal(again.summary(), right.summary())
    assert_allclose(*(x.predict("mean", covariates={"arm": "new"}) for x in (again, right)))
    if with_data:
        table = bl.compare({"wrong": wrong, "right": again})
        rates = own_draws([1, 0.2])["lam"].sel(arms).to_numpy().reshape(-1, 40)
        plain = -np.log((1 / stats.expon.pdf(times, scale=1 / rates)).mean(axis=0)).sum()
        assert table.index[0] == "right"
        assert table.filter(like="elpd").iloc[0, 0] == pytest.approx(plain, abs=0.2)

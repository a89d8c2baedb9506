"""A little of everything that leans on a dependency. CI runs it on old versions of them too."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife.cli import main

pytestmark = pytest.mark.slow
TIMES = np.random.default_rng(1).weibull(2, 60)
ROWS = bl.Lifetimes(np.minimum(TIMES, 1.2), TIMES < 1.2)


def run(*arguments):
    with pytest.raises(SystemExit, match="0"):
        main([str(argument) for argument in arguments])


def test_the_command_line_from_a_spreadsheet_to_a_report(tmp_path, capsys):
    for command in ([], ["fit"], ["compare"], ["predict"]):
        run(*command, "--help")
    sheet, page = tmp_path / "pumps.xlsx", tmp_path / "pumps.html"
    pd.DataFrame({"hours": ROWS.time, "failed": ROWS.event}).to_excel(sheet, index=False)
    columns = ["--time", "hours", "--event", "failed"]
    run("fit", sheet, *columns, "--family", "weibull", "--report", page)
    assert "alpha" in capsys.readouterr().out
    assert "<svg" in page.read_text(encoding="utf-8") or "<img" in page.read_text(encoding="utf-8")


@pytest.mark.parametrize("command", ["fit", "compare", "predict"])
def test_a_command_without_a_file_says_so(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([command])
    assert "Missing argument" in capsys.readouterr().err


def test_a_random_state_is_a_seed():
    fit, options = bl.fit(ROWS, "weibull"), {"progressbar": False, "draws": 1500}
    for draw in (
        lambda seed: fit.law.rvs(3, seed),
        lambda seed: fit.confint(0.9, "bootstrap", replicates=5, random_state=seed),
        lambda seed: bl.progressive.simulate(fit.law, [1, 2], seed).time,
        lambda seed: bl.sample(ROWS, "weibull", random_seed=seed, **options).params,
    ):
        assert_allclose(draw(np.random.RandomState(1)), draw(np.random.RandomState(1)))


def test_sampling_saving_and_arviz(tmp_path):
    posterior = bl.sample(ROWS, "weibull", random_seed=1, progressbar=False)
    assert posterior.notes == []
    assert_allclose(posterior.params, posterior.mle.params, rtol=0.05)
    posterior.save(tmp_path / "posterior.nc")
    loaded = bl.load(tmp_path / "posterior.nc")
    assert loaded.predict("mean").equals(posterior.predict("mean"))
    assert az.loo(loaded.idata).n_data_points == len(ROWS)


def test_a_model_of_ones_own():
    with pm.Model():
        alpha, beta = bl.GenExponential("alpha", 2, 1), pm.LogNormal("beta")
        bl.observe("y", bl.Weibull.dist(alpha, beta), ROWS, dims="row")
        idata = pm.sample(300, tune=300, chains=1, random_seed=1, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
    assert_allclose(predicted.posterior_predictive["y"].mean(), TIMES.mean(), rtol=0.1)
    assert_allclose(idata.constant_data["y"], ROWS.event)
    own = bl.posterior_from(idata, "weibull", ROWS)
    assert_allclose(own.params, bl.fit(ROWS, "weibull").params, rtol=0.1)


@pytest.mark.usefixtures("uncompiled")
def test_pairs_and_pymcs_wrappers():
    law = bl.family("bge")(alpha1=1, alpha2=2, alpha3=1, lam=1)
    dist = bl.BGE.dist(**law.params, size=50)
    draws = pm.draw(dist, random_seed=1)
    assert_allclose(pm.logp(dist, draws).eval(), law.logpdf(draws))
    late = pm.Truncated.dist(bl.Weibull.dist(2, 1), lower=30)
    assert pm.logp(late, 30.0).eval() == pytest.approx(np.log(60))
    stopped = pm.Censored.dist(bl.Weibull.dist(2, 1), upper=30)
    assert pm.logp(stopped, 30.0).eval() == pytest.approx(-900)

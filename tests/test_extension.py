"""A scheme, a block and a quantity, each added wholly from here, work with all of the library."""

import json

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import xp
from bayeslife.cli import main
from bayeslife.families.catalogue import BLOCKS
from bayeslife.families.combinators.combinator import SmoothlyReshaped
from bayeslife.results.quantities.functional import TIME, linear
from bayeslife.results.quantities.options import Option
from bayeslife.results.quantities.quantity import Quantity
from bayeslife.results.quantities.registry import QUANTITIES
from bayeslife.schemes import registry
from bayeslife.schemes.scheme import Scheme

TIMES = 10 * np.random.default_rng(0).weibull(1.5, 60)


def answers(data, family, quantity, at, **options):
    """The fit, after checking that the bootstrap and the posterior agree with it."""
    fit = bl.fit(data, family)
    posterior = bl.sample(data, family, random_seed=1, progressbar=False)
    [[estimate, lower, upper]] = fit.predict(quantity, at, **options).to_numpy()
    assert lower < estimate < upper
    assert lower < posterior.predict(quantity, at, **options)["estimate"].item() < upper
    resampled = fit.confint(interval="bootstrap", replicates=12, random_seed=1)
    assert ((resampled["lower"] < fit.params) & (fit.params < resampled["upper"])).all()
    return fit, estimate


class Sockets(bl.Lifetimes):
    """Each time is the first failure among ``size`` units, as in a sudden-death test."""

    _array_names = (*bl.Lifetimes._array_names, "size")

    def __init__(self, time, size):
        super().__init__(time)
        self.size = np.asarray(size, dtype=float)


class SuddenDeath(Scheme):
    marks = reads = ("size",)
    container = Sockets

    @classmethod
    def log_observed(cls, law, layout, row):
        first = super().log_observed(law, layout, row)
        return law.apply(first_of, first, law.log_survival(row["time0"]), row["size"])


def first_of(log_density, log_survival, size):
    return xp.log(size) + log_density + (size - 1) * log_survival


def test_a_scheme(monkeypatch, tmp_path, uncompiled):
    monkeypatch.setattr(registry, "SCHEMES", [*registry.SCHEMES, SuddenDeath])
    data = Sockets(TIMES, np.resize([2, 5, 8], len(TIMES)))
    fit, survival = answers(data, "exponential", "survival", 3)
    rate = len(TIMES) / (data.size @ TIMES)
    assert survival == pytest.approx(np.exp(-3 * rate))

    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").data.same_as(data)
    with pm.Model():
        y = bl.observe("y", pm.Pareto.dist(2, 0.01), data)
    wanted = stats.pareto.logpdf(TIMES, 2 * data.size, scale=0.01)
    assert_allclose(pm.logp(y, TIMES).eval(), wanted)
    with pytest.raises(bl.DataError, match="EM cannot allow for size"):
        bl.fit(data, "gen-exponential", method="em")
    # It has not said how to simulate or to draw its data, so nothing takes them for plain lives.
    for task in (bl.goodness_of_fit, bl.plot.qq, bl.Fit.residuals):
        with pytest.raises(bl.DataError, match="not available for data with size"):
            task(fit)
    assert len(bl.plot.survival(fit).lines) == 1


class Tilted(SmoothlyReshaped):
    """Marshall and Olkin's tilt, which divides the odds of failure by ``tilt``."""

    title = "tilted"

    def __init__(self, base):
        super().__init__(bl.family(base), bl.Parameter("tilt", bl.POSITIVE, spread=1.0))

    def reshape(self, tails, tilt):
        return bl.Tails.of_logit(tails.logit - xp.log(tilt))

    def restore(self, tails, tilt):
        return self.reshape(tails, 1 / tilt)

    def log_slope(self, tails, tilt):
        return xp.log(tilt) - 2 * xp.logaddexp(tails.logcdf, xp.log(tilt) + tails.logsf)


def test_a_block(monkeypatch, tmp_path):
    monkeypatch.setitem(BLOCKS, "tilted", Tilted)
    fit, _ = answers(TIMES, "tilted(exponential)", "quantile", 0.5)

    def misfit(logs):
        (lam, tilt), alive = np.exp(logs), np.exp(-np.exp(logs[0]) * TIMES)
        return -np.log(tilt * lam * alive / (1 - (1 - tilt) * alive) ** 2).sum()

    assert_allclose(fit.params, np.exp(optimize.minimize(misfit, [-2, 0]).x), rtol=1e-4)
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").family == fit.family
    # It passes on what its base declares.
    assert Tilted("shifted(weibull)").structure.thresholds == ("threshold",)
    assert len(Tilted("gld-rs").search.regions()) == 6


def test_a_quantity(monkeypatch, capsys, tmp_path):
    def within(span=1.0):
        return linear(lambda law, t: law.sf(t) - law.sf(t + span), TIME)

    quantity = Quantity("failing", within, own=(Option("span", "The length of the period."),))
    monkeypatch.setitem(QUANTITIES, "failing", quantity)
    fit, share = answers(TIMES, "exponential", "failing", 3, span=2)
    assert share == pytest.approx(np.diff(stats.expon.cdf([3, 5], scale=TIMES.mean())).item())
    assert fit.predict("failing", 3, interval="bootstrap").notna().all(axis=None)
    with pytest.raises(ValueError, match="'survival' takes no span=; that is for 'failing'"):
        fit.predict("survival", 3, span=2)

    arms = bl.fit(TIMES, "exponential", formula="arm", covariates={"arm": [0, 1] * 30})
    each = arms.predict("failing", 3, covariates={"arm": [1, 0]})["estimate"]
    gap = arms.contrast("failing", 3, covariates={"arm": 1}, versus={"arm": 0})["estimate"]
    assert gap.item() == pytest.approx(each.iloc[0] - each.iloc[1])
    curve = fit.predict("failing", [1, 2])["estimate"]
    assert_allclose(bl.plot.prediction(fit, "failing", [1, 2]).lines[0].get_ydata(), curve)
    fit.save(path := str(tmp_path / "fit.nc"))
    with pytest.raises(SystemExit):
        main(["predict", path, "--quantity", "failing", "--at", "1", "--json"])
    [row] = json.loads(capsys.readouterr().out)["ml"]["predictions"]
    assert row["estimate"] == pytest.approx(curve.iloc[0])

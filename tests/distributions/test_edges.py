"""The classes where a draw or a density could go wrong unnoticed."""

import inspect

import numpy as np
import pymc as pm
import pytensor
import pytest
from cases import SHOCKS
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.usefixtures("uncompiled")
FADING = {"lam": 0.5, "gamma": -0.5}
CLASSES = [getattr(bl, name) for name in bl.__all__ if hasattr(getattr(bl, name), "dist")]


def fading_sf(t):
    return np.exp(np.expm1(-0.5 * t))


def test_the_cured_stay_under_a_lower_bound_and_go_under_an_upper_one():
    dist = bl.Gompertz.dist(**FADING)
    late = pm.draw(pm.Truncated.dist(dist, lower=1, shape=4000), random_seed=1)
    assert np.isinf(late).mean() == pytest.approx(fading_sf(np.inf) / fading_sf(1), abs=0.03)
    assert late.min() > 1
    density = 0.5 * np.exp(-1) * fading_sf(2)
    assert_allclose(
        pm.logp(pm.Truncated.dist(dist, lower=1), np.array([0.5, 2, np.inf])).exp().eval(),
        np.array([0, density, fading_sf(np.inf)]) / fading_sf(1),
    )
    early = pm.draw(pm.Truncated.dist(dist, upper=3, shape=2000), random_seed=1)
    assert stats.kstest(early, lambda t: (1 - fading_sf(t)) / (1 - fading_sf(3))).pvalue > 0.01


def test_the_cured_are_censored_at_the_end():
    censored = pm.Censored.dist(bl.Gompertz.dist(**FADING), None, 3, shape=4000)
    assert np.mean(pm.draw(censored, random_seed=1) == 3) == pytest.approx(fading_sf(3), abs=0.03)


def test_truncation_far_in_the_tail_and_twice_and_under_censoring():
    far = pm.Truncated.dist(bl.Weibull.dist(2, 1), lower=100)
    assert pm.logp(far, 100.01).eval() == pytest.approx(np.log(200.02) - 2.0001)
    twice = pm.Truncated.dist(far, upper=100.01, shape=1000)
    accrued = pm.draw(twice, random_seed=1) ** 2 - 1e4
    assert stats.kstest(accrued, stats.truncexpon(2.0001).cdf).pvalue > 0.01
    assert pm.logp(pm.Censored.dist(far, None, 101), 101).eval() == pytest.approx(-201)


def test_truncation_with_a_bound_for_each_row():
    bounds = np.array([0.0, 1.0, 30.0])
    rows = pm.Truncated.dist(bl.Weibull.dist(1, 2), lower=bounds)
    assert pm.draw(rows).shape == (3,)
    assert_allclose(pm.logp(rows, bounds + 1).eval(), stats.expon(scale=2).logpdf(1))


@pytest.mark.parametrize(
    "declare",
    [
        lambda: bl.Gompertz("x", **FADING),
        lambda: bl.Gompertz("x", 1, pm.Normal("gamma")),
        lambda: bl.distribution(bl.cured("weibull"))("x", alpha=1, beta=1, cured=0.1),
        lambda: pm.Mixture("x", [0.5, 0.5], [bl.Gompertz.dist(**FADING), bl.Weibull.dist(1, 1)]),
    ],
)
def test_a_law_that_may_never_fail_is_drawn_but_not_stepped(declare):
    with pm.Model() as model:
        assert np.isinf(pm.draw(declare(), 200, random_seed=1)).any()
    with pytest.raises(ValueError, match="may never fail"):
        model.logp()


def test_a_law_that_always_fails_can_be_stepped():
    with pm.Model() as model:
        bl.Gompertz("x", 1, pm.HalfNormal("gamma"))
        pm.Truncated("ended", bl.Gompertz.dist(**FADING), upper=3)
    assert np.isfinite(model.compile_dlogp()(model.initial_point())).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bl.BGE.dist(**SHOCKS, shape=(2, 5)), "last axis of length 2"),
        (lambda: bl.BGE.dist(**SHOCKS, shape=5), "last axis of length 2"),
        (lambda: pm.logp(bl.BGE.dist(**SHOCKS), np.ones((2, 5))), "length 2|shape"),
        (lambda: bl.BGE("y", **SHOCKS, observed=np.ones((2, 5))), "last axis of length 2"),
        (lambda: bl.BGE("y", **SHOCKS, dims="three"), "last axis of length 2"),
        (lambda: bl.Weibull.dist(np.ones(3), 1, size=2), "cannot hold"),
        (lambda: bl.Weibull.dist(np.ones((4, 3)), 1, size=3), "cannot hold"),
    ],
)
def test_wrong_shapes(build, message):
    with pm.Model(coords={"three": range(3)}), pytest.raises(ValueError, match=message):
        build()


def test_a_size_that_is_known_only_later_is_checked_then():
    shapes = pytensor.shared(np.ones(3))
    with pytest.raises((ValueError, AssertionError)):
        pm.draw(bl.Weibull.dist(shapes, 1, size=1))


def test_single_precision():
    with pytensor.config.change_flags(floatX="float32"), pm.Model() as model:
        x = bl.GE2("x", 2, 1.5, 6)
        bl.observe("y", bl.Weibull.dist(2, x), bl.Lifetimes([1, 2], [1, 0], entry=[0.5, 0]))
        point = model.initial_point()
        assert x.dtype == pm.draw(x).dtype == point["x_log__"].dtype == "float32"
        assert np.isfinite(model.compile_dlogp()(point)).all()
        observed = model.compile_logp(model.observed_RVs)(point)
    law = stats.weibull_min(2, scale=float(np.exp(point["x_log__"])))
    assert observed == pytest.approx(law.logpdf(1) - law.logsf(0.5) + law.logsf(2), rel=1e-5)


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_signatures_and_names(cls):
    points = {bl.Spline: {"knots": [0, 1]}, bl.PiecewiseExponential: {"cuts": [1, 2]}}
    options = {"series": "poisson"} if cls.__name__.endswith("PS") else points.get(cls, {})
    names, shown = cls.choose(**options).names, tuple(inspect.signature(cls.dist).parameters)
    assert set(options) <= set(shown) if cls in points else shown[: len(names)] == names
    with pm.Model() as model:
        cls("x", *[1.0] * len(names), **options)
    assert f"x ~ {cls.__name__}({', '.join('1' * len(names))})" in model.str_repr()
    assert cls.__name__ in model.str_repr(formatting="latex")


def test_an_observed_variable_has_its_laws_name_and_parents():
    with pm.Model() as model:
        bl.observe("y", bl.GE2.dist(pm.HalfNormal("a"), 1, 2), bl.Lifetimes([1, 2], [1, 0]))
    assert "y ~ GE2(a, 1, 2)" in model.str_repr()
    assert pm.model_graph.ModelGraph(model).make_compute_graph()["y"] == {"a"}

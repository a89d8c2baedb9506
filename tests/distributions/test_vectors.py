"""Under Numba, many rows run as vector code, and give what the scalar formulas give."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from samples import mixed_rows
from scipy import stats

import bayeslife as bl
from bayeslife.distributions.vector_op import VectorOp


def vectorised(inputs, outputs):
    function = pytensor.function(inputs, outputs, mode="NUMBA")
    assert any(isinstance(node.op, VectorOp) for node in function.maker.fgraph.apply_nodes)
    return function


def test_every_kind_of_row_with_a_parameter_on_its_log():
    rows = mixed_rows(bl.family("weibull")(alpha=2, beta=1), 101)
    alpha, eta = pt.dscalar(), pt.dvector(shape=(len(rows),))
    with pm.Model() as model:
        y = bl.observe("y", bl.Weibull.dist(alpha, pt.exp(eta)), rows)
    logp = pm.logp(y, model.rvs_to_values[y])
    outputs = [logp, *pt.grad(logp.sum(), [alpha, eta])]
    point = 1.7, np.linspace(-1, 1, len(rows))
    plain = pytensor.function([alpha, eta], outputs, mode="FAST_COMPILE")(*point)
    for ours, theirs in zip(vectorised([alpha, eta], outputs)(*point), plain, strict=True):
        assert_allclose(ours, theirs, rtol=1e-10, atol=1e-12)


def test_lengths_that_are_known_only_later():
    times, scales = pt.dvector(), pt.dvector()
    function = vectorised([times, scales], pm.logp(bl.Weibull.dist(2, scales), times))
    for length in (0, 1, 3, 9, 70):
        t, scale = np.linspace(-0.5, 3, 2 * length)[::2], np.linspace(1, 2, length)
        assert_allclose(function(t, scale), stats.weibull_min(2, scale=scale).logpdf(t))
    with pytest.raises((ValueError, AssertionError)):
        function(np.ones(70), np.ones(9))

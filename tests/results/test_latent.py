"""What lies hidden behind an observation, against the construction itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl

SHOCKS = {"alpha1": 1.0, "alpha2": 2.0, "alpha3": 1.5, "lam": 1.0}
SERIES = {
    "geometric": (0.6, stats.geom(0.4)),
    "poisson": (2.5, stats.poisson(2.5)),
    "logarithmic": (0.7, stats.logser(0.7)),
    "binomial:k=4": (1.5, stats.binom(4, 0.6)),
    "negative-binomial:k=2": (0.3, stats.nbinom(2, 0.7, loc=2)),
}
NUMBERS = np.arange(1, 121)
PAIRS = bl.Pairs(
    [1, 1, 2, 1, 2, 1, 1.5], [1, 2, 1, 2, 1, 1, 0.5], [1, 1, 1, 1, 1, 1, 0], [1, 1, 1, 0, 0, 0, 0]
)


def predicted(law, rows, quantity, **options):
    fit = bl.fit(law.rvs(5, 0), law.family, fixed=law.params)
    return fit.predict(quantity, rows, **options)["estimate"].to_numpy()


@pytest.mark.parametrize("kind", ["max", "min"])
@pytest.mark.parametrize("series", SERIES)
def test_the_number_of_risks_behind_a_time(series, kind):
    (theta, prior), base = SERIES[series], stats.weibull_min(1.5)
    law = bl.compound("weibull", series, kind)(alpha=1.5, beta=1, theta=theta)
    rows = bl.Lifetimes.intervals([0.7, 0.7, None, 0.5], [0.7, None, 0.7, 1.5])

    def cdf(t):
        return base.cdf(t) ** NUMBERS if kind == "max" else 1 - base.sf(t) ** NUMBERS

    side = base.cdf(0.7) if kind == "max" else base.sf(0.7)
    given = [NUMBERS * side ** (NUMBERS - 1), 1 - cdf(0.7), cdf(0.7), cdf(1.5) - cdf(0.5)]
    joint = prior.pmf(NUMBERS) * given
    found = predicted(law, rows, "risks-probability", risks=NUMBERS).reshape(4, -1)
    assert_allclose(found, joint / joint.sum(axis=1, keepdims=True), rtol=1e-8, atol=1e-20)


@pytest.mark.parametrize(
    ("law", "rows"),
    [
        (bl.family("ge2")(alpha=2, lam=1, theta=3), [1e-3, 1, 800]),
        (bl.family("ge2")(alpha=2, lam=1, theta=0.3), [1e-3, 1, 800]),
        (bl.family("ge2")(alpha=2, lam=1, theta=1), [1]),
        (bl.family("bge2")(**SHOCKS, theta=3), PAIRS),
        (bl.family("bge2-min")(**SHOCKS, theta=0.4), PAIRS),
        (bl.family("bge2")(**SHOCKS, theta=3), bl.Pairs([1, 1], [1, 2], resolution=0.5)),
    ],
)
def test_the_chances_add_up_to_one_and_to_the_mean(law, rows):
    chances = predicted(law, rows, "risks-probability", risks=NUMBERS).reshape(-1, len(NUMBERS))
    assert_allclose(chances.sum(axis=1), 1, rtol=1e-9)
    assert_allclose(chances @ NUMBERS, predicted(law, rows, "expected-risks"), rtol=1e-9)


def test_the_papers_share_of_the_common_shock():
    exact = [[1, 1], [1, 2], [2, 1]]
    found = predicted(bl.family("bge2")(**SHOCKS, theta=3), exact, "common-shock-probability")
    assert_allclose(found, [1, 1.5 / 2.5, 0, 1, 0, 1.5 / 3.5], atol=1e-12)


@pytest.mark.parametrize(("family", "theta"), [("bge2", 2), ("bge2-min", 0.5)])
def test_which_shock_it_was_by_simulation(family, theta):
    rng, size = np.random.default_rng(0), 600_000
    starts = np.append(0, np.cumsum(rng.geometric(0.5, size)))
    shocks = -np.log1p(-(rng.random((starts[-1], 3)) ** (1 / np.array([1, 2, 1.5]))))
    copies = np.maximum(shocks[:, :2], shocks[:, 2:])
    times = (np.maximum if theta > 1 else np.minimum).reduceat(copies, starts[:-1])
    common = np.isin(times, shocks[:, 2])
    law = bl.family(family)(**SHOCKS, theta=theta)
    # The last two have one exact time, which a narrow window stands for.
    for ends, resolution in (((0, 0), None), ((1, 1), 1.0), ((1, 0), None), ((0, 1), None)):
        row, half = bl.Pairs([1.5], [1.1], *ends, resolution=resolution), (resolution or 0.04) / 2
        inside = np.where(ends, abs(times - row.time) < half, times > row.time).all(axis=1)
        found = predicted(law, row, "common-shock-probability")
        assert_allclose(found, common[inside].mean(axis=0), atol=2 / np.sqrt(inside.sum()))


@pytest.mark.parametrize(
    ("quantity", "power"), [("mixing-weight", 1), ("inverse-mixing-weight", -1)]
)
def test_the_mixing_weights(quantity, power):
    law = bl.family("bs-skew-laplace")(alpha=0.3, beta=2, lam=-0.5)

    def moment(t, function):
        z = (np.sqrt(t / 2) - np.sqrt(2 / t)) / 0.3
        top, bottom = (
            integrate.quad(
                lambda w, k=k: w**k * np.exp(-w / 2) * function(z, -0.5 * w, np.sqrt(w)), 0, np.inf
            )[0]
            for k in (power, 0)
        )
        return top / bottom

    found = predicted(law, bl.Lifetimes([1.2, 2.5, 2.5, 1.2], [1, 1, 0, 0]), quantity)
    across = moment(1.2, stats.norm.sf) if power == 1 else np.inf
    exact = [moment(t, stats.norm.pdf) for t in (1.2, 2.5)]
    assert_allclose(found, [*exact, moment(2.5, stats.norm.sf), across], rtol=1e-6)


@pytest.mark.parametrize("quantity", ["risks-probability", "common-shock-probability"])
def test_with_covariates_and_intervals(quantity):
    rng, x = np.random.default_rng(1), np.arange(150) % 2
    times = bl.family("bge2")(**SHOCKS, theta=3).rvs(150, rng) * np.exp(x)[:, None]
    fit = bl.fit(times, "bge2", formula="x", covariates={"x": x})
    factor, rows = np.exp(fit.params["time.x"]), bl.Pairs([3, 4], [2, 5], [1, 0], [0, 0])
    table = fit.predict(quantity, rows, covariates={"x": 1})
    moved = bl.Pairs(*(rows.time / factor).T, *rows.event.T)
    assert_allclose(table["estimate"], predicted(fit.law, moved, quantity), rtol=1e-7)
    assert table.eval("0 <= lower <= estimate <= upper <= 1").all()


@pytest.mark.parametrize(
    ("family", "quantity", "options", "message"),
    [
        ("weibull", "risks-probability", {}, "no random number"),
        (
            bl.exponentiated(bl.compound("exponential", "poisson")),
            "expected-risks",
            {},
            "no random",
        ),
        ("weibull", "common-shock-probability", {}, "no common shock"),
        ("birnbaum-saunders", "mixing-weight", {}, "no mixing weight"),
        ("ge2", "risks-probability", {"risks": [0, 1]}, "whole numbers"),
        ("ge2", "mean", {"risks": 2}, "takes no risks="),
        ("ge2", "expected-risks", {"at": [-1]}, "negative"),
    ],
)
def test_refusals(family, quantity, options, message):
    fit = bl.fit([1, 2, 4], family, fixed=dict.fromkeys(bl.family(family).names, 1.0))
    with pytest.raises(ValueError, match=message):
        fit.predict(quantity, **options)


def test_plain_pairs_are_rounded_as_the_sample_was():
    rows, params = bl.Pairs([1, 2], [1, 3], resolution=1), SHOCKS | {"theta": 2}
    fit = bl.fit(rows, "bge2", fixed=params)
    own, plain = (fit.predict("common-shock-probability", at) for at in (None, rows.time))
    assert_allclose(plain, own)
    assert (plain["estimate"] < 0.9).all()
    mixed = bl.fit(bl.Pairs([1, 2], [1, 3], resolution=[1, 0.5]), "bge2", fixed=params)
    with pytest.raises(ValueError, match="several resolutions"):
        mixed.predict("expected-risks", [1, 1])

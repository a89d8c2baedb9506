"""Li and Wu's exact inference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import data, table
from scipy import stats

import bayeslife as bl


def test_the_tumour_table_to_its_printed_digits():
    tumour = data("tumour")
    moments, ml = (bl.fit(tumour, "gompertz", method=m) for m in ("inverse-moments", "ml"))
    for fit, gamma, lam in ((moments, 0.048360, 0.00028247), (ml, 0.050514, 0.00023656)):
        assert (round(fit.params["gamma"], 6), round(fit.params["lam"], 8)) == (gamma, lam)
    assert round(ml.loglik, 5) == -82.55641
    assert np.round(bl.progressive.gamma_interval(tumour, 0.95), 6).tolist() == [0.030530, 0.072744]
    assert_allclose(
        moments.summary().loc["gamma", ["lower", "upper"]], [0.030530, 0.072744], atol=1e-6
    )
    region = bl.progressive.joint_region(tumour, 0.95)
    assert np.round(region.gamma, 6).tolist() == [0.027901, 0.076211]
    assert np.round(region.lam_times_total, 5).tolist() == [8.41068, 26.24239]
    rows = table("tumour")
    total = (1 + rows.removed) @ np.expm1(0.05 * rows.time) / 0.05
    assert region.contains(lam=np.array([8.4, 8.5, 26.2, 26.3]) / total, gamma=0.05).tolist() == [
        False,
        True,
        True,
        False,
    ]


@pytest.mark.slow
def test_the_interval_and_the_region_cover_at_their_nominal_rate():
    law, rng = bl.family("gompertz")(lam=1.5, gamma=3), np.random.default_rng(1)
    covered = []
    for _ in range(1500):
        test = bl.progressive.simulate(law, [4, 4, 4, 4, 0, 0, 0, 0, 5], rng)
        lower, upper = bl.progressive.gamma_interval(test, 0.9)
        covered.append(
            [lower < 3 < upper, bl.progressive.joint_region(test, 0.9).contains(lam=1.5, gamma=3)]
        )
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.02)


def test_simulation_matches_a_test_run_unit_by_unit():
    law, removed, rng = (
        bl.family("loglogistic")(alpha=2, beta=1),
        [3, 0, 2, 1],
        np.random.default_rng(1),
    )

    def last_failure():
        alive = law.rvs(10, rng)
        for count in removed:
            time = alive.min()
            alive = rng.permutation(alive[alive > time])[count:]
        return time

    simulated = [bl.progressive.simulate(law, removed, rng).time.max() for _ in range(600)]
    assert stats.ks_2samp(simulated, [last_failure() for _ in range(600)]).pvalue > 0.01


@pytest.mark.parametrize(
    ("time", "reason"), [([5], "too few"), ([5, 5, 5], "tied"), ([4, 5], "three failures")]
)
def test_a_pivot_without_a_root_says_so(time, reason):
    with pytest.raises(bl.DataError, match=f"no root.*{reason}"):
        bl.fit(
            bl.Lifetimes.progressive(time, [2] * len(time)), "gompertz", method="inverse-moments"
        )


def test_other_censoring_is_refused():
    with pytest.raises(bl.DataError, match="progressive Type-II"):
        bl.progressive.gamma_interval(bl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 1]))


def test_a_test_that_cannot_end_says_so():
    with pytest.raises(bl.DataError, match="never ends"):
        bl.progressive.simulate(bl.family("gompertz")(lam=0.1, gamma=-1), [0] * 20, 1)

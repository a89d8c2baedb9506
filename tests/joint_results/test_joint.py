"""Independent results as one, against closed forms and against one fit of all the rows."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl

RNG = np.random.default_rng(3)
OLD, NEW = 10 * RNG.weibull(1.5, 25), 16 * RNG.weibull(2.5, 30)
ARMS = {"arm": ["old"] * 25 + ["new"] * 30}


def gain(laws):
    return laws["new"].median() / laws["old"].median()


@pytest.fixture(scope="module")
def arms():
    return bl.joint(old=bl.fit(OLD, "weibull"), new=bl.fit(NEW, "weibull"))


def test_arms_fitted_apart_have_the_bounds_of_one_fit(arms):
    whole = bl.fit(
        np.r_[OLD, NEW], "weibull", formula={"beta": "arm", "alpha": "arm"}, covariates=ARMS
    )
    sides = {"covariates": {"arm": "new"}, "versus": {"arm": "old"}}
    assert arms.loglik == pytest.approx(whole.loglik)
    assert_allclose(arms.derive(gain), whole.contrast("quantile", 0.5, kind="ratio", **sides), 1e-5)
    for interval in ("profile", "wald"):
        found = arms.derive(lambda x: x["new"].rmst(12) - x["old"].rmst(12), interval=interval)
        assert_allclose(found, whole.contrast("rmst", 12, interval=interval, **sides), 1e-4)
    assert_allclose(arms.derive(gain, interval="bootstrap"), arms.derive(gain), rtol=0.1)
    assert_allclose(pickle.loads(pickle.dumps(arms)).derive(gain), arms.derive(gain))


def test_a_result_given_twice_is_one_and_a_copy_is_noticed():
    fit = bl.fit(OLD, "weibull")
    series = bl.joint(a=fit, b=fit).derive(lambda x: x["a"].sf(5) * x["b"].sf(5))
    assert_allclose(series, fit.predict("survival", 5) ** 2, rtol=1e-5)
    with pytest.warns(bl.FitWarning, match="same data"):
        bl.joint(a=fit, b=bl.fit(OLD, "gamma"))


def test_known_laws_and_fixed_fits_add_no_uncertainty():
    fit, law = bl.fit(NEW, "weibull"), bl.family("exponential")(lam=np.log(2))
    fixed = bl.fit(OLD, "exponential", fixed=law.params)
    for old in (law, fixed):
        found = bl.joint(old=old, new=fit).derive(gain)
        assert_allclose(found, fit.predict("quantile", 0.5), rtol=1e-5)


def test_each_law_is_that_of_its_covariates():
    fit = bl.fit(np.r_[OLD, NEW], "weibull", formula={"hazard": "arm"}, covariates=ARMS)
    units = {name: {"arm": name} for name in ("old", "new")}
    both = bl.joint(old=fit, new=fit)
    wanted = fit.contrast(
        "quantile", 0.5, covariates=units["new"], versus=units["old"], kind="ratio"
    )
    assert_allclose(both.derive(gain, covariates=units), wanted, rtol=1e-5)
    scale = both.derive(lambda x: x["old"].params["beta"], covariates=units["old"])
    assert_allclose(scale, fit.predict("quantile", -np.expm1(-1), covariates=units["old"]), 1e-5)


def test_a_bound_follows_constraints_in_both_parts():
    """The lower bound of two thresholds' sum spends all its likelihood on the cheaper one."""
    fits = {}
    for name, times in (("a", 3 + OLD), ("b", 5 + NEW)):
        x = np.arange(len(times)) % 2
        fits[name] = bl.fit(
            times, bl.shifted("exponential"), formula={"threshold": "x"}, covariates={"x": x}
        )
    found = bl.joint(fits).derive(lambda x: x["a"].sf(30) * x["b"].sf(30), covariates={"x": 1})
    apart = [fit.predict("survival", 30, covariates={"x": 1}).iloc[0] for fit in fits.values()]
    estimate, lower, upper = found.iloc[0]
    assert estimate == pytest.approx(apart[0]["estimate"] * apart[1]["estimate"])
    one_moved = [apart[0] * apart[1]["estimate"], apart[1] * apart[0]["estimate"]]
    assert (apart[0] * apart[1])["lower"] < lower < min(x["lower"] for x in one_moved)
    assert (apart[0] * apart[1])["upper"] > upper > max(x["upper"] for x in one_moved)


def test_a_boundary_in_one_part_widens_the_answer():
    cured = bl.fit(bl.Lifetimes(np.minimum(OLD, 14), OLD < 14), bl.cured("weibull"))
    found = bl.joint(old=cured, new=bl.fit(NEW, "weibull")).derive(
        lambda x: x["old"].mean() + x["new"].mean()
    )
    assert np.isfinite(found["lower"].item()) and found["upper"].item() == np.inf


def test_draws_from_one_seed_are_paired_at_random():
    import pymc as pm

    def posterior(times):
        vague = {"lam": pm.Gamma.dist(1e-3, 1e-3)}
        return bl.sample(times, "exponential", priors=vague, random_seed=1, progressbar=False)

    both = bl.joint(old=posterior(OLD), new=posterior(2 * OLD))
    assert_allclose(both.derive(gain).iloc[0], 2 * stats.f.ppf([0.5, 0.025, 0.975], 50, 50), 0.05)
    chance = both.derive(lambda laws: gain(laws) > 2.5)["estimate"].item()
    assert chance == pytest.approx(stats.f.sf(1.25, 50, 50), abs=0.03)
    with pytest.raises(TypeError, match="all fits or all posteriors"):
        bl.joint(a=both.results["old"], b=both.results["new"].mle)


def test_clusters_leave_only_robust_intervals(arms):
    robust = bl.fit(np.repeat(NEW, 3), "weibull", cluster=np.arange(90) // 3)
    both = bl.joint(old=arms.results["old"], new=robust)
    assert_allclose(both.derive(gain), arms.derive(gain, interval="wald"), rtol=0.05)
    with pytest.raises(bl.DataError, match="no profile intervals"):
        both.derive(gain, interval="profile")


def test_the_bound_of_two_rates_in_closed_form():
    both = bl.joint(old=bl.fit(OLD, "exponential"), new=bl.fit(NEW, "exponential"))

    def deviance(ratio):
        rate = 55 / (ratio * OLD.sum() + NEW.sum())
        return 2 * (both.loglik - (55 * np.log(rate) + 25 * np.log(ratio) - 55))

    estimate, _, upper = both.derive(gain, side="upper").iloc[0]
    wanted = optimize.brentq(lambda x: deviance(x) - stats.norm.ppf(0.95) ** 2, estimate, 50)
    assert upper == pytest.approx(wanted, rel=1e-5)

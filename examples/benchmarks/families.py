"""Maximum likelihood for the standard laws, thresholds, mixtures and competing risks."""

import contextlib
import io
import warnings
from functools import partial

import numpy as np
from timing import Ratio, best_time

import bayeslife as bl

CUTS, KNOTS = [30, 60, 120], np.log([0.5, 60, 290])
TWO_MODES = bl.competing({"a": "weibull", "b": "weibull"})
MODES = {"alpha_a": 0.7, "beta_a": 300, "alpha_b": 4, "beta_b": 120}
LAWS = {
    "gamma": bl.family("gamma")(alpha=2.5, lam=0.025),
    "gen-gamma": bl.family("gen-gamma")(mu=4.4, sigma=0.8, q=-0.4),
    "piecewise": bl.family("piecewise-exponential", cuts=CUTS)(
        lam1=0.02, lam2=0.005, lam3=0.01, lam4=0.02
    ),
    "spline": bl.family("spline", knots=KNOTS)(gamma0=-7, gamma1=2, gamma2=0.04),
    "shifted": bl.shifted("weibull")(alpha=1.8, beta=80, threshold=30),
    "mixture": bl.mixture("weibull", "weibull")(
        alpha_1=1.5, beta_1=25, alpha_2=5, beta_2=130, share_1=0.3
    ),
    "competing": TWO_MODES(**MODES),
    "masked": TWO_MODES(**MODES),
}
SLOW_PEERS = 10_000
"""On more rows than this, a peer is timed once."""


def sample(name, size):
    rng, law = np.random.default_rng(1), LAWS[name]
    test = bl.progressive.simulate(law, np.zeros(size), rng)
    limits, order = rng.uniform(0, 300, size), rng.permutation(size)
    event = test.time[order] <= limits
    cause = np.where(event, test.cause[order], None) if name == "competing" else None
    return np.minimum(test.time[order], limits), event, cause


def peers(name, time, event, cause):
    """Each peer's fit, returning its log-likelihood."""
    import lifelines
    import surpyval
    from reliability import Fitters
    from scipy import stats

    def by_surpyval(model, *extra, **options):
        return lambda: -model.fit(time, *extra, c=1 - event, **options).neg_ll()

    def by_lifelines(fitter):
        return lambda: fitter.fit(time, event).log_likelihood_

    def by_reliability(fitter):
        quiet = {"show_probability_plot": False, "print_results": False}
        return lambda: fitter(time[event], time[~event], **quiet).loglik

    def gamma_by_scipy():
        found = stats.gamma(
            *stats.gamma.fit(stats.CensoredData.right_censored(time, ~event), floc=0)
        )
        return found.logpdf(time[event]).sum() + found.logsf(time[~event]).sum()

    return {
        "gamma": {
            "SurPyval": by_surpyval(surpyval.Gamma),
            "reliability": by_reliability(Fitters.Fit_Gamma_2P),
            "SciPy": gamma_by_scipy,
        },
        "gen-gamma": {
            "SurPyval": by_surpyval(surpyval.GeneralizedGamma),
            "lifelines": by_lifelines(lifelines.GeneralizedGammaFitter()),
        },
        "piecewise": {"lifelines": by_lifelines(lifelines.PiecewiseExponentialFitter(CUTS))},
        "spline": {
            "SurPyval": by_surpyval(surpyval.RoystonParmar, df=2, knots=KNOTS),
            "lifelines": by_lifelines(lifelines.SplineFitter(np.exp(KNOTS))),
        },
        "shifted": {
            "SurPyval": by_surpyval(surpyval.Weibull, offset=True),
            "reliability": by_reliability(Fitters.Fit_Weibull_3P),
        },
        "mixture": {
            "SurPyval": by_surpyval(surpyval.MixtureModel, dist=surpyval.Weibull, m=2),
            "reliability": by_reliability(Fitters.Fit_Weibull_Mixture),
        },
        "competing": {"SurPyval": by_surpyval(surpyval.ParametricCompetingRisks, cause)},
        "masked": {"reliability": by_reliability(Fitters.Fit_Weibull_CR)},
    }[name]


def fit(name, time, event, cause):
    return bl.fit(bl.Lifetimes(time, event, cause=cause), LAWS[name].family)


def against_fastest(name, size):
    columns, timed, others = sample(name, size), {}, []
    ours, found = best_time(partial(fit, name, *columns))
    for peer, run in peers(name, *columns).items():
        try:
            with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
                warnings.simplefilter("ignore")  # The peers' overflows on their way to the maximum.
                timed[peer] = best_time(run, 1 if size > SLOW_PEERS else 3)
            others.append(f"{peer} {timed[peer][0] * 1e3:.0f} ms")
        except Exception as error:
            others.append(f"{peer} failed ({type(error).__name__}: {str(error)[:60]})")
    gain = found.loglik - max(loglik for _, loglik in timed.values())
    detail = f"{ours * 1e3:.0f} ms; {', '.join(others)}; log-likelihood {gain:+.1e}"
    fastest = min(seconds for seconds, _ in timed.values())
    return Ratio(f"{name}, {size:,} rows", fastest / ours, 1, detail, gain > -1e-6)


def censored_fits(sizes=(100, 1000, 30_000), names=tuple(LAWS)):
    return (against_fastest(name, size) for size in sizes for name in names)

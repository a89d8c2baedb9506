"""Likelihood-ratio tests."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple
from warnings import warn

import numpy as np
from scipy.special import chdtrc

from bayeslife.environment import printable
from bayeslife.errors import DataError, FitWarning, warn_outside
from bayeslife.executors import Executor
from bayeslife.frequentist.bootstrap import run_bootstrap
from bayeslife.frequentist.confirmation import rounded_start
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.ml import maximise_near
from bayeslife.frequentist.registry import refit
from bayeslife.frequentist.regularity import inflation, irregular_parameters
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.missing import remark_on_dropped_rows
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import start_at
from bayeslife.randomness import OtherSeed, Seed, either_seed, generator
from bayeslife.results.formatting import format_number
from bayeslife.selection.degrees_of_freedom import count_unidentified
from bayeslife.selection.improvement import WORSE, falls_short, refitted
from bayeslife.selection.nesting import Nesting, find_nesting

_EQUAL = 1e-6
"""A statistic below this is only noise."""
_FEW_FAILURES, _FEW_KINKED = 5, 100
"""The failures to a parameter below which χ² rejects half as often again as it should; and the
failures in all that a likelihood with kinks needs."""
_UNRESOLVED = 1.0
"""The standard error, in natural steps, above which the likelihood is not nearly quadratic."""


class _Test(NamedTuple):
    statistic: float
    df: int
    p_value: float
    reference: str
    """The law that ``p_value`` comes from."""
    p_chi2: float
    """The p-value from plain χ²(df), which is too large when the null is on a boundary."""


class LikelihoodRatio(_Test):
    """A likelihood-ratio test. It unpacks as five values; ``p_bootstrap`` is an attribute."""

    p_bootstrap: float = np.nan

    def __repr__(self) -> str:
        extra = {} if np.isnan(self.p_bootstrap) else {"p_bootstrap": self.p_bootstrap}
        fields = (
            f"{name}={format_number(value) if isinstance(value, float) else repr(value)}"
            for name, value in (self._asdict() | extra).items()
        )
        return printable(f"LikelihoodRatio({', '.join(fields)})")


def _statistic(gain: float) -> float:
    return 2 * gain if 2 * gain > _EQUAL else 0.0


def _unresolved(large: Fit, pins: Mapping[str, float]) -> list[str]:
    """The pinned parameters, within their domains, of which the data say next to nothing there."""
    problem, values = large.problem, large.inference.estimate
    pins = {name: value for name, value in pins.items() if name in problem.free}
    inner = [name for name, value in pins.items() if value != problem.domain(name).closed]
    inner = [name for name in inner if name not in _irregular(large)]
    if not inner or not np.isfinite(list(pins.values())).all():
        return []
    edge = problem.holding({name: value for name, value in pins.items() if name not in inner})
    coords = Coordinates(edge, folded=False)
    z = start_at(coords, maximise_near(problem.holding(pins), [values]).values)
    information = np.nan_to_num(LogLikelihood(coords).score_products(z))
    # Another parameter on its boundary has no information, and takes none from these.
    variances = np.diag(np.linalg.inv(information + _EQUAL * np.eye(len(z))))
    return [name for name in inner if variances[coords.names.index(name)] > _UNRESOLVED**2]


def _irregular(fit: Fit) -> list[str]:
    return irregular_parameters(fit.problem, fit.inference.estimate)


def _doubt(null: Fit, alternative: Fit, nesting: Nesting) -> str | None:
    """Why χ² may be a poor guide here."""
    problem, failures = alternative.problem, alternative.data.failures.sum()
    if failures < _FEW_FAILURES * len(problem.free):
        return f"there are only {failures:.0f} failures for {len(problem.free)} parameters"
    if nesting.unset:
        return f"under the smaller model, the data cannot identify {', '.join(nesting.unset)}"
    if alternative.inference.runs_away:
        return "the larger fit runs to a limit"
    if (names := _irregular(null)) and len(null.family.names) < len(problem.family.names):
        return f"under the smaller model, the likelihood of {', '.join(names)} is not regular"
    if problem.has_kinks and failures < _FEW_KINKED:
        return "the likelihood has kinks, and the sample is small"
    if names := _unresolved(alternative, nesting.pins):
        return f"near the smaller model the data say almost nothing about {', '.join(names)}"
    return None


def _replicated(
    small: Problem, large: Problem, values: Mapping[str, float], seed: Seed
) -> float | str:
    try:
        new = small.simulate(values, generator(seed), large)
        small, large = small.on(*new), large.on(*new)
        return _statistic(float(large.total(refit(large)) - small.total(refit(small))))
    except DataError as error:
        return str(error)


def likelihood_ratio(
    null: Fit,
    alternative: Fit,
    replicates: int | None = None,
    *,
    random_state: Seed = 0,
    random_seed: OtherSeed = ...,
    executor: Executor = None,
    progress: bool | None = None,
) -> LikelihoodRatio:
    """Test a fit against a larger one that contains it.

    With one restriction on a boundary the reference is an even mixture of χ²(df - 1) and χ²(df).
    With several, that mixture's p-value is an upper bound. A threshold from which the density
    rises abruptly counts twice. Where χ² is doubtful, a `FitWarning`
    says why. ``df`` leaves out added parameters that the data cannot identify, with a warning.

    Parameters
    ----------
    null, alternative
        Two fits of the same data by ML or EM, in either order.
    replicates
        How many data sets to simulate from the smaller fit, censored as the data were, for
        ``p_bootstrap``. 199 is usual.
    random_state, random_seed, executor, progress
        As in `goodness_of_fit`.

    Returns
    -------
    LikelihoodRatio
        It has ``statistic``, ``df``, ``p_value``, its ``reference`` law, the plain ``p_chi2``,
        and ``p_bootstrap``, which without ``replicates`` is NaN.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> test = bl.likelihood_ratio(bl.fit(times, "exponential"), bl.fit(times, "weibull"))
    >>> test.df, round(test.p_value, 2)
    (1, 0.68)
    """
    if not all(
        isinstance(fit, Fit) and fit.inference.estimator.maximises_likelihood
        for fit in (null, alternative)
    ):
        raise ValueError("A likelihood-ratio test needs two fits by 'ml' or 'em'.")
    if not null.data.same_as(alternative.data):
        raise ValueError(
            "The fits are of different data, so their likelihoods are not comparable."
            + remark_on_dropped_rows([null.data, alternative.data])
        )
    for fit in (null, alternative):
        fit.problem.scheme.require("likelihood ratio")
    null, alternative = sorted((null, alternative), key=lambda fit: len(fit.problem.free))
    nesting = find_nesting(null, alternative)
    if falls_short(alternative, null):
        alternative = refitted(alternative, nesting)
        if falls_short(alternative, null):
            raise ValueError(
                "The larger model fits worse, even from the smaller one's estimate: it has no "
                "ordinary maximum there, so the test does not apply."
            )
        start = rounded_start(alternative.problem, alternative.params)
        warn_outside(
            "The larger fit was less likely than the smaller, so it was not at its maximum. The "
            f"test uses a better one, which start={start} reaches."
        )
    statistic = _statistic(alternative.loglik - null.loglik)
    added = len(alternative.problem.free) - len(null.problem.free)
    # A real gain shows that the data identify at least one.
    least = int(statistic > 2 * WORSE)
    df = max(added - count_unidentified(null, alternative, nesting.restricted), least)
    if df < added:
        warn(
            f"The data cannot identify {added - df} of the {added} added parameters, as with the "
            f"shape at a level with no failures, so the degrees of freedom are {df}.",
            FitWarning,
            stacklevel=2,
        )
    irregular = len(_irregular(alternative)) - len(_irregular(null))
    # A threshold's estimate is too late, so it is at 0 far less often than half of the time.
    at_zero = sum(
        nesting.pins.get(x) == 0
        for x in alternative.family.structure.thresholds
        if x in alternative.problem.free
    )
    test = _against_chi2(statistic, df, nesting.boundaries - at_zero)
    if df and irregular > 0:
        test = _for_thresholds(test, irregular, inflation(alternative.problem))
    obstacle = null.problem.scheme.obstacle_to_simulation(
        null.problem.schedule(alternative.problem)
    )
    if not replicates:
        if doubt := _doubt(null, alternative, nesting):
            advice = " Pass replicates=199 for a parametric bootstrap." * (not obstacle)
            warn(f"The χ² p-value may be far off: {doubt}.{advice}", FitWarning, stacklevel=2)
        return test
    if replicates < 0:
        raise ValueError(f"replicates cannot be negative; got {replicates}.")
    if obstacle:
        raise DataError(obstacle)
    job = partial(_replicated, null.problem, alternative.problem, null.inference.estimate)
    seed = either_seed(random_state, random_seed, default=0)
    simulated = np.array(run_bootstrap(job, replicates, seed, executor, progress))
    test.p_bootstrap = float((1 + (simulated >= test.statistic).sum()) / (1 + len(simulated)))
    return test


def _against_chi2(statistic: float, df: int, boundaries: int) -> LikelihoodRatio:
    if not df:
        return LikelihoodRatio(0.0, 0, 1.0, "χ²(0)", 1.0)
    plain = float(chdtrc(df, statistic))
    if not boundaries:
        return LikelihoodRatio(statistic, df, plain, f"χ²({df})", plain)
    fewer = float(chdtrc(df - 1, statistic)) if df > 1 else float(statistic == 0)
    reference = f"½ χ²({df - 1}) + ½ χ²({df})" + (", an upper bound" if boundaries > 1 else "")
    return LikelihoodRatio(statistic, df, (plain + fewer) / 2, reference, plain)


def _for_thresholds(test: LikelihoodRatio, count: int, factor: float) -> LikelihoodRatio:
    """The test with irregular thresholds: each has two degrees, and is never on its boundary."""
    statistic, df, *_ = test
    p_value = float(chdtrc(df + count, statistic / factor))
    reference = f"{factor:.3g} × χ²({df + count}), since a threshold is not regular"
    return LikelihoodRatio(statistic, df, p_value, reference, test.p_chi2)

"""The `Fit` that `fit` returns."""

from __future__ import annotations

from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from bayeslife.errors import NoEstimateError
from bayeslife.executors import Executor
from bayeslife.frequentist.confirmation import out_of_range
from bayeslife.frequentist.estimator import IntervalMethod
from bayeslife.frequentist.inference import REPLICATES, FitInference
from bayeslife.frequentist.influence import dfbeta
from bayeslife.frequentist.significance import p_value
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.randomness import OtherSeed, Seed, either_seed
from bayeslife.results.display import Table
from bayeslife.results.names import variable_name
from bayeslife.results.questions import Interval
from bayeslife.results.result import Result

L = TypeVar("L", bound=Law | PairLaw, covariant=True)
_OUT_OF_RANGE = (
    "At covariates of zero, {} is beyond the range of floats. Use predict, or centre the "
    "covariates, as in 'center(year)'."
)


class Fit(Result, Generic[L]):
    """A frequentist estimate, as `fit` returns it.

    Attributes
    ----------
    params, se
        Estimates and standard errors by name. An unavailable one is NaN, and `notes` say why.
    cov
        The covariance of the estimates.
    loglik, aic, aicc, bic
        The criteria count every parameter that is not fixed, even one on its boundary. With
        weights, ``aic`` is design-based, and the other two are NaN.
    converged
        Whether the search reached the highest log-likelihood that it was heading for.
    at_boundary
        The parameters that lie on a boundary or run to a limit.
    initvals
        The estimates, as a start for PyMC.
    trace
        The log-likelihood at EM's start and after each of its steps, up to any restart; empty for
        other methods.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> round(fit.aic, 2), fit.converged
    (486.0, True)
    """

    inference: FitInference

    def __init__(self, inference: FitInference) -> None:
        self.inference, self.method, self.loglik = inference, inference.method, inference.loglik
        self.params, self.se, self.cov = inference.params, inference.se, inference.cov
        self.converged, self.at_boundary = inference.converged, inference.at_boundary
        self.notes, self.trace = inference.notes, inference.trace

    def _require_reportable(self) -> None:
        if lost := out_of_range(self.problem, self.inference.estimate):
            raise NoEstimateError(_OUT_OF_RANGE.format(", ".join(lost)))

    @property
    def aic(self) -> float:
        return self.inference.aic

    @property
    def law(self) -> L:
        """The fitted law; with covariates, that of a unit whose terms are all zero."""
        self._require_reportable()
        return cast(L, self.family(**self.family.select_params(self.params.to_dict())))

    @property
    def initvals(self) -> dict[str, float]:
        """The free parameters, as a start for ``pm.sample`` or ``pm.find_MAP``.

        A sampler cannot start on a boundary or at a limit, so such an estimate is moved inside.
        """
        self._require_reportable()
        values = self.problem.reported(
            self.inference.inside() if self.at_boundary else self.inference.estimate
        )
        return {variable_name(name): float(values[name]) for name in self.problem.free}

    @property
    def aicc(self) -> float:
        k, n = len(self.problem.free), self.problem.scheme.sample_size
        return np.inf if n <= k + 1 else self.aic + 2 * k * (k + 1) / (n - k - 1)

    @property
    def bic(self) -> float:
        return float(
            len(self.problem.free) * np.log(self.problem.scheme.sample_size) - 2 * self.loglik
        )

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        interval: IntervalMethod | None = None,
        replicates: int = REPLICATES,
        random_state: Seed = 0,
        random_seed: OtherSeed = ...,
        executor: Executor = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals.

        Parameters
        ----------
        level
            The probability of the interval.
        method, interval
            Either names the kind of interval:
            ``profile`` (the default for ML and EM); ``wald``, symmetric on each parameter's link;
            ``exact`` (for inverse moments, and their default); or ``bootstrap``, by percentiles
            (the default for the others). With weights, ``wald`` is the default.
        replicates
            How many refits the bootstrap makes.
        random_state, random_seed, executor, progress
            As in `goodness_of_fit`.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, with a row for each parameter.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> fit.confint().loc["alpha"].round(2).tolist()
        [0.73, 1.2]
        """
        if method and interval and method != interval:
            raise ValueError("interval= and method= are one option. Give only one.")
        seed = either_seed(random_state, random_seed, default=0)
        return Table(
            self.inference.confint(level, interval or method, replicates, seed, executor, progress)
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The estimates, their standard errors and their default `confint`.

        Where that would be a slow bootstrap, it is left to `confint`.

        Parameters
        ----------
        level
            The probability of the interval.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> list(fit.summary())
        ['estimate', 'se', 'lower', 'upper']
        """
        if self.inference.estimator.intervals[0] != "bootstrap":
            return self._as_summary(self._table().join(self.confint(level)))
        return self._as_summary(self._table().assign(lower=np.nan, upper=np.nan))

    def _tested(self, names: list[str], level: float, interval: Interval | None) -> pd.DataFrame:
        table = self.params.to_frame().join(self.inference.confint(level, interval)).loc[names]
        method = interval or self.inference.intervals()[0]
        return table.assign(p_value=np.array([p_value(self.inference, x, method) for x in names]))

    def _influence(self) -> pd.DataFrame:
        return dfbeta(self.inference)

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.params, self.se], axis=1)

"""The `Fit` that `fit` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayeslife.errors import NoEstimateError, check_level, unknown
from bayeslife.executors import Executor
from bayeslife.frequentist.bootstrap import bootstrap_estimates
from bayeslife.frequentist.confirmation import out_of_range
from bayeslife.frequentist.estimator import Estimator, IntervalMethod, PivotalEstimator
from bayeslife.frequentist.intervals import (
    INFINITE_NEAR_LIMIT,
    NO_BOOTSTRAP,
    NO_WALD,
    ONLY_PROFILE,
    ranges_in_order,
    wald_intervals,
    with_advice,
)
from bayeslife.frequentist.profile import Intervals, profile_intervals
from bayeslife.frequentist.region import LikelihoodRegion
from bayeslife.frequentist.registry import find_estimator, refit
from bayeslife.frequentist.regularity import irregular_parameters
from bayeslife.frequentist.settings import Settings
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.constraints import met_constraints
from bayeslife.likelihood.coordinates import Coordinates, walls_of
from bayeslife.likelihood.labels import symmetries
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import Seed
from bayeslife.results import archive
from bayeslife.results.checks import SHORT, checked, listed
from bayeslife.results.forecast import Survivors
from bayeslife.results.names import variable_name
from bayeslife.results.questions import Interval, Question, tail_shares
from bayeslife.results.result import Result
from bayeslife.symbolic.expression import Value

L = TypeVar("L", bound=Law | PairLaw, covariant=True)
_BOOTSTRAP_DRAWS = 200
"""Refits behind the predictions of an estimator that has no normal approximation."""
_REPLICATES = 500
"""Refits behind a bootstrap that is asked for: a dozen fall in each tail of a 95% interval."""
_INSIDE = 4.0
"""So many natural steps from the anchors, a start is near its boundary and can still leave it."""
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

    def __init__(
        self,
        problem: Problem,
        method: str,
        centred: Mapping[str, float],
        loglik: float,
        settings: Settings | None = None,
    ) -> None:
        self._settings = settings or Settings()
        self.problem, self.method, self.loglik = problem, method, loglik
        self._centred = {name: float(value) for name, value in centred.items()}
        reported, names = problem.reported(centred), pd.Index(problem.names)
        self.params = pd.Series([reported[n] for n in names], names, float, "estimate")
        self.se, self.cov = pd.Series(np.nan, names, name="se"), pd.DataFrame(np.nan, names, names)
        self.converged = True
        self.at_boundary: list[str] = []
        self.notes = []
        self.trace = np.empty(0)
        self._sampling: Callable[[], dict[str, np.ndarray]] | dict[str, np.ndarray] | None = None
        self._design_effects: list[float] = []
        self._profiles: dict[float, Intervals] = {}

    def __getstate__(self) -> dict[str, object]:
        """The region holds recorded formulas, which a worker makes again."""
        return {name: value for name, value in vars(self).items() if name != "_region"}

    @property
    def _estimator(self) -> Estimator:
        return find_estimator(self.family, self.method, self._settings)

    @cached_property
    def _maximum(self) -> tuple[dict[str, float], float]:
        """What likelihood ratios are measured from, even if EM was told to stop before it."""
        if not self._estimator.seeks_maximum:
            best = refit(self.problem)
            if (loglik := float(self.problem.total(best))) > self.loglik:
                return best, loglik
        return self._centred, self.loglik

    @property
    def _runs_away(self) -> bool:
        """Whether the likelihood has no maximum. An estimate on a boundary or a wall is one."""
        met = met_constraints(self.problem, self._centred)
        bounded = {*walls_of(self.family), *(name for each in met for name in each.bounded)}
        limits = (name for name in self.at_boundary if name not in bounded)
        closed = (self.params[name] == self.problem.domain(name).closed for name in limits)
        return not (self.converged and all(closed))

    @property
    def law(self) -> L:
        """The fitted law; with covariates, that of a unit whose terms are all zero."""
        if lost := out_of_range(self.problem, self._centred):
            raise NoEstimateError(_OUT_OF_RANGE.format(", ".join(lost)))
        return cast(L, self.family(**self.family.select_params(self.params.to_dict())))

    @property
    def initvals(self) -> dict[str, float]:
        """The free parameters, as a start for ``pm.sample`` or ``pm.find_MAP``.

        A sampler cannot start on a boundary or at a limit, so such an estimate is moved inside.
        """
        if lost := out_of_range(self.problem, self._centred):
            raise NoEstimateError(_OUT_OF_RANGE.format(", ".join(lost)))
        values = self.problem.reported(self._inside() if self.at_boundary else self._centred)
        return {variable_name(name): float(values[name]) for name in self.problem.free}

    def _inside(self) -> Mapping[str, Value]:
        problem = self.problem.in_region_of(self._centred).following(self._centred)
        coords = Coordinates(problem, folded=False)
        with np.errstate(all="ignore"):
            z = np.nan_to_num(coords.locate(self._centred))
        stuck = np.isin(coords.names, self.at_boundary)
        moved = coords.values(np.where(stuck, np.clip(z, -_INSIDE, _INSIDE), z))
        return moved if np.isfinite(problem.total(moved)) else self._centred

    @property
    def aic(self) -> float:
        excess = sum(effect - 1 for effect in self._design_effects)
        return 2 * (len(self.problem.free) + excess) - 2 * self.loglik

    @property
    def _size(self) -> float:
        """The number of units, unless they are weighted."""
        return self.data.units if self.data.weight is None else np.nan

    @property
    def aicc(self) -> float:
        k, n = len(self.problem.free), self._size
        return np.inf if n <= k + 1 else self.aic + 2 * k * (k + 1) / (n - k - 1)

    @property
    def bic(self) -> float:
        return float(len(self.problem.free) * np.log(self._size) - 2 * self.loglik)

    def _intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        """The methods that it has, the default first."""
        if self.problem.data.weight is None:
            return list(self._estimator.intervals)
        if asked == "profile":
            raise ValueError(
                "With weights, a likelihood ratio has no χ² law, so there are no profile "
                "intervals. Use 'wald', which has sandwich errors, or 'bootstrap'."
            )
        return [method for method in self._estimator.intervals if method != "profile"]

    def _prediction_intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        """Only parameters have exact ones."""
        return [method for method in self._intervals(asked) if method != "exact"]

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod | None = None,
        *,
        replicates: int = _REPLICATES,
        random_state: Seed = 0,
        executor: Executor = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals.

        Parameters
        ----------
        level
            The probability of the interval.
        method
            ``profile`` (the default for ML and EM); ``wald``, symmetric on each parameter's link;
            ``exact`` (for inverse moments, and their default); or ``bootstrap``, by percentiles
            (the default for the others). With weights, ``wald`` is the default.
        replicates
            How many refits the bootstrap makes.
        random_state
            A seed or a NumPy generator.
        executor
            Where to run: None for here, a number of local processes, ``"processes"`` for one on
            each core, a `concurrent.futures.Executor` or a Dask ``Client``. The results are the
            same.
        progress
            Whether to show a bar; by default, on a terminal or in a notebook.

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
        check_level(level)
        estimator = self._estimator
        methods = self._intervals(method)
        method = method or methods[0]
        if method not in methods:
            raise ValueError(unknown(f"interval method for {self.method!r} fits", method, methods))
        ends: Sequence[ArrayLike]
        told = self._doubts(method)
        if method == "bootstrap":
            refits = bootstrap_estimates(
                self.problem,
                estimator,
                self._estimate(),
                replicates,
                random_state,
                executor,
                progress,
            )
            reported = self.problem.reported({n: column.to_numpy() for n, column in refits.items()})
            with np.errstate(invalid="ignore"):
                tails = [(1 - level) / 2, (1 + level) / 2]
                ends = [np.quantile(reported[name], tails) for name in self.problem.free]
        elif isinstance(estimator, PivotalEstimator):
            ends = estimator.exact_intervals(self.problem, level)
        elif method == "profile":
            ends, told = self._profile(level)
        else:
            ends = wald_intervals(self.problem, self.params, self.se, level)
        names = pd.Index(self.problem.free)
        rows = np.vstack([self.params[names], np.reshape(np.array(ends), (-1, 2)).T])
        # The notes say why a parameter has no standard error, or cannot be reported.
        kept = ~(np.isnan(rows).any(axis=0) & self.se[names].isna().to_numpy())
        rows[:, kept], concerns = checked(
            names[kept], rows[:, kept], tail_shares(level, "both"), told
        )
        self._warn(concerns)
        table = pd.DataFrame(rows[1:].T, names, ["lower", "upper"])
        leaders = [self.problem.tied.get(name, name) for name in self.problem.names]
        return table.reindex(leaders).set_axis(self.params.index)

    def _profile(self, level: float) -> Intervals:
        if level not in self._profiles and symmetries(self.problem):
            answer = partial(self._unchecked, shares=tail_shares(level, "both"), interval="profile")
            self._profiles[level] = ranges_in_order(self.problem, self._centred, answer)
        if level not in self._profiles:
            best, loglik = self._maximum
            problem = self.problem.in_region_of(best).following(best)
            self._profiles[level] = profile_intervals(problem, best, loglik, self.se, level)
        return self._profiles[level]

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
        if self._estimator.intervals[0] != "bootstrap":
            return self._table().join(self.confint(level))
        return self._table().assign(lower=np.nan, upper=np.nan)

    def _estimate(self) -> dict[str, float]:
        return self._centred

    def _draws(self) -> dict[str, np.ndarray]:
        if self._sampling is None:
            refits = bootstrap_estimates(
                self.problem, self._estimator, self._estimate(), _BOOTSTRAP_DRAWS, 0
            )
            self._sampling = {name: column.to_numpy() for name, column in refits.items()}
        elif callable(self._sampling):
            self._sampling = self._sampling()
        return self._sampling

    @cached_property
    def _region(self) -> LikelihoodRegion:
        return LikelihoodRegion(self.problem, *self._maximum)

    def _unchecked(
        self, question: Question, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        methods = self._prediction_intervals(interval)
        if (method := interval or methods[0]) not in methods:
            raise ValueError(unknown(f"interval for {self.method!r} fits", method, methods))
        estimate, roots, told = question.at(self._centred), ndtri(shares), self._doubts(method)
        if not self.problem.free:
            return np.tile(estimate, (1 + len(shares), 1)), []
        if method == "bootstrap":
            bounds = question.summarise(self._refits, shares)[1:]
        elif method == "wald" and (self.at_boundary or not self._region.is_curved):
            bounds, told = (
                np.full((len(shares), question.size), np.nan),
                [with_advice(self.problem, NO_WALD)],
            )
        elif method == "wald":
            bounds = self._region.wald_bounds(question, roots)
        else:
            bounds, short = self._region.bounds(question, roots)
            told += [SHORT.format(listed(question.labels, short))] * bool(short.any())
            stuck = np.isinf(estimate) & (bounds == estimate).all(axis=0)
            if stuck.any() and self._runs_away:
                told.append(INFINITE_NEAR_LIMIT.format(listed(question.labels, stuck)))
            # The estimate is in the region, even if it was not the maximum.
            below = roots[:, None] < 0
            bounds = np.where(below, np.fmin(bounds, estimate), np.fmax(bounds, estimate))
        return np.vstack([estimate, bounds]), told

    def _doubts(self, method: IntervalMethod) -> list[str]:
        """Why intervals by this method may not hold here."""
        if method == "bootstrap" and self.at_boundary:
            return [with_advice(self.problem, NO_BOOTSTRAP)]
        if method in ("wald", "bootstrap") and self._estimator.maximises_likelihood:
            names = irregular_parameters(self.problem, self._centred)
            return [with_advice(self.problem, ONLY_PROFILE.format(", ".join(names)))] * bool(names)
        return []

    @cached_property
    def _refits(self) -> dict[str, np.ndarray]:
        if not self._estimator.maximises_likelihood:
            return self._draws()
        refits = bootstrap_estimates(self.problem, self._estimator, self._centred, _REPLICATES, 0)
        return {name: column.to_numpy() for name, column in refits.items()}

    def _forecast(self, survivors: Survivors) -> tuple[float, np.ndarray]:
        moments = survivors.moments(self._centred)
        if not self.problem.free or not moments[0]:
            return float(moments[0]), moments[None]
        if not self._estimator.maximises_likelihood:
            return float(moments[0]), survivors.over(self._draws())
        return float(moments[0]), self._region.credible_moments(survivors, moments)

    def _coefficients(self, level: float | None) -> pd.DataFrame:
        table = self.params.to_frame()
        return table if level is None else table.join(self.confint(level))

    def _checksum(self) -> tuple[Mapping[str, float], float]:
        return self._centred, self.loglik

    def _table(self) -> pd.DataFrame:
        return pd.concat([self.params, self.se], axis=1)

    def _headline(self) -> str:
        held = f"; fixed: {', '.join(self.problem.fixed)}" if self.problem.fixed else ""
        held += "".join(f"; {name} = {other}" for name, other in self.problem.tied.items())
        return (
            f"{self.family.name} by {self.method}: log-likelihood {self.loglik:.4f}, AIC "
            f"{self.aic:.2f}{held}"
        )

    def _contents(self) -> archive.Contents:
        facts = {
            name: getattr(self, name)
            for name in ("method", "loglik", "converged", "at_boundary", "notes")
        }
        facts |= {"settings": self._settings.given(), "design_effects": self._design_effects}
        arrays = {name: getattr(self, name).to_numpy() for name in ("params", "se", "cov")}
        centred = self.problem.regression.factors | self._centred
        arrays |= {
            "trace": self.trace,
            "centred": np.array([*map(centred.get, self.problem.centred_names)]),
        }
        if self._sampling is not None:
            draws = self._draws()
            arrays["draws"] = np.array([draws[name] for name in self.problem.centred_names])
        return archive.Contents({"fit": facts}, arrays, {})

    @classmethod
    def _restore(cls, problem: Problem, contents: archive.Contents) -> Fit:
        arrays, facts, names = contents.arrays, contents.facts["fit"], problem.centred_names
        centred = dict(zip(names, arrays["centred"], strict=True))
        settings = Settings(**facts.get("settings", {}))
        result = cls(problem, facts["method"], centred, facts["loglik"], settings)
        result.params[:], result.se[:], result.cov[:] = (arrays[n] for n in ("params", "se", "cov"))
        result.converged, result.at_boundary = facts["converged"], facts["at_boundary"]
        result.notes, result.trace = facts["notes"], arrays["trace"]
        result._design_effects = facts.get("design_effects", [])
        if "draws" in arrays:
            result._sampling = dict(zip(names, arrays["draws"], strict=True))
        return result

"""A score test of effects that vary with time, in the manner of Grambsch and Therneau (1994).

The alternative adds x g(t) to the log hazard. Since g is a step function, the score has a closed
form for every kind of row. It is Neyman's C(α) test with a sandwich variance.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy.special import chdtrc

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.regularity import irregular_parameters
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.differences import score_moves, slopes_of
from bayeslife.optimize.flatness import LEAST_CURVATURE
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.search import start_at
from bayeslife.results.display import Table
from bayeslife.results.result import Result
from bayeslife.schemes.registry import scheme_of
from bayeslife.schemes.row_residuals import RowResiduals
from bayeslife.symbolic.expression import Value

ALL = "(all)"
_PERIODS = 32
"""The most steps of g. Within one, a wrong baseline could still be blamed on a covariate."""
_NEWTON_STEPS = 20
_ROUNDING = 1e-8
"""A direction with less than this share of the largest size, or of the failures, holds nothing."""
_FEW = 30
_FEW_UNITS = (
    "There are only {} independent units or clusters, so the test of time-varying effects can "
    "hardly reject. Put the term on a shape parameter too, and look at that coefficient."
)
_IRREGULAR = (
    "The likelihood is not regular here, so the test of time-varying effects is only a rough guide."
)


def time_varying_effects(result: Result) -> pd.DataFrame:
    """Test whether each term's effect changes with time in a way that the model lacks.

    For a formula on the hazard this tests proportional hazards, as R's ``cox.zph`` does. It allows
    for the fitted parameters and for a wrong baseline, and is robust to weights and clusters.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior` with covariates. A posterior is tested at its ``mle``, if any.

    Returns
    -------
    DataFrame
        A χ² ``statistic``, its ``df`` and its ``p_value``, for each term and for ``(all)``
        together; for pairs, by member.

    Examples
    --------
    >>> import bayeslife as bl
    >>> rows = bl.datasets.load("leukaemia")
    >>> data = bl.Lifetimes(rows.weeks, rows.relapsed)
    >>> fit = bl.fit(data, "weibull", formula={"hazard": "arm"}, covariates=rows)
    >>> bool(bl.time_varying_effects(fit).loc["arm", "p_value"] > 0.05)
    True
    """
    if not isinstance(result, Result):
        raise TypeError("time_varying_effects needs a Fit or a Posterior.")
    data, result = result.data, getattr(result, "mle", None) or result
    problem, values = result.problem, result.inference.for_residuals()
    if not problem.regression.names:
        raise ValueError("This model has no covariates in a formula, so no effect that could vary.")
    problem.scheme.require("residuals")
    if (marginal := problem.marginal) and not problem.regression.has_effects(values):
        values = marginal.with_drawn_effects(values, np.random.default_rng(0))
    problem, (columns, variables) = problem.given_effects(), _columns(problem)
    is_regular = _is_regular(problem, values)
    with np.errstate(all="ignore"):
        trends = [_Trend(member, columns) for member in _members(problem, values)]

        def scores_at(point: Mapping[str, Value]) -> np.ndarray:
            return np.hstack([*map(_Trend.scores, trends, _members(problem, point))])

        scores = scores_at(values)
        adjusted = scores + _through_estimates(problem, values, scores_at, is_regular)
    # The adjustments add up to 0 at a maximum, and have no mean of 0 where it is not regular.
    at_maximum = isinstance(result, Fit) and result.inference.estimator.seeks_maximum
    totals = data.mass @ (scores if (at_maximum and not marginal) or not is_regular else adjusted)
    sums = problem.scheme.score_sums
    parts = (_by_unit(problem, np.sqrt(data.count)) if sums is None else sums) @ adjusted
    result.inference.warn(_doubts(problem, is_regular))
    by_member = zip(
        trends, np.split(totals, len(trends)), np.hsplit(parts, len(trends)), strict=True
    )
    tables = [trend.table(variables, *own) for trend, *own in by_member]
    return Table(pd.concat(dict(enumerate(tables)), names=["member"]) if tables[1:] else tables[0])


def _is_regular(problem: Problem, values: Mapping[str, Any]) -> bool:
    # Drawn effects keep a threshold clear of the failures, however abruptly those begin.
    moved = bool(problem.regression.groups) and problem.regression.moves_thresholds
    moved &= bool(problem.family.structure.thresholds)
    return not (moved or problem.has_jumps or irregular_parameters(problem, values))


def _doubts(problem: Problem, is_regular: bool) -> list[str]:
    data, clusters = problem.data, problem.scheme.clusters
    count = data.units if clusters is None else len(np.unique(clusters[data.count > 0]))
    return [_FEW_UNITS.format(count)] * (count < _FEW) + [_IRREGULAR] * (not is_regular)


def _members(problem: Problem, values: Mapping[str, Value]) -> list[RowResiduals]:
    return problem.scheme.row_residuals(problem.row_law(values))


def _columns(problem: Problem) -> tuple[np.ndarray, list[list[str]]]:
    """All the formulas' columns in standard units, and the covariates that make each."""
    terms, mass = problem.regression.terms.values(), problem.data.mass
    columns = np.hstack([each.matrix for each in terms])
    columns = columns - np.average(columns, 0, mass)
    columns /= np.abs(columns[mass > 0]).max(axis=0)
    return columns, [names for each in terms for names in each.variables_by_column]


def _by_unit(problem: Problem, weights: np.ndarray) -> scipy.sparse.csr_array:
    """The matrix that adds up each unit's rows, with these weights."""
    return scipy.sparse.csr_array((weights, (problem.scheme.points()[0], np.arange(len(weights)))))


def _through_estimates(
    problem: Problem,
    values: Mapping[str, Any],
    scores_at: Callable[[Mapping[str, Value]], np.ndarray],
    is_regular: bool,
) -> np.ndarray | float:
    """What a unit in each row adds to the sum of the scores by moving the estimates.

    Any groups' effects stay at their values, as if they were known.
    """
    if not problem.free:
        return 0.0
    effects = {group.effects: values[group.effects] for group in problem.regression.groups}
    coords, mass = Coordinates(problem.in_region_of(values).following(values)), problem.data.mass
    z, logliks, sums = start_at(coords, values), [], []
    # Past a constraint there is no law, and `slopes_of` takes the other side.
    outside = np.full_like(mass @ scores_at(values), np.inf)
    for move in score_moves(len(z)):
        point = {**coords.values(z + move, effects), **effects}
        logliks.append(problem.pointwise(point) / np.where(mass > 0, mass, 1.0))
        sums.append(mass @ scores_at(point) if np.isfinite(logliks[-1]).all() else outside)
    own, slopes = slopes_of(np.array(logliks)), slopes_of(np.array(sums))
    free = np.isfinite(slopes).all(axis=1)  # Two constraints may hold a coordinate between them.
    own, slopes = own[free].T, slopes[free]
    information = (_by_unit(problem, mass) @ own).T @ (_by_unit(problem, mass > 0) @ own)
    if is_regular and not (effects or problem.has_kinks):  # Only then is z a smooth maximum.
        hessian = LogLikelihood(coords).derivatives(z)[2][np.ix_(free, free)]
        information = -hessian if np.isfinite(hessian).all() else information
    return own @ scipy.linalg.pinvh(information, LEAST_CURVATURE) @ slopes


def _periods(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Cuts that share out the failures evenly, and each period's mean rank among the failures."""
    weights = data.failures * data.mass / np.maximum(data.count, 1)
    times, weights = data.upper[weights > 0], weights[weights > 0]
    if len(np.unique(times)) < 2:
        raise DataError("A trend in time needs failures at two different times, at the least.")
    shares = np.arange(1, _PERIODS) / _PERIODS + _ROUNDING  # Rounding must not choose a cut.
    cuts = np.quantile(times, shares, weights=weights, method="inverted_cdf")
    cuts = np.unique(np.minimum(cuts, times[times < times.max()].max()))
    sizes = np.bincount(np.searchsorted(cuts, times), weights) / weights.sum()
    return cuts, np.cumsum(sizes) - sizes / 2 - 0.5


def _early(data: Observations) -> np.ndarray:
    """How much sooner each tied failure came on average, as in Efron's rule for ties."""
    early, tied = np.zeros(len(data)), data.exact & data.last_rows & (data.count > 0)
    if tied.any() and not scheme_of(data).recurs:
        times, which = np.unique(data.time[tied], return_inverse=True)
        gaps = np.diff(times, prepend=min(times[0], max(data.earliest(), 0)))
        early[tied] = (gaps / 2 * (1 - 1 / np.bincount(which, data.count[tied])))[which]
    return early


class _Trend:
    """The terms x g(t) for one member, beyond a factor on the hazard for each period and for x.

    Those factors are fitted as in Cox's model, so that neither a wrong baseline nor the bias which
    it gives the coefficients is taken for a trend.
    """

    def __init__(self, member: RowResiduals, columns: np.ndarray) -> None:
        self.data, self.columns, self.early = member.data, columns, _early(member.data)
        self.cuts, self.ranks = _periods(self.data)
        failures, accrued = self._by_period(member) * self.data.mass
        slopes, totals = np.zeros(columns.shape[1]), failures.sum(axis=1, keepdims=True)
        for _ in range(_NEWTON_STEPS):
            risks = np.exp(columns @ slopes)
            self.factors = np.nan_to_num(totals / (accrued @ risks)[:, None]) * risks
            expected = self.factors * accrued
            self.means = np.nan_to_num(expected @ columns / totals)
            inverse = scipy.linalg.pinvh(self._spread(expected), _ROUNDING * totals.sum())
            step = inverse @ ((failures - expected).sum(axis=0) @ columns)
            if np.abs(step).max() < _ROUNDING:
                break
            slopes += step / max(1.0, np.abs(step).max() / 2)
        self.overlap = inverse @ self._spread(expected * self.ranks[:, None])
        """The part of each trend that constant effects can stand in for."""
        self.surplus = self._surplus(failures - expected)

    def _by_period(self, member: RowResiduals) -> np.ndarray:
        """Each row's failures and accrued hazard, by period."""
        scores, accrued = member.by_period(self.cuts, self.early)
        return np.where(self.data.count > 0, [scores + accrued, accrued], 0)

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        """The sum of the columns' products about each period's means, with weights by period."""
        across = self.means.T @ (weights @ self.columns)
        of_means = self.means.T * weights.sum(axis=1) @ self.means
        return self.columns.T * weights.sum(axis=0) @ self.columns - across - across.T + of_means

    def scores(self, member: RowResiduals) -> np.ndarray:
        """The score of one unit in each row, by row and column."""
        failures, accrued = self._by_period(member)
        martingales = (failures - self.factors * accrued).T
        trend, level = (
            x.sum(axis=1, keepdims=True) * self.columns - x @ self.means
            for x in (martingales * self.ranks, martingales)
        )
        return trend - level @ self.overlap

    def _surplus(self, martingales: np.ndarray) -> np.ndarray:
        """The variance that the observed failures give the scores, less that of the expected ones.

        Its mean is 0. Where it is negative it is made up, or a small group's lack of failures
        would look certain.
        """
        weighted = martingales * self.data.mass / np.maximum(self.data.count, 1)
        level, across, trend = (self._spread(weighted * self.ranks[:, None] ** k) for k in range(3))
        across = across @ self.overlap
        return trend - across - across.T + self.overlap.T @ level @ self.overlap

    def _statistic(self, chosen: list[bool], totals: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """The χ² and the degrees of freedom of some columns, which may repeat each other."""
        if not any(chosen):
            return np.zeros(2)
        shares = np.sqrt(self.data.mass / self.data.mass.sum())[:, None]
        _, sizes, axes = np.linalg.svd(shares * self.columns[:, chosen], full_matrices=False)
        kept = sizes > _ROUNDING * sizes[0]
        basis = axes[kept].T / sizes[kept]
        whitened = parts[:, chosen] @ basis
        variances, axes = np.linalg.eigh(whitened.T @ whitened)
        kept = variances > _ROUNDING * self.data.failures.sum()
        basis = basis @ axes[:, kept] / np.sqrt(variances[kept])
        surplus, axes = np.linalg.eigh(basis.T @ self.surplus[np.ix_(chosen, chosen)] @ basis)
        squares = (totals[chosen] @ basis @ axes) ** 2 / (1 - np.minimum(surplus, 0))
        return np.array([squares.sum(), kept.sum()])

    def table(
        self, variables: list[list[str]], totals: np.ndarray, parts: np.ndarray
    ) -> pd.DataFrame:
        found = {}
        for term in {frozenset(names): names for names in variables}.values():
            # An interaction is tested beyond its parts, or their zeros would matter.
            whole = self._statistic([set(x) <= set(term) for x in variables], totals, parts)
            lower = self._statistic([set(x) < set(term) for x in variables], totals, parts)
            found[":".join(term)] = whole - lower
        found[ALL] = self._statistic([True] * len(variables), totals, parts)
        statistic, df = np.array(list(found.values())).T
        p_value = np.where(df > 0, chdtrc(df, np.abs(statistic)), np.nan)
        columns = {"statistic": statistic, "df": df.astype(int), "p_value": p_value}
        return pd.DataFrame(columns, pd.Index(list(found), name="term"))

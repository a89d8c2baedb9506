"""A score test of effects that vary with time, in the manner of Grambsch and Therneau (1994).

The alternative adds x g(t) to the log hazard. Since g is a step function, the score has a closed
form for every kind of row. It is Neyman's C(α) test with a sandwich variance.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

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
from bayeslife.optimize.objective import Objective
from bayeslife.optimize.search import start_at
from bayeslife.results.display import Table
from bayeslife.results.result import Result
from bayeslife.schemes.row_residuals import RowResiduals
from bayeslife.symbolic.expression import Value

ALL = "(all)"
_PERIODS = 8
"""A trend in so many steps keeps 98% of the information in the failures' ranks."""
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
        raise ValueError("This model has no covariates, so it has no effect that could vary.")
    problem.scheme.require("residuals")
    if (marginal := problem.marginal) and not problem.regression.has_effects(values):
        values = marginal.with_drawn_effects(values, np.random.default_rng(0))
    columns, variables = _columns(problem)
    with np.errstate(all="ignore"):
        trends = [_Trend(member, columns) for member in _members(problem, values)]

        def scores_at(point: Mapping[str, Value]) -> np.ndarray:
            return np.hstack([*map(_Trend.scores, trends, _members(problem, point))])

        scores = scores_at(values)
        adjusted = scores + _through_estimates(problem, values, scores_at)
    # At a maximum the adjustments add up to 0, or would but for a constraint.
    at_maximum = isinstance(result, Fit) and result.inference.estimator.seeks_maximum
    totals = data.mass @ (scores if at_maximum and not marginal else adjusted)
    parts = _independent_sums(problem) @ adjusted
    irregular = problem.has_jumps or bool(irregular_parameters(problem, result.inference.typical()))
    count = (
        np.count_nonzero(parts.any(axis=1)) if problem.scheme.clusters is not None else data.units
    )
    result.inference.warn([_FEW_UNITS.format(count)] * (count < _FEW) + [_IRREGULAR] * irregular)
    by_member = zip(
        trends, np.split(totals, len(trends)), np.hsplit(parts, len(trends)), strict=True
    )
    tables = [trend.table(variables, *own) for trend, *own in by_member]
    return Table(pd.concat(dict(enumerate(tables)), names=["member"]) if tables[1:] else tables[0])


def _members(problem: Problem, values: Mapping[str, Value]) -> list[RowResiduals]:
    return problem.scheme.row_residuals(problem.row_law(values))


def _columns(problem: Problem) -> tuple[np.ndarray, list[list[str]]]:
    """All the formulas' columns in standard units, and the covariates that make each."""
    terms, mass = problem.regression.terms.values(), problem.data.mass
    columns = np.hstack([each.matrix for each in terms])
    columns = columns - np.average(columns, 0, mass)
    columns /= np.abs(columns[mass > 0]).max(axis=0)
    return columns, [names for each in terms for names in each.variables_by_column]


def _independent_sums(problem: Problem) -> scipy.sparse.csr_array:
    if (sums := problem.scheme.score_sums) is not None:
        return sums
    data, units = problem.data, problem.scheme.points()[0]
    return scipy.sparse.csr_array((np.sqrt(data.count), (units, np.arange(len(data)))))


def _through_estimates(
    problem: Problem,
    values: Mapping[str, Value],
    scores_at: Callable[[Mapping[str, Value]], np.ndarray],
) -> np.ndarray | float:
    """What a unit in each row adds to the sum of the scores by moving the estimates.

    Any groups' effects stay at their values, as if they were known.
    """
    given = problem.given_effects().in_region_of(values).following(values)
    if not given.free:
        return 0.0
    effects = {group.effects: values[group.effects] for group in problem.regression.groups}
    coords, data = Coordinates(given), problem.data

    def at(z: np.ndarray) -> dict[str, Value]:
        return {**coords.values(z, effects), **effects}

    points = (z := start_at(coords, values)) + score_moves(len(z))
    logliks = np.array([given.pointwise(at(point)) for point in points])
    own = slopes_of(logliks / np.where(data.mass > 0, data.mass, 1.0))
    # Past a constraint there is no law, and `slopes_of` takes the other side.
    outside = np.full_like(data.mass @ scores_at(values), np.inf)
    inside = np.isfinite(logliks).all(axis=1)
    sums = [
        data.mass @ scores_at(at(x)) if ok else outside
        for x, ok in zip(points, inside, strict=True)
    ]
    objective = LogLikelihood(coords)
    if effects:
        objective = Objective(lambda z: given.total(at(z)), coords.box, objective.units)
    information = -objective.derivatives(z)[2]
    if given.has_kinks or not np.isfinite(information).all():
        information = (own * data.mass) @ own.T
    return own.T @ scipy.linalg.pinvh(information, LEAST_CURVATURE) @ slopes_of(np.array(sums))


def _periods(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Cuts that share out the failures evenly, and each period's mean rank among the failures."""
    weights = data.failures * (1.0 if data.weight is None else data.weight)
    times, weights = data.upper[weights > 0], weights[weights > 0]
    if len(np.unique(times)) < 2:
        raise DataError("A trend in time needs failures at two different times, at the least.")
    shares = np.arange(1, _PERIODS) / _PERIODS + _ROUNDING  # Rounding must not choose a cut.
    cuts = np.quantile(times, shares, weights=weights, method="inverted_cdf")
    cuts = np.unique(np.minimum(cuts, times[times < times.max()].max()))
    sizes = np.bincount(np.searchsorted(cuts, times), weights) / weights.sum()
    return cuts, np.cumsum(sizes) - sizes / 2 - 0.5


class _Trend:
    """The terms x g(t) for one member. In each period, x is measured from its mean at risk.

    A hazard that is wrong by any factor in each period then leaves their scores at 0.
    """

    def __init__(self, member: RowResiduals, columns: np.ndarray) -> None:
        self.data, self.columns = member.data, columns
        self.cuts, self.ranks = _periods(self.data)
        at_risk = np.where(self.data.count > 0, member.by_period(self.cuts)[1] * self.data.mass, 0)
        self.means = np.nan_to_num(at_risk @ columns / at_risk.sum(axis=1, keepdims=True))

    def scores(self, member: RowResiduals) -> np.ndarray:
        """The score of one unit in each row, by row and column."""
        found = np.where(self.data.count > 0, member.by_period(self.cuts)[0], 0).T * self.ranks
        return found.sum(axis=1, keepdims=True) * self.columns - found @ self.means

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
        squares = (totals[chosen] @ basis @ axes)[kept] ** 2 / variances[kept]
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

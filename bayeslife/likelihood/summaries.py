"""Rough summaries of the data, which tell searches and default priors where to look."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.data.regions import Region
from bayeslife.families.bivariate import Bivariate
from bayeslife.families.constraints import constraints_of
from bayeslife.families.family import Family
from bayeslife.families.reparametrisation import IQR_PER_DEVIATION, DataSummary
from bayeslife.laws import formulas
from bayeslife.likelihood.regression import Regression
from bayeslife.probability.tails import Tails
from bayeslife.schemes.registry import scheme_of
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Value

_LEAST_BINS = 8
"""The fewest bins that each kind of row keeps in a subsample, so that its spread survives."""
_MANY_ROWS = 5000
_SAME_TIME = 1e-11
"""A trip through a CDF and a quantile function moves a time by less than this share."""
_GUMBEL_IQR = 1.57
"""A Gumbel law's interquartile range, in units of its scale."""
_LOOSE, _TIGHTEST = 2.5, 300.0
"""Data within 2.5 spreads of 0 need no delaying; a power of exp(300) is near overflow."""
_FEWEST_FOR_SPREAD = 4
"""Quartiles of no more failure times than this say nothing of tightness."""


def _in_order(rows: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Rows in time order. Sorting is quicker than ranking, so a time's last bits hold its row."""
    if len(rows) < _MANY_ROWS:
        return rows[np.argsort(time[rows])]
    last_bits, times = (1 << len(time).bit_length()) - 1, time[rows]
    ordered = times.view(np.int64)
    ordered &= ~last_bits
    ordered |= rows
    times.sort()
    ordered &= last_bits
    times = time[ordered]
    return ordered[np.argsort(times, kind="stable")] if (times[1:] < times[:-1]).any() else ordered


def thinning(data: Observations, size: int) -> tuple[np.ndarray, np.ndarray]:
    """A subsample of about ``size`` rows, with counts that make them stand for all.

    Each cause, censored rows and ties are thinned apart, so that a rare kind stays whole. Each
    kind keeps its extremes, which decide a heavy tail or the end of a support.
    """
    time, kind = scheme_of(data).strata()
    kinds = [k for k in range(kind.max() + 1) if (kind == k).any()]
    rows, counts, counted = [], [], data.count > 0
    for members in (np.flatnonzero((kind == k) & counted) for k in kinds):
        if not len(members):
            continue
        ordered = _in_order(members, time)
        # Cosine spacing: bins shrink to single rows towards both ends.
        spacing = (1 - np.cos(np.linspace(0, np.pi, max(size // len(kinds), _LEAST_BINS)))) / 2
        last = len(ordered)
        edges = np.unique(np.append(np.round(spacing * last), [1, last - 1]).astype(int))
        rows.append(ordered[(edges[:-1] + edges[1:] - 1) // 2])
        counts.append(np.add.reduceat(data.mass[ordered], edges[:-1]))
    kept = np.concatenate(rows)
    return kept, np.concatenate(counts) / data.take(kept, np.ones(len(kept))).mass


def rough_tails(data: Observations, at: np.ndarray) -> Tails:
    """The Nelson–Aalen estimate, with half of a step counted at the step itself."""
    times, failures, at_risk = risk_table(data)
    steps = np.append(0.0, np.cumsum(failures / at_risk))
    before, after = (steps[np.searchsorted(times, at, side)] for side in ("left", "right"))
    cumhazard = (before + after) / 2
    cumhazard = np.where(cumhazard > 0, cumhazard, 0.5 / data.pooled().mass.sum())
    return Tails.of_cumhazard(cumhazard, np.log(cumhazard))


def _with_ties_restored(times: np.ndarray) -> np.ndarray:
    """Times that differ only by rounding, made equal: their order would be chance."""
    distinct, places = np.unique(times, return_inverse=True)
    apart = np.append(True, ~np.isclose(distinct[1:], distinct[:-1], rtol=_SAME_TIME, atol=0))
    return distinct[apart][np.cumsum(apart) - 1][places].reshape(times.shape)


def brought_to_origin(
    data: Observations, regression: Regression, values: Mapping[str, Value]
) -> Observations:
    """Each time, as the same quantile of the law at the covariates' origin."""
    family, (by_row, rows) = regression.family, regression.row_laws(values, regression.design)
    origin = family.select_params(values)
    with np.errstate(all="ignore"):
        laws: list[tuple[tuple[Family, dict[str, Value]], ...]] = [
            ((by_row, rows), (family, origin))
        ]
        if isinstance(family, Bivariate):
            laws = [(family.marginal(i, **rows), family.marginal(i, **origin)) for i in (0, 1)]

    def moved(times: np.ndarray) -> np.ndarray:
        parts = []
        for t, ((single, own), (typical, central)) in zip(
            np.atleast_2d(times.T), laws, strict=True
        ):
            log_survival = evaluate(
                single.program(formulas.logsf, 1), t, *single.select_params(own).values()
            )
            quantile = typical.program(formulas.inverse_logsf, 1)
            parts.append(evaluate(quantile, log_survival, *typical.select_params(central).values()))
        brought = np.column_stack(parts).reshape(times.shape)
        return _with_ties_restored(np.where(np.isfinite(brought), brought, times))

    time, truncation = moved(data.time), None
    if data.entry is not None:  # A summary takes no notice of limits.
        truncation = Region(np.minimum(moved(data.entry), time), np.full(time.shape, np.inf))
    return data.with_times(time, data.event, truncation)


def summarise(data: Observations, real_line: bool, fitted: int = 0) -> DataSummary:
    """The median failure time, with the share of units that have failed by then.

    ``fitted`` counts the effects that were taken out of the data, which makes them look tighter.
    """
    data = data.pooled()
    times, weights, _ = risk_table(data)
    if not len(times):
        times, weights = np.array([data.time.max()]), np.ones(1)
    low, time, high = np.quantile(times, [0.25, 0.5, 0.75], weights=weights, method="inverted_cdf")
    if real_line:
        scale = (high - low) / IQR_PER_DEVIATION or np.ptp(data.time) / 2 or abs(time) or 1.0
    else:
        scale = time = time or 1.0
    tightness = 0.0
    if high > low and len(times) > _FEWEST_FOR_SPREAD + 2 * fitted:
        tightness = np.clip(_GUMBEL_IQR * time / (high - low) - _LOOSE, 0, _TIGHTEST)
    tails = Tails(*map(float, rough_tails(data, time)))
    log_spread = float(np.log(high / low)) if 0 < low < high else 1.0
    return DataSummary(
        float(time),
        float(scale),
        tails,
        float(tightness),
        data.failure_range[0],
        max(data.failure_range[1], float(data.time[data.count > 0].max())),
        log_spread,
    )


def summary_for(
    regression: Regression, data: Observations, subsample: Observations, fitted: int = 0
) -> DataSummary:
    """A model's summary of the data, from a subsample. ``fitted`` is as in `summarise`."""
    whole, moved = regression.recentring.family, regression.moves_thresholds
    of_one_cause = len(whole.structure.thresholds) == 1 and any(
        each.cause is not None for each in constraints_of(whole)
    )

    def of(family: Family, rows: Observations, own: Observations) -> DataSummary:
        summary = summarise(rows, family.real_line, fitted)
        if not family.structure.thresholds:
            return summary
        # Where covariates move the support, a typical unit's may start after others fail.
        latest = own.failure_range[1] if moved else family.search.latest_start(own)
        if not data.needs_law.all() or (of_one_cause and not moved):
            # The first failures may be another cause's, and say nothing of the threshold.
            quartile = float(summary.time * xp.exp(-summary.log_spread / 2))
            summary = summary._replace(first=min(latest, max(quartile, summary.first)))
        return summary._replace(latest_start=latest)

    members = (
        of(margin, subsample.member(i), data.member(i))
        for i, margin in enumerate(whole.structure.margins)
    )
    return of(whole, subsample, data)._replace(members=tuple(members))

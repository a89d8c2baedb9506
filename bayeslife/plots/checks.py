"""Plots that check a fit: quantiles, and the total time on test."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bayeslife.data.conversion import Data, as_observations
from bayeslife.data.nonparametric import Curve
from bayeslife.plots import curves
from bayeslife.plots.drawing import LEAST_STEP, axes, few_of, finish
from bayeslife.results.quantities.functional import member_law, members_of
from bayeslife.results.result import Result
from bayeslife.schemes.registry import scheme_of


def _midsteps(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Each step's time, and the survival halfway down it."""
    before = np.append(1.0, curve.survival[:-1])
    steps = np.flatnonzero(before - curve.survival > LEAST_STEP)
    steps = steps[few_of(len(steps))]
    return curve.time[steps], (before + curve.survival)[steps] / 2


def with_diagonal(ax: Axes) -> Axes:
    corner = max(ax.get_xlim()[0], ax.get_ylim()[0])
    ax.axline((corner, corner), slope=1, color="0.6", linewidth=0.8, zorder=0)
    return ax


def against_exponential(result: Result, ax: Axes) -> Axes:
    """Draw the Cox–Snell residuals against the quantiles of their own survival curve."""
    law = result.problem.row_law(result.inference.for_residuals())
    for label, residual in result.problem.scheme.residuals(law).items():
        observed, remaining = _midsteps(scheme_of(residual).curve())
        ax.plot(-np.log(remaining), observed, ".", label=label.lstrip("_") or None)
    return finish(with_diagonal(ax), "exponential quantile", "Cox–Snell residual")


def qq(result: Result, ax: Axes | None = None) -> Axes:
    """Observed against fitted quantiles; or the Cox–Snell residuals', where rows differ in law.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior`.
    ax
        The axes to draw on; by default, a new figure's.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.qq(fit).get_ylabel()
    'observed quantile'
    """
    (scheme := scheme_of(result.data)).require("lives", "A quantile plot")
    if result.problem.regression.formulas or not scheme.follows_margins:
        return against_exponential(result, axes(ax))
    ax, values = axes(ax), result.inference.for_residuals()
    law = result.family(**result.family.select_params(values))
    for each in members_of(result.data.dimension, None):
        data, single = curves.sample_of(result.data, each), member_law(law, each)
        observed, remaining = _midsteps(scheme_of(data).curve())
        alive = single.sf(data.earliest())
        unseen = single.sf(data.latest()) * (data.latest() < np.inf)
        ax.plot(
            single.isf(unseen + remaining * (alive - unseen)),
            observed,
            ".",
            label=curves.MEMBER_NAMES[each] or None,
        )
    return finish(with_diagonal(ax), "fitted quantile", "observed quantile")


def ttt(source: Result | Data, ax: Axes | None = None) -> Axes:
    """The scaled total time on test.

    A concave curve means a rising hazard, a convex one a falling hazard, and convex then concave a
    bathtub. Both axes are scaled to the last failure.

    Parameters
    ----------
    source
        Data; or a result, whose fitted curve is then added.
    ax
        The axes to draw on; by default, a new figure's.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.plot.ttt(bl.datasets.load("aarset")).get_xlabel()
    'share of failures'
    """
    ax, result = axes(ax), source if isinstance(source, Result) else None
    whole = source.data if isinstance(source, Result) else as_observations(source)
    scheme_of(whole).require("lives", "The total time on test")
    if result:
        curves.require_steady(result, "The total time on test")
    if whole.time.min() < 0:
        raise ValueError("The total time on test needs lifetimes, but some values are negative.")
    for i, each in enumerate(members_of(whole.dimension, None)):
        data, name = curves.sample_of(whole, each), curves.MEMBER_NAMES[each]
        curve, start = scheme_of(data).curve(), max(0.0, data.earliest())
        if not len(curve.time):
            raise ValueError("The total time on test needs at least one failure.")
        times, alive = np.append(start, curve.time), np.append(1.0, curve.survival)
        total, shown = np.append(0.0, np.cumsum(np.diff(times) * alive[:-1])), few_of(len(times))
        ax.plot(
            (1 - alive[shown]) / (1 - alive[-1]),
            total[shown] / total[-1],
            ".",
            color=f"C{i}",
            label=f"data {name}".strip(),
        )
        if result:
            grid = np.linspace(start, times[-1], 101)
            [band] = curves.bands(result, "survival", grid, each, None, None)
            area = np.append(0.0, np.cumsum(band.estimate[1:] + band.estimate[:-1]))
            ax.plot(
                (1 - band.estimate) / (1 - band.estimate[-1]),
                area / area[-1],
                color=f"C{i}",
                label=band.label,
            )
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    return finish(ax, "share of failures", "scaled total time on test")

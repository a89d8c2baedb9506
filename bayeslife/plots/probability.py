"""The probability plot."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import (
    AutoLocator,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    NullFormatter,
    NullLocator,
)

from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.plots import curves
from bayeslife.plots.drawing import (
    DATA_COLOUR,
    LEAST_STEP,
    axes,
    axis_name,
    draw_band,
    few_of,
    finish,
    quantity_name,
    samples_of,
)
from bayeslife.plots.papers import Paper, PaperName, find_paper
from bayeslife.results.quantities.cells import about
from bayeslife.results.quantities.functional import Functional, MemberName
from bayeslife.results.quantities.registry import QUANTITIES
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection.averaging import Average

_BENARD = (0.3, 0.4)
"""Benard's approximation to a median rank is (rank - 0.3) / (units + 0.4)."""
_LEAST, _GREATEST = 1e-300, 1 - 1e-15
"""Where the paper ends, so that a share of 0 or 1 still has a place off the figure."""
_BELOW_POINTS, _LOWEST_LINE, _HIGHEST = 200.0, 1e-3, 0.9999
"""The axis ends this factor below the first point, or without points this share of its top."""
_PERCENTS = (50, 10, 1, 90, 99, 0.1, 99.9, 5, 20, 2, 30, 70, 0.5, 0.2, 95, 80, 99.99)
"""Ticks, most wanted first; smaller powers of ten follow."""
_FEW_DECADES = 3
"""An axis of fewer decades than this has room for labels between the powers of ten."""
_TICK_GAP, _MARGIN = 0.045, 0.08
"""Shares of an axis: between two labels, and beyond the data."""
_DOTS: dict = {"marker": "o", "linestyle": "", "markersize": 3.5, "markeredgewidth": 0}


def plotting_positions(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the share that has failed by each.

    Right-censored data get Benard's median ranks, from Johnson's adjusted ranks. Intervals get
    Turnbull's curve, and truncated or weighted data the middle of each step of theirs.
    """
    if scheme_of(data).has_intervals or data.truncation or data.extras:
        times, after = scheme_of(data).curve()
        before = np.append(1.0, after[:-1])
        shares = 1 - (after if scheme_of(data).has_intervals else (before + after) / 2)
        kept = np.flatnonzero((before - after > LEAST_STEP) & (shares < 1 - LEAST_STEP))
        return times[kept[few_of(len(kept))]], shares[kept[few_of(len(kept))]]
    times, failures, at_risk = risk_table(data)
    passed = np.cumsum(failures)
    numbers = 1 + few_of(int(failures.sum()))
    step = np.searchsorted(passed, numbers)
    before = np.append(1.0, np.cumprod(1 - failures / (at_risk + 1)))[step]
    left = before * (1 - (numbers - (passed - failures)[step]) / (at_risk[step] + 1))
    return times[step], ((data.units + 1) * (1 - left) - _BENARD[0]) / (data.units + _BENARD[1])


def _first_step(result: Result) -> pd.DataFrame:
    """The commonest covariates of units' first rows. A mixture of them would not be straight."""
    regression, firsts = result.problem.regression, result.data.population > 0
    table = regression.covariates.loc[firsts, regression.variables]
    counts = table.value_counts().sort_index()
    return counts.index.to_frame(index=False).iloc[[counts.argmax()]]


def _equivalent_positions(result: Result, covariates: NewUnits | None) -> np.ndarray:
    """The ages at which the first line's units would have each failure's damage, and the shares."""
    problem, values = result.problem, result.inference.for_residuals()
    [residual] = problem.scheme.residuals(problem.row_law(values)).values()
    cumhazards, shares = plotting_positions(residual)
    units, failed = next(curves.groups_with_data(result, covariates)).units, -np.expm1(-cumhazards)
    quantile = cast(Functional, QUANTITIES["quantile"].single)
    ages = about(problem, quantile, units, (failed,), pd.Index(failed)).at(values)
    return np.array([ages, shares])[:, np.isfinite(ages)]


def _grid(subjects: list[curves.Subject], paper: Paper, ages: np.ndarray) -> np.ndarray:
    """The times to draw at, which span the failures or, if there are any, these other ages."""
    results = [each for each in subjects if isinstance(each, Result)]
    if not paper.log_time:
        grid = curves.time_grid(subjects)
        return grid * (1 + _MARGIN) * ages.max() / grid[-1] if len(ages) else grid
    if any(curves.time_span(each)[0] < 0 for each in results or subjects):
        raise ValueError(f"{paper.name} paper needs positive times; use paper='normal'.")
    ends = [curves.time_span(each) for each in results or subjects]
    for i, data in enumerate(each.problem.data.counted() for each in results):
        seen = np.where(data.exact, data.time, data.upper)[data.event]
        ends[i] = seen.min(initial=ends[i][1]), seen.max(initial=ends[i][1])
    span = ages if len(ages) else np.array(ends)
    first, last = np.log(span.min()), np.log(span.max())
    margin = 2 * _MARGIN * ((last - first) or 1 / _MARGIN)
    return np.exp(np.linspace(first - margin, last + margin, 120))


def _label_shares(ax: Axes, paper: Paper, low: float, high: float) -> None:
    def guarded(scale: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        return np.errstate(all="ignore")(scale)

    height = guarded(lambda shares: paper.height(np.clip(shares, _LEAST, _GREATEST)))
    ax.set_yscale("function", functions=(height, guarded(paper.share)))
    ax.set_ylim(low, high)
    ticks: list[float] = []
    gap = _TICK_GAP * np.ptp(height(np.array([low, high])))
    for share in (*np.divide(_PERCENTS, 100), *10.0 ** -np.arange(4, 16)):
        if low <= share <= high and (np.abs(height(np.array(ticks)) - height(share)) > gap).all():
            ticks.append(share)
    ax.yaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.4g}%"))


def _label_times(ax: Axes, grid: np.ndarray) -> None:
    decades = np.log10(grid[-1] / grid[0])
    ax.set_xscale("log")
    if decades < 1:
        ax.xaxis.set_major_locator(AutoLocator())
    elif decades < _FEW_DECADES:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def probability(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    paper: PaperName | None = None,
    covariates: NewUnits | None = None,
    member: MemberName = None,
    level: float = 0.95,
) -> Axes:
    """The failures and the fitted CDF with its bounds, on a paper that makes a family straight.

    Right-censored data are placed at median ranks, adjusted by Johnson's method, and intervals on
    Turnbull's curve. Under truncation, points lie between the fitted shares at its ends. Under
    cumulative exposure, each failure is at the age that does its damage on the first line.

    Parameters
    ----------
    result, ax, member, level
        As in `survival`.
    paper
        ``weibull``, ``lognormal``, ``exponential``, ``gompertz`` or ``normal``. By default the
        family's own if it has one, or else Weibull's; on the real line, the normal.
    covariates
        Units to draw a line for. By default the sample's groups, if it has a few.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.probability(fit).get_ylabel()
    'share failed (Weibull paper)'
    """
    subjects = curves.listed(result)
    if any(isinstance(each, Average) for each in subjects):
        raise TypeError("A probability plot is of single models. Give it the average's results.")
    sheet, first = find_paper(paper, subjects[0]), subjects[0]
    for scheme in (x for x in map(scheme_of, samples_of(subjects)) if x.recurs):
        scheme.require("lives", "A probability plot")
    equivalent = np.empty((2, 0))
    if isinstance(first, Result) and curves.carries_damage(first) and first.inference.has_data:
        covariates = _first_step(first) if covariates is None else covariates
        equivalent = _equivalent_positions(first, covariates)
    elif covariates is None and isinstance(first, Result):
        covariates = curves.usual_groups(first)
    grid, ax = _grid(subjects, sheet, equivalent[0]), axes(ax)
    options = {"least_group": 1, "conditional": False}
    bands = curves.labelled_bands(subjects, "cdf", grid, member, covariates, level, **options)
    colours, points = [draw_band(ax, grid, band) for band in bands], list(equivalent[1])
    if points:
        ax.plot(*equivalent, color=colours[0], label="failures, at equivalent ages", **_DOTS)
    for data, own in curves.distinct_samples(bands):
        times, shares = plotting_positions(data)
        first_seen, last_seen = next(band.seen for band in bands if band.data is data)
        shares = first_seen + (last_seen - first_seen) * shares
        colour = DATA_COLOUR if own is None else colours[own]
        ax.plot(times, shares, color=colour, **_DOTS)
        points += list(shares[[0, -1]] if len(shares) else ())
    edges = [x for b in bands for x in (b.estimate, b.lower, b.upper) if x is not None]
    lowest = min(points) / _BELOW_POINTS if points else _LOWEST_LINE * np.nanmax(edges)
    # A group that has no failure may lie far below all the points.
    lowest = np.clip(min(band.estimate[-1] for band in bands) / 10, lowest / 10, lowest)
    low, high = max(np.nanmin(edges), lowest), min(np.nanmax(edges), _HIGHEST)
    low, high = min([low, *np.multiply(points, 0.8)]), max([high, *np.power(points, 0.8)])
    _label_shares(ax, sheet, low, high)
    if sheet.log_time:
        _label_times(ax, grid)
    ax.set_xlim(grid[0], grid[-1])
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    share = quantity_name("share failed", subjects, conditional=False)
    return finish(ax, axis_name(subjects), f"{share} ({sheet.name} paper)")

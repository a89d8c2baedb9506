"""A law's curves, with their bands, against the data."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.plots import curves
from bayeslife.plots.drawing import (
    DATA_COLOUR,
    are_repairs,
    axes,
    axis_name,
    draw_band,
    draw_steps,
    finish,
    quantity_name,
)
from bayeslife.plots.empirical import empirical_hazards
from bayeslife.plots.times import grid_for
from bayeslife.results.quantities.functional import MemberName
from bayeslife.results.units import NewUnits
from bayeslife.schemes.registry import scheme_of

_BULK, _TOWERING = 0.9, 8.0
"""A band that rises this factor above so much of its curve is shown on a logarithmic axis."""
_START = 0.03
"""The first share of a curve, in which it may rise from 0, sets no logarithmic axis."""
_WIDEST, _HEADROOM = 1e12, 1.05
"""The most that a logarithmic axis spans; and the room above what is highest."""


def _over_steps(
    subjects: curves.Subjects,
    ax: Axes,
    quantity: str,
    covariates: NewUnits | None,
    member: MemberName,
    level: float | None,
    times: ArrayLike | None,
) -> None:
    grid = grid_for(subjects, times, ax)
    bands = curves.labelled_bands(subjects, quantity, grid, member, covariates, level)
    colours, samples = [draw_band(ax, grid, band) for band in bands], curves.distinct_samples(bands)
    for data, own in samples:
        colour = DATA_COLOUR if own is None else colours[own]
        draw_steps(ax, data, grid[0], failed=quantity == "cdf", color=colour, linewidth=0.9)
    if (
        samples
        and (name := scheme_of(samples[0][0]).curve_estimator()[0])
        not in ax.get_legend_handles_labels()[1]
    ):
        ax.plot([], [], color=DATA_COLOUR, linewidth=0.9, label=name)


def _draw_whole(ax: Axes, grid: np.ndarray, bands: list[curves.Band], floor: float = 0.0) -> list:
    """Draw bands on an axis that holds them. One with no upper bound fills it to the top."""
    lines = np.array([band.estimate for band in bands])
    heights = np.array([lines, [b.estimate if b.upper is None else b.upper for b in bands]])
    shown = lines[np.isfinite(lines) & (lines > 0)]
    bulk = max(np.quantile(shown, _BULK) if shown.size else 1.0, floor)
    top = _HEADROOM * min(heights[np.isfinite(heights)].max(initial=bulk), _WIDEST * bulk)
    colours = [
        draw_band(ax, grid, b if b.upper is None else b._replace(upper=np.fmin(b.upper, top)))
        for b in bands
    ]
    if top > _TOWERING * bulk:
        ends = np.array([b.estimate if b.lower is None else b.lower for b in bands])
        ax.set_yscale("log")
        ends = ends[:, int(_START * ends.shape[1]) :]
        ax.set_ylim(max(ends[ends > 0].min(initial=bulk), bulk / _WIDEST**0.5) / _HEADROOM, top)
    else:
        ax.set_ylim(0, max(top, _HEADROOM * floor, ax.get_ylim()[1]))
    return colours


def survival(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    member: MemberName = None,
    level: float = 0.95,
    times: ArrayLike | None = None,
    band: bool = True,
) -> Axes:
    """The survival curve and its band, over the Kaplan–Meier estimate.

    If the units in ``covariates`` are groups of the sample, each gets its own Kaplan–Meier curve.
    Under cumulative exposure the curves are for constant covariates, so the data's are left out.

    Parameters
    ----------
    result
        A `Fit`, a `Posterior`, an `Average` or a law; or a list of them, or a dict by their labels.
    ax
        The axes to draw on; by default, a new figure's.
    covariates
        Units to draw a curve for; with only some covariates, the sample's units that have those
        values. By default, a regression is averaged over its sample. A unit whose group is not
        given is averaged over the groups' effects.
    member
        For pairs: 0, 1 or ``"maximum"``. By default both members.
    level
        The probability of the band.
    times
        The last time to draw, which may lie past the data; or all the times, in an array.
    band
        Whether to draw the band, which takes most of the time.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.survival(fit).get_ylabel()
    'survival'
    """
    _over_steps(
        result, ax := axes(ax), "survival", covariates, member, level if band else None, times
    )
    ax.set_ylim(0, 1.02)
    return finish(ax, axis_name(result), quantity_name("survival", result))


def cdf(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    member: MemberName = None,
    level: float = 0.95,
    times: ArrayLike | None = None,
    band: bool = True,
) -> Axes:
    """The share that has failed and its band, over the Kaplan–Meier estimate.

    The axis ends where the band does, so a few failures in a large fleet can be seen.

    Parameters
    ----------
    result, ax, covariates, member, level, times, band
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.cdf(fit).get_ylabel()
    'share failed'
    """
    _over_steps(result, ax := axes(ax), "cdf", covariates, member, level if band else None, times)
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    return finish(ax, axis_name(result), quantity_name("share failed", result))


def hazard(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    member: MemberName = None,
    level: float = 0.95,
    times: ArrayLike | None = None,
    band: bool = True,
    empirical: bool | float = False,
) -> Axes:
    """The hazard and its band; on a logarithmic axis if the band is very wide.

    Without ``times``, each curve stops near the oldest of its own units. For units that the sample
    lacks, it stops where the fitted law leaves 0.5% of them, or with the data. For repairs it is
    their rate, for as long as units were watched.

    Parameters
    ----------
    result, ax, covariates, member, level, times, band
        As in `survival`.
    empirical
        Whether to add the data's own hazard, for each group: Nelson and Aalen's steps, smoothed by
        a kernel. A number is the kernel's half-width, in units of time.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.hazard(fit).get_ylabel()
    'hazard'
    """
    grid, asked = (
        grid_for(result, times, ax := axes(ax)),
        (member, covariates, level if band else None),
    )
    bands = curves.labelled_bands(result, "hazard", grid, *asked, whole_grid=times is not None)
    smooth = empirical_hazards(result, bands, empirical) if empirical is not False else []
    colours = _draw_whole(
        ax, grid, bands, max((heights.max() for _, heights, _ in smooth), default=0)
    )
    for ages, heights, own in smooth:
        ax.plot(
            ages, heights, "--", color=DATA_COLOUR if own is None else colours[own], linewidth=2
        )
    if smooth:
        ax.plot([], [], "--", color=DATA_COLOUR, linewidth=2, label="smoothed Nelson–Aalen")
    name = "rate of repairs" if are_repairs(result) else "hazard"
    return finish(ax, axis_name(result), quantity_name(name, result, conditional=False))


def density(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    member: MemberName = None,
    level: float = 0.95,
    times: ArrayLike | None = None,
    band: bool = True,
) -> Axes:
    """The density over a histogram, whose bars allow for censoring as Kaplan–Meier does.

    Parameters
    ----------
    result, ax, covariates, member, level, times, band
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.density(fit).get_ylabel()
    'density'
    """
    grid = grid_for(result, times, ax := axes(ax))
    bands = curves.labelled_bands(
        result, "density", grid, member, covariates, level if band else None
    )
    histograms = [
        (*scheme_of(data).histogram(), own) for data, own in curves.distinct_samples(bands)
    ]
    histograms = [each for each in histograms if len(each[0])]
    colours = _draw_whole(ax, grid, bands, max((bars.max() for bars, *_ in histograms), default=0))
    for bars, edges, own in histograms:
        colour, alpha = ("0.45", 0.35) if own is None else (colours[own], 0.8)
        ax.stairs(bars, edges, fill=own is None, color=colour, alpha=alpha, zorder=0)
    return finish(ax, axis_name(result), quantity_name("density", result))

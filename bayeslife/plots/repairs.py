"""The mean number of repairs by each age, against Nelson's estimate."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from bayeslife.data import mean_cumulative as nelson
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.plots import curves
from bayeslife.plots.drawing import (
    DATA_COLOUR,
    are_repairs,
    axes,
    axis_name,
    draw_band,
    few_of,
    finish,
    samples_of,
)
from bayeslife.results.units import NewUnits

_STEPS = "Nelson's estimate"


def _draw_steps(ax: Axes, data: Observations, level: float, colour: ColorType) -> pd.DataFrame:
    repairs = np.unique(data.time[data.event])
    ages = np.array([data.earliest(), *repairs[few_of(len(repairs))], data.time.max()])
    # The checks warn of ages at which no unit was watched; one unit's lack of errors is no news.
    estimator = nelson.mean_cumulative if data.units > 1 else nelson.nelson_curve
    table = estimator(data, ages, level=level)
    ax.step(ages, table["estimate"].to_numpy(), where="post", color=colour, linewidth=0.9)
    return table


def mean_cumulative(
    subject: Observations | curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    level: float = 0.95,
) -> Axes:
    """The mean number of repairs per unit by each age, over Nelson's estimate.

    A curve that bends up means that repairs grow more frequent with age. If all the units entered
    late, the curves count from the first entry.

    Parameters
    ----------
    subject
        Data from `Lifetimes.repairs`, for Nelson's estimate and its band alone; or a `Fit` or a
        `Posterior` of such data; or a list of results, and of laws.
    ax, covariates, level
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> log = bl.Lifetimes.repairs([*"aaabb"], [120, 340, 500, 90, 400], [1, 1, 0, 1, 0])
    >>> bl.plot.mean_cumulative(bl.fit(log, "weibull")).get_ylabel()
    'mean number of repairs'
    """
    if not are_repairs(subject):
        raise DataError("This plot is for Lifetimes.repairs. For lifetimes, use plot.cdf.")
    if isinstance(subject, Observations):
        if covariates is not None:
            raise ValueError("covariates= is for a regression. Draw each group's data in turn.")
        ax = axes(ax)
        colour = f"C{len(ax.collections)}"  # Groups that are drawn in turn can be told apart.
        table = _draw_steps(ax, subject, level, colour)
        lower, upper = table[["lower", "upper"]].to_numpy().T
        ax.fill_between(table.index, lower, upper, step="post", color=colour, alpha=0.18, lw=0)
    else:
        grid, ax = curves.time_grid(subject), axes(ax)
        bands = curves.labelled_bands(
            subject, "cumhazard", grid, None, covariates, level, least_group=1
        )
        colours = [draw_band(ax, grid, band) for band in bands]
        for data, own in (stepped := curves.distinct_samples(bands)):
            _draw_steps(ax, data, level, DATA_COLOUR if own is None else colours[own])
        if stepped and _STEPS not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], color=DATA_COLOUR, linewidth=0.9, label=_STEPS)
    ax.set_ylim(0, None, auto=None)
    late = ", from the first entry" * any(data.earliest() > 0 for data in samples_of(subject))
    return finish(ax, axis_name(subject), f"mean number of repairs{late}")

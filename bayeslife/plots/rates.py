"""Deaths over exposures, against the fitted hazard."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from bayeslife.errors import DataError
from bayeslife.plots import curves
from bayeslife.plots.drawing import DATA_COLOUR, axes, axis_name, draw_band, finish
from bayeslife.results.units import NewUnits
from bayeslife.schemes.registry import scheme_of

_ROOM = 2.0
"""The axis goes this factor beyond the rates and the curves."""


def rates(
    result: curves.Subjects,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    level: float = 0.95,
) -> Axes:
    """Death rates by age on a logarithmic axis, with the fitted hazard and its band.

    Each rate has its exact Poisson bounds. A band without deaths is a triangle at its upper bound.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior` of `Lifetimes.exposures`; or a list of them, and of laws.
    ax, covariates
        As in `probability`.
    level
        The probability of the band and of the bounds.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.Lifetimes.exposures([60, 70, 80], [110, 240, 420], [9e3, 8e3, 5e3], width=10)
    >>> bl.plot.rates(bl.fit(table, "gompertz")).get_yscale()
    'log'
    """
    results = [model for each in curves.listed(result) for model in curves.models_of(each)]
    if not results or not all("rates" in scheme_of(each.data).plots for each in results):
        raise DataError("This plot is for Lifetimes.exposures. For other data, use plot.hazard.")
    covariates = curves.usual_groups(results[0]) if covariates is None else covariates
    grid, ax = curves.time_grid(result), axes(ax)
    bands = curves.labelled_bands(result, "hazard", grid, None, covariates, level, least_group=1)
    colours, heights = [draw_band(ax, grid, band) for band in bands], [b.estimate for b in bands]
    for data, own in curves.distinct_samples(bands):
        table, colour = scheme_of(data).rates(level), DATA_COLOUR if own is None else colours[own]
        some, none = table[table["rate"] > 0], table[table["rate"] == 0]
        ax.vlines(some.index, some["lower"], some["upper"], colour, linewidth=0.6)
        ax.plot(some.index, some["rate"].to_numpy(), "o", color=colour, markersize=2.5)
        ax.plot(
            none.index, none["upper"].to_numpy(), "v", color=colour, markersize=3, fillstyle="none"
        )
        heights += [some["rate"], none["upper"]]
    ax.set_yscale("log")
    shown = np.concatenate(heights)
    shown = shown[(shown > 0) & (shown < np.inf)]
    ax.set_ylim(shown.min() / _ROOM, shown.max() * _ROOM)
    return finish(ax, axis_name(result), "death rate")

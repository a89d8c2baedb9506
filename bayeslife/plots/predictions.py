"""A picture of any prediction."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.data.observations import Observations
from bayeslife.plots.curves import Band, Subject, describe_unit
from bayeslife.plots.drawing import axes, axis_name, draw_band, finish
from bayeslife.plots.labels import as_written
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.functional import TIME
from bayeslife.results.quantities.registry import QuantityName, find_quantity

_MARGIN = 0.2


def prediction(
    result: Predictor,
    quantity: QuantityName | str,
    at: ArrayLike | Observations | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw any quantity that `predict` gives, with its interval.

    A quantity at several times, ages or probabilities is a curve with a band, for each unit,
    member or cause. Any other is a point with a bar.

    Parameters
    ----------
    result
        A `Fit`, a `Posterior` or an `Average`.
    quantity, at, **options
        As in `predict`, such as ``covariates`` or ``path``.
    ax
        The axes to draw on; by default, a new figure's.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.prediction(fit, "cumhazard", [20, 40, 60]).get_ylabel()
    'cumhazard'
    """
    if not isinstance(result, Predictor):
        raise TypeError("This plot needs a Fit, a Posterior or an Average.")
    table, ax = result.predict(quantity, at, **options), axes(ax)
    title = " ".join(filter(None, [table.columns.name, quantity]))
    wanted = find_quantity(quantity, result.family)
    given = {x.name: options[x.name] for x in wanted.options if options.get(x.name) is not None}
    axis = wanted.axis(result.family, given)
    labels = table.index.to_frame(index=False).rename(columns={0: "row"})
    if (
        axis is None
        or len(axis.names) > 1
        or options.get("paired")
        or labels.iloc[:, -1].nunique() == 1
    ):
        _draw_points(ax, labels.drop(columns="quantity", errors="ignore"), table)
        return finish(ax, title, "")
    count = np.size(
        axis.usual(result.problem) if at is None and axis.usual else cast(ArrayLike, at)
    )
    _draw_curves(ax, labels, table, count)
    return finish(
        ax, axis_name(cast(Subject, result)) if axis.names == TIME.names else axis.names[0], title
    )


def _within_view(table: pd.DataFrame, set_limits: Callable[..., object]) -> np.ndarray:
    """The table's numbers, with each infinite bound at the edge of the picture."""
    values = table.to_numpy(copy=True)
    if np.isinf(values[:, 1:]).any() and (finite := values[np.isfinite(values)]).size:
        margin = _MARGIN * (np.ptp(finite) or abs(finite[0]) or 1.0)
        set_limits(*(limits := (finite.min() - margin, finite.max() + margin)))
        values[:, 1:] = values[:, 1:].clip(*limits)
    return values


def _draw_points(ax: Axes, labels: pd.DataFrame, table: pd.DataFrame) -> None:
    places, (estimate, lower, upper) = np.arange(len(table)), _within_view(table, ax.set_xlim).T
    ax.plot(estimate, places, "o")
    ax.hlines(places, lower, upper)
    for tick in ax.set_yticks(places, [*map(describe_unit, labels.T.to_dict().values())]):
        as_written(tick.label1)
    ax.yaxis.set_inverted(True)


def _draw_curves(ax: Axes, labels: pd.DataFrame, table: pd.DataFrame, count: int) -> None:
    """Draw a curve through each ``count`` rows in turn. Two units may have the same label."""
    values, points = _within_view(table, ax.set_ylim), labels.iloc[:count, -1].to_numpy()
    order = np.argsort(points)
    for first, unit in labels.iloc[::count, :-1].T.to_dict().items():
        draw_band(ax, points[order], Band(describe_unit(unit), *values[first + order].T))

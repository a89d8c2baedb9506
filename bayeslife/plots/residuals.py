"""A picture of the residuals."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayeslife.data.observations import Observations
from bayeslife.data.tables import plain_column, row_labels
from bayeslife.errors import DataError, unknown, warn_outside
from bayeslife.likelihood.contributions import labels_of_rows
from bayeslife.plots.checks import against_exponential, with_diagonal
from bayeslife.plots.curves import MEMBER_NAMES
from bayeslife.plots.drawing import axes, few_of, finish
from bayeslife.plots.labels import as_written
from bayeslife.randomness import OtherSeed, Seed
from bayeslife.results.quantities.functional import members_of
from bayeslife.results.residuals import ResidualKind
from bayeslife.results.result import Result

_MANY_POINTS = 3000
"""More points than this are drawn as pixels, even in a vector file."""
_FEW_VALUES = 8
"""A covariate with no more values than this has a mean at each, and not a smooth curve."""
_SPAN, _CURVE_POINTS = 0.5, 30
"""The share of the units behind each point of the smooth curve; and the number of its points."""


def residuals(
    result: Result,
    ax: Axes | None = None,
    *,
    kind: ResidualKind | str = "martingale",
    against: str | ArrayLike | None = None,
    random_state: Seed = 0,
    random_seed: OtherSeed = ...,
) -> Axes:
    """The residuals against a covariate, with their local mean; or against their own law.

    If the martingale or quantile residuals' mean leaves 0, the covariate needs another form.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior`.
    ax
        The axes to draw on; by default, a new figure's.
    kind, random_state, random_seed
        As in `Fit.residuals`.
    against
        The name of one of the model's covariates, or a value for each row. Without it, Cox–Snell
        residuals are drawn against exponential quantiles, quantile residuals against normal ones,
        and the others against their rows' numbers.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> bl.plot.residuals(fit, kind="quantile").get_xlabel()
    'normal quantile'
    """
    if not isinstance(result, Result):
        raise TypeError("This plot needs a Fit or a Posterior.")
    data = result.data
    if against is None and kind == "cox-snell":
        if not result.problem.scheme.recurs:
            result.problem.scheme.require("lives", "A plot of Cox–Snell residuals")
        return against_exponential(result, axes(ax))
    found = result.residuals(kind, random_state=random_state, random_seed=random_seed)
    name, places, levels = _places(result, against)
    ax, is_normal = axes(ax), against is None and kind == "quantile"
    for member, values in zip(
        members_of(data.dimension), found.to_numpy().reshape(-1, len(data)), strict=True
    ):
        shown = (data.count > 0) & np.isfinite(values + places)  # The rest have had warnings.
        label = MEMBER_NAMES[member] or None
        if is_normal:
            _draw_quantiles(ax, values[shown], data.take(shown), label)
            continue
        [dots] = ax.plot(places[shown], values[shown], ".", label=label, alpha=0.4)
        dots.set_rasterized(len(data) > _MANY_POINTS)
        if against is not None:
            _draw_mean(ax, places[shown], values[shown], data.mass[shown], dots.get_color(), levels)
    if is_normal:
        return finish(with_diagonal(ax), "normal quantile", "quantile residual")
    if levels:
        ax.set_xlim(-0.5, len(levels) - 0.5)
        for tick in ax.set_xticks(range(len(levels)), levels):
            as_written(tick.label1)
    ax.axhline(0, color="0.6", linewidth=0.8, zorder=0)
    return finish(ax, name, f"{kind.replace('cox-snell', 'Cox–Snell')} residual")


def _places(result: Result, against: str | ArrayLike | None) -> tuple[str, np.ndarray, list[str]]:
    """The axis's name, each row's place on it, and the names of any levels."""
    if against is None:
        return "row", np.arange(len(result.data)), []
    column = _column(result, against)
    name = str(column.name or "")
    if lacking := column.isna().sum():
        warn_outside(f"{lacking} rows have no value of {name or 'against='}, and are not drawn.")
    if column.dtype.kind in "if":
        return name, column.to_numpy(float, na_value=np.nan), []
    places, levels = pd.factorize(column, sort=True)
    return name, np.where(places < 0, np.nan, places), [*map(str, levels)]


def _column(result: Result, against: str | ArrayLike) -> pd.Series:
    data, labels = result.data, labels_of_rows(result.problem)
    if isinstance(against, str):
        table = result.fitted_covariates if data.covariates is None else data.covariates
        if against not in table:
            said = f"{unknown('covariate', against, map(str, table))} " * bool(len(table.columns))
            raise DataError(
                f"{said}A result keeps only the columns of its formulas. For another, give its "
                f"values, as in against=table[{against!r}]."
            )
        return table[against]
    column = plain_column(against)
    if isinstance(column, pd.Series) and column.index.is_unique:
        is_labelled = row_labels(against) is not None or len(column) != len(data)
        if is_labelled and labels.isin(column.index).all():
            return column.loc[labels]
    if np.ndim(column) != 1 or len(column) != len(data):
        raise DataError(
            f"against= needs a value for each of the {len(data)} rows that were fitted."
        )
    return pd.Series(column)


def _draw_quantiles(ax: Axes, values: np.ndarray, data: Observations, label: str | None) -> None:
    """Draw the rows' normal scores. A row has one draw, so it counts once, by its mass."""
    order = np.argsort(values)
    shares, shown = data.mass[order] / data.mass.sum(), few_of(len(order))
    ax.plot(ndtri(np.cumsum(shares) - shares / 2)[shown], values[order][shown], ".", label=label)


def _draw_mean(
    ax: Axes, x: np.ndarray, y: np.ndarray, mass: np.ndarray, colour: ColorType, levels: list[str]
) -> None:
    distinct, which = np.unique(x, return_inverse=True)
    totals = np.bincount(which, mass)
    means = np.bincount(which, mass * y) / totals
    if levels or len(distinct) <= _FEW_VALUES:
        ax.plot(distinct, means, "D", color=colour, markeredgecolor="black")
        return

    def local_line(centre: float) -> float:
        """Cleveland's loess, without its robust steps: a mean is wanted, of skewed residuals."""
        gaps = np.abs(distinct - centre)
        reach = np.quantile(gaps, _SPAN, weights=totals, method="inverted_cdf")
        reach = max(reach, np.partition(gaps, _FEW_VALUES // 2)[_FEW_VALUES // 2])
        weights = totals * np.maximum(1 - (gaps / reach) ** 3, 0) ** 3
        return np.polyfit((distinct - centre) / reach, means, 1, w=np.sqrt(weights))[1]

    grid = np.linspace(distinct[0], distinct[-1], _CURVE_POINTS)
    ax.plot(grid, [*map(local_line, grid)], color=colour, linewidth=2)

"""A forest plot of a regression's ratios."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from bayeslife.plots.drawing import axes, finish
from bayeslife.plots.labels import as_written
from bayeslife.results.questions import Interval
from bayeslife.results.result import Result

_MARGIN, _REACH = 0.1, 1e4
"""The room beside the bars, as a share of their range; and the most extreme ratio that is shown."""


def _in_figures(row: np.ndarray) -> str:
    """A ratio and its bounds, with enough digits to tell them apart."""
    for digits in range(3, 9):
        if len({*(texts := [f"{x:#.{digits}g}" for x in row])}) == len({*map(str, row)}):
            break
    return "{} ({} to {})".format(*texts)


def forest(
    result: Result, ax: Axes | None = None, *, level: float = 0.95, interval: Interval | None = None
) -> Axes:
    """Each of the `ratios` with its interval, on a logarithmic axis.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior`.
    ax
        The axes to draw on; by default, a new figure's.
    level, interval
        As in `Fit.ratios`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> rows = bl.datasets.load("leukaemia")
    >>> data = bl.Lifetimes(rows.weeks, rows.relapsed)
    >>> fit = bl.fit(data, "weibull", formula={"hazard": "arm"}, covariates=rows)
    >>> bl.plot.forest(fit).get_xlabel()
    'hazard ratio, with 95% interval'
    """
    if not isinstance(result, Result):
        raise TypeError("This plot needs a Fit or a Posterior.")
    table = result.ratios(level, interval=interval).dropna(subset="estimate")
    if table.empty:
        raise ValueError("No effect of this model is one ratio. Use contrast(..., kind='ratio').")
    values, effects = table[["estimate", "lower", "upper"]].to_numpy(), table.index.unique("effect")
    shown = np.append(values[(values > 1 / _REACH) & (values < _REACH)], 1.0)
    room = max(shown.max() / shown.min(), 1.01) ** _MARGIN
    limits, places, ax = (shown.min() / room, shown.max() * room), np.arange(len(table)), axes(ax)
    # A bar without an end runs to the edge, and its figures say so.
    estimate, lower, upper = values.clip(*limits).T
    [dots] = ax.plot(estimate, places, "s")
    ax.hlines(places, lower, upper, dots.get_color())
    ax.axvline(1, color="0.6", linewidth=0.8, zorder=0)
    ax.set(xscale="log", xlim=limits, ylim=(len(table) - 0.5, -0.5))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if limits[1] < 1e3 * limits[0] else (1,)))
    ax.xaxis.set_major_formatter(plain := FuncFormatter(lambda x, _: f"{x:g}"))
    ax.xaxis.set_minor_formatter(plain if limits[1] < 3 * limits[0] else NullFormatter())
    terms = [f"{term}\n({effect})" if len(effects) > 1 else term for effect, term in table.index]
    for tick in ax.set_yticks(places, terms):
        as_written(tick.label1)
    figures = ax.secondary_yaxis("right")
    figures.set_yticks(places, [*map(_in_figures, values)])
    figures.tick_params(length=0)
    figures.spines["right"].set_visible(False)
    name = effects[0] if len(effects) == 1 else "ratio"
    return finish(ax, f"{name}, with {100 * level:.4g}% interval", "")

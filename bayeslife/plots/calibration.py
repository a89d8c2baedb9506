"""Predicted against observed survival."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from bayeslife.data.conversion import Data
from bayeslife.data.nonparametric import risk_table
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.errors import DataError, check_level, warn_outside
from bayeslife.limits import check_size
from bayeslife.plots.checks import with_diagonal
from bayeslife.plots.curves import MEMBER_NAMES
from bayeslife.plots.drawing import axes, finish
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.functional import members_of
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection.validation import Predicted, horizons, predicted_survival

_NOT_FOLLOWED = "In {} of the groups no unit was followed until {:g}, so they are not drawn."
_EMPTIED = (
    "A group's observed survival is 0, although some of its units outlive {:g}: all that were at "
    "risk failed before those entered. Give data= without the earliest entries."
)


def calibration(
    result: Predictor,
    at: float,
    data: Data | None = None,
    covariates: TableLike | None = None,
    ax: Axes | None = None,
    *,
    groups: int = 5,
    level: float = 0.95,
) -> Axes:
    """The observed survival at a time against the predicted, in groups of like predictions.

    The observed is Kaplan and Meier's, with Greenwood's interval. For intervals it is Turnbull's,
    which has none.

    Parameters
    ----------
    result, data, covariates
        As in `score`.
    at
        The time.
    ax
        The axes to draw on; by default, a new figure's.
    groups
        How many groups of equal size to make. Units with equal predictions stay together.
    level
        The probability of the intervals.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> rows = bl.datasets.load("leukaemia")
    >>> data = bl.Lifetimes(rows.weeks, rows.relapsed)
    >>> fit = bl.fit(data, "weibull", formula="arm", covariates=rows)
    >>> bl.plot.calibration(fit, 10).get_xlabel()
    'predicted survival at 10'
    """
    check_level(level)
    if len(times := horizons(at)) > 1:
        raise ValueError(
            "A calibration plot is at one time. For several, draw each on its own axes."
        )
    if not (groups >= 1 and groups % 1 == 0):
        raise ValueError(f"groups= must be a whole number, at least 1; got {groups!r}.")
    check_size("curves", groups)
    members = predicted_survival(result, times, data, covariates, "A calibration plot")
    points = [_points(member, times[0], int(groups), level) for member in members]
    ax = axes(ax)
    for member, (predicted, observed, lower, upper) in zip(
        members_of(len(members)), points, strict=True
    ):
        [dots] = ax.plot(predicted, observed, "o", label=MEMBER_NAMES[member] or None)
        ax.vlines(predicted, lower, upper, dots.get_color())
    ends = *ax.get_xlim(), *ax.get_ylim()
    ax.set(xlim=(min(ends), max(ends)), ylim=(min(ends), max(ends)))
    return finish(with_diagonal(ax), f"predicted survival at {times[0]:g}", "observed survival")


def _points(member: Predicted, time: float, groups: int, level: float) -> np.ndarray:
    """Each group's mean prediction, and its observed survival with the ends of the interval."""
    data, [survival] = member
    shares, weights = np.arange(1, groups) / groups, data.population
    cuts = np.quantile(survival, shares, weights=weights, method="inverted_cdf")
    places = np.searchsorted(np.unique(cuts), survival)
    found = np.array(
        [
            [
                np.average(survival[rows], weights=weights[rows]),
                *_observed(data.take(rows), time, level),
            ]
            for rows in (places == place for place in np.unique(places))
        ]
    )
    if (lost := np.isnan(found[:, 1])).all():
        raise DataError(f"No unit was followed until {time:g}. Choose a time within the data.")
    if lost.any():
        warn_outside(_NOT_FOLLOWED.format(lost.sum(), time))
    return found[~lost].T


def _observed(data: Observations, time: float, level: float) -> list[float]:
    left = float((scheme := scheme_of(data)).curve().at(np.array(time)))
    if not left and (data.lower > time).any():
        warn_outside(_EMPTIED.format(time))
    if left and time > np.where(data.event, data.upper, data.time).max():
        return [np.nan] * 3
    if scheme.has_intervals or not 0 < left < 1:
        return [left] * 3
    times, failures, at_risk = risk_table(data)
    failures, at_risk = failures[times <= time], at_risk[times <= time]
    error = np.sqrt(np.sum(failures / (at_risk * (at_risk - failures)))) / -np.log(left)
    return [left, *left ** np.exp(ndtri((1 + level) / 2) * error * np.array([1, -1]))]

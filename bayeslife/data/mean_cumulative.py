"""The mean cumulative function of repairs, without a model.

Sources: Nelson (1988), "Graphical analysis of system repair data"; Lawless and Nadeau (1995), "Some
simple robust methods for the analysis of recurrent events".
"""

from __future__ import annotations

from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayeslife.data.identities import comes_before
from bayeslife.data.nonparametric import weight_from
from bayeslife.data.observations import Observations
from bayeslife.data.repairs import Repairs
from bayeslife.errors import DataError, as_floats, check_level, warn_outside


def mean_cumulative(
    data: Observations, at: ArrayLike | None = None, *, level: float = 0.95
) -> pd.DataFrame:
    """Nelson's estimate of the mean number of repairs per unit, with Lawless and Nadeau's errors.

    The errors allow for any differences between units, and for any dependence within one.

    Parameters
    ----------
    data
        Repairs, from `Lifetimes.repairs`.
    at
        The ages; by default, those of the repairs.
    level
        The probability of the interval, which is symmetric in the logarithm.

    Returns
    -------
    DataFrame
        ``estimate``, ``se``, ``lower`` and ``upper``, by ``time``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> log = bl.Lifetimes.repairs([*"aaabb"], [2, 5, 9, 4, 6], [1, 1, 0, 1, 0])
    >>> bl.mean_cumulative(log, [3, 6])["estimate"].tolist()
    [0.5, 1.5]
    """
    if not isinstance(data, Repairs):
        raise DataError("mean_cumulative needs repairs, as in Lifetimes.repairs(id, time, event).")
    times = np.unique(data.time[data.event]) if at is None else np.ravel(as_floats(at, "at="))
    if np.isnan(times).any():
        raise ValueError("at= must hold no missing values.")
    table = nelson_curve(data, times, level)
    for concern in _concerns(data, times):
        warn_outside(concern)
    return table


def _concerns(data: Observations, times: np.ndarray) -> list[str]:
    order = np.argsort(entry := cast(np.ndarray, data.entry))
    reached = np.append(0.0, np.maximum.accumulate(data.time[order])[:-1])
    unwatched = comes_before(reached, entry[order]) & (reached < times.max(initial=0))
    gaps = zip(reached[unwatched][:1], entry[order][unwatched][:1], strict=True)
    last = data.time.max()
    return [
        *(
            f"No unit was watched from {a:g} to {b:g}, so the curve lacks those ages."
            for a, b in gaps
        ),
        *[f"No unit was watched after {last:g}, so there the curve is NaN."] * any(times > last),
        *["One unit cannot show how units differ, so the errors are NaN."] * (data.units < 2),
    ]


def nelson_curve(data: Observations, at: np.ndarray, level: float) -> pd.DataFrame:
    """`mean_cumulative` without its checks."""
    check_level(level)
    entry, time, count = cast(np.ndarray, data.entry), data.time, data.count

    def up_to(times: np.ndarray, amounts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return weight_from(-times, count * amounts, -ends)

    watched = weight_from(time, count, time) - weight_from(entry, count, time)
    jumps = data.event / np.where(data.event, watched, 1.0)
    at_entry, at_exit, now = (up_to(time, jumps**2, ends) for ends in (entry, time, at))
    # A unit's residual is its own jumps, less its share of all those made while it was watched.
    order, rises = np.lexsort(data.order_in_history()), jumps - (at_exit - at_entry)
    after = np.empty(len(data))
    after[order] = pd.Series(rises[order]).groupby(np.asarray(data.id)[order]).cumsum()
    before = after - rises
    # Within a row the squared residual is a quadratic in `now`, so running totals give the sum.
    start = before + at_entry
    within = (start**2 - before**2, -2 * start, np.ones(len(data)))
    variance = up_to(time, after**2 - before**2, at) + sum(
        (up_to(entry, x, at) - up_to(time, x, at)) * now**power for power, x in enumerate(within)
    )
    estimate = np.where(at > time.max(), np.nan, up_to(time, jumps, at))
    se = np.sqrt(np.maximum(variance, 0)) * np.where(data.units > 1, np.sign(estimate), np.nan)
    factor = np.exp(ndtri((1 + level) / 2) * se / np.where(estimate > 0, estimate, 1.0))
    columns = {
        "estimate": estimate,
        "se": se,
        "lower": estimate / factor,
        "upper": estimate * factor,
    }
    return pd.DataFrame(columns, pd.Index(at, name="time"))

"""Single lifetimes, under any kind of censoring."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.causes import MASKED, Causes, read_causes
from bayeslife.data.columns import Column, read_counts, read_events
from bayeslife.data.exposures import Exposures
from bayeslife.data.identities import check_histories, read_labels
from bayeslife.data.observations import Observations
from bayeslife.data.repairs import Repairs
from bayeslife.errors import DataError

_ROUNDING = 1e-12


class Lifetimes(Observations):
    """Exact or right-censored lifetimes; see `intervals`, `progressive`, `repairs`, `exposures`.

    Parameters
    ----------
    time
        When each unit failed or was last seen.
    event
        1 or True for a failure, 0 or False for right-censored. By default all failed.
    entry
        When each unit came under observation, if it had to survive until then to be seen.
    count
        How many identical units each row stands for.
    cause
        What each failure was due to, for `competing` risks: a name or a number; a list of them if
        it was one of those; or missing if it is masked. A censored row's is not used.
    limit
        The time by which each unit had to fail in order to be seen; infinite if there is none.
    weight
        Sampling weights, of which only the ratios matter. A fit then has sandwich errors.
    background
        The known hazard of other causes at each ``time``, per unit of it; a censored row's may be
        missing. The family is then that of the excess hazard, and its predictions are net. Beside
        ``cause``, only a masked failure can be the background's.
    id
        The unit that each row belongs to, where a unit's life is cut into several rows, as when a
        covariate changes. Each later row needs an ``entry``, and only the last may be a failure.
        A formula on time is then the cumulative-exposure model.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.Lifetimes([120, 340, 500], [1, 1, 0], count=[1, 1, 8])
    <Lifetimes: 10 units: 2 exact, 8 right-censored>
    """

    def __init__(
        self,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        cause: Causes | None = None,
        limit: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        background: ArrayLike | None = None,
        id: ArrayLike | None = None,
    ) -> None:
        times = Column.read(time, "time").finite()
        self.time = self.lower = times.values
        self.upper = np.where(read_events(event, "event", times), times.values, np.inf)
        self._sources = (times,)
        self._set_counts(count, times)
        self._set_weights(weight, times)
        self._set_entry(entry, times, times.values)
        self._set_limit(limit, times)
        self.cause = None if cause is None else read_causes(cause, times, self.event)
        self._set_background(background, times)
        self._set_id(id)

    def _set_id(self, labels: ArrayLike | None) -> None:
        if labels is not None:
            self.id = read_labels(labels, "id", self)
            check_histories(self)

    def _set_entry(self, entry: ArrayLike | None, like: Column, last_seen: np.ndarray) -> None:
        if entry is None:
            return
        column = Column.read(entry, "entry", like).finite()
        column.refuse(
            (column.values > last_seen) | (~self.exact & (column.values >= self.upper)),
            f"is after the unit's exit in {like.name!r}",
            "A unit must enter before it leaves; measure both from the same origin.",
        )
        self.entry = column.values
        self._sources = (*self._sources, column)

    def _set_limit(self, limit: ArrayLike | None, like: Column) -> None:
        if limit is None:
            return
        column = Column.read(limit, "limit", like)
        limits = column.values
        column.refuse(np.isnan(limits), "is missing", "For a unit without a limit, give inf.")
        column.refuse(
            (self.upper == np.inf) & (limits < np.inf),
            "says that a censored unit had failed",
            "limit= is for units that are seen only if they have failed by then; the end of a "
            "study needs none. Give a failure whose time is not known as an interval.",
        )
        # A limit that was computed may fall short of an equal time by a rounding error.
        limits = np.where(np.isclose(limits, self.upper, _ROUNDING, 0), self.upper, limits)
        column.refuse(
            np.where(self.exact, limits < self.upper, limits <= self.lower),
            f"is before the unit's failure in {like.name!r}",
            "A unit must have failed by its limit; measure both from the same origin.",
        )
        if self.entry is not None:
            column.refuse(
                limits <= self.entry, "is not after the entry", "Such a unit could not be seen."
            )
        self.upper = np.minimum(self.upper, limits)
        self.time = np.where(self.time > limits, self.lower / 2 + limits / 2, self.time)
        self.time = np.where(self.time > -np.inf, self.time, limits)
        self.limit = limits if (limits < np.inf).any() else None

    def _set_background(self, background: ArrayLike | None, like: Column) -> None:
        if background is None:
            return
        if self.limit is not None:
            raise DataError(
                "background= does not go with limit=, which would need the background at all times."
            )
        column = Column.read(background, "background", like)
        rates = np.where(self.event | ~np.isnan(column.values), column.values, 0.0)
        self.background = replace(column, values=rates).amounts().values

    @classmethod
    def intervals(
        cls,
        lower: ArrayLike | Sequence[float | None],
        upper: ArrayLike | Sequence[float | None],
        *,
        entry: ArrayLike | None = None,
        count: ArrayLike | None = None,
        cause: Causes | None = None,
        limit: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        background: ArrayLike | None = None,
        id: ArrayLike | None = None,
    ) -> Lifetimes:
        """Failures known to lie in ``(lower, upper]``; equal ends are an exact time.

        Parameters
        ----------
        lower
            The lower ends: missing (or 0, for a lifetime) if left-censored.
        upper
            The upper ends: missing or infinite if right-censored.
        entry, count, cause, limit, weight, id
            As in `Lifetimes`.
        background
            As in `Lifetimes`. It is taken as constant within each interval; in a left-censored
            row, from time 0 or from the entry.

        Returns
        -------
        Lifetimes

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.Lifetimes.intervals([None, 10, 20], [10, 20, None])
        <Lifetimes: 3 units: 1 right-censored, 1 left-censored, 1 within an interval>
        """
        low = Column.read(lower, "lower")
        high = Column.read(upper, "upper", low)
        start = np.where(np.isnan(low.values), -np.inf, low.values)
        end = np.where(np.isnan(high.values), np.inf, high.values)
        low.refuse(
            np.isinf(start) & np.isinf(end),
            f"and {high.name!r} are both missing or infinite",
            "Give at least one end of the interval.",
        )
        low.refuse(start > end, f"is above {high.name!r}", "Check whether the columns are swapped.")
        one_sided = np.where(end < np.inf, end, start)
        bounded = (start > -np.inf) & (start != 0) & (end < np.inf)
        time = np.where(bounded, start / 2 + end / 2, one_sided)
        data = cls.from_arrays(lower=start, upper=end, time=time)
        data._sources = (high, low)
        data._set_counts(count, low)
        data._set_weights(weight, low)
        data._set_entry(entry, low, np.where(bounded, start, one_sided))
        data._set_limit(limit, high)
        data.cause = None if cause is None else read_causes(cause, low, data.event)
        data._set_background(background, low)
        data._set_id(id)
        return data

    @classmethod
    def progressive(
        cls, time: ArrayLike, removed: ArrayLike, *, cause: Causes | None = None
    ) -> Lifetimes:
        """A progressive Type-II test.

        Parameters
        ----------
        time
            The failure times, in order.
        removed
            The survivors withdrawn at each failure of a progressive test.
        cause
            The cause of each failure, as in `Lifetimes`.

        Returns
        -------
        Lifetimes
            Its rows are the failures, then one right-censored row for each withdrawal.

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.Lifetimes.progressive([1.2, 3.5, 4.1], [2, 0, 5])
        <Lifetimes: 10 units: 3 exact, 7 right-censored>
        """
        times = Column.read(time, "time").finite()
        withdrawn = read_counts(removed, "removed", times)
        times.refuse(
            np.diff(times.values, prepend=-np.inf) < 0,
            "goes back in time",
            "List the failures in the order they happened, each with its withdrawals.",
        )
        failures, some = np.ones(len(withdrawn)), withdrawn > 0
        data = cls(
            np.concatenate([times.values, times.values[some]]),
            np.concatenate([failures, np.zeros(some.sum())]),
            count=np.concatenate([failures, withdrawn[some]]),
        )
        data.removed, data._sources = withdrawn, (times,)
        if cause is not None and (known := read_causes(cause, times, failures > 0)) is not None:
            data.cause = np.append(known, [MASKED] * some.sum()).astype(str)
        return data

    @staticmethod
    def repairs(
        id: ArrayLike,
        time: ArrayLike,
        event: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        cause: Causes | None = None,
    ) -> Repairs:
        """A log of repairs, or of any events that recur. A family's hazard is then their rate.

        Parameters
        ----------
        id
            The unit that each row is about.
        time
            The unit's age at the repair, or at the end of its watch. Rows may be in any order.
        event
            1 for a repair, and 0 for the end of the unit's watch. By default all are repairs.
        entry
            The age at which the unit's watch began, if not 0; or the start of each row's stretch,
            if the watch had gaps or a covariate changed.
        cause
            The kind of each repair, as in `Lifetimes`.

        Returns
        -------
        Observations
            A row for each row of the log. Its covariates hold since the unit's previous row.

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.Lifetimes.repairs([*"aaabb"], [120, 340, 500, 90, 400], [1, 1, 0, 1, 0])
        <Repairs: 3 repairs of 2 units, watched for 900 in all>
        """
        return Repairs(id, time, event, entry, cause)

    @staticmethod
    def exposures(
        age: ArrayLike, deaths: ArrayLike, exposure: ArrayLike, width: ArrayLike = 1
    ) -> Exposures:
        """Deaths by age. Each number is Poisson, with mean ``exposure * hazard(age + width / 2)``.

        Parameters
        ----------
        age
            Where each row's band of ages starts.
        deaths
            The deaths within each band, which need not be whole.
        exposure
            The time lived within each band, in the unit of the ages: the central exposure.
        width
            The length of each band.

        Returns
        -------
        Observations

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.Lifetimes.exposures([70, 71], deaths=[31, 36], exposure=[1510, 1490])
        <Exposures: 67 deaths in 3000 of exposure, at ages 70 to 72>
        """
        return Exposures(age, deaths, exposure, width)

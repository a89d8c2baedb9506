"""What was seen of each unit: one lifetime, or a pair."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.causes import MASKED, cause_bits, named_in
from bayeslife.data.columns import Column, read_counts
from bayeslife.data.regions import Region
from bayeslife.errors import DataError
from bayeslife.limits import check_size

_ARRAYS = (
    "lower", "upper", "time", "count", "entry", "limit", "weight", "background", "removed",
    "cause", "id", "cluster", "row",
)  # fmt: skip
_RESCALED = 1e-12
"""Weights that were scaled twice agree to this share with those that were scaled once."""


class Reading(NamedTuple):
    """How a file became observations: its name, what each column was taken as, and warnings."""

    file: str
    columns: dict[str, str]
    warnings: list[str]
    unit: str | None = None
    """The unit of the times, if the file or the options name one."""


class Observations:
    """Rows that each place ``count`` units' failures within ``(lower, upper]``.

    ``lower`` and ``upper`` have a column for each member; they are equal for an exact time and
    infinite at an open end. ``time`` is the one time that stands for the row.
    """

    lower: np.ndarray
    upper: np.ndarray
    time: np.ndarray
    count: np.ndarray
    entry: np.ndarray | None = None
    limit: np.ndarray | None = None
    """The time by which a unit had to fail in order to be seen; infinite if there is none."""
    weight: np.ndarray | None = None
    """Sampling weights, scaled so that the units' sum is their effective number."""
    background: np.ndarray | None = None
    """The known hazard of other causes, at each row's time or throughout its interval."""
    removed: np.ndarray | None = None
    """The withdrawals at each failure, if this is a progressive test."""
    cause: np.ndarray | None = None
    """The cause of each failure, coded as in `data.causes`, if any is known."""
    id: np.ndarray | None = None
    """The unit that each row is a stretch of, if units have several rows."""
    cluster: np.ndarray | None = None
    """Each row's cluster, if a fit was given any."""
    row: np.ndarray | None = None
    """Each row's position among those that were given, if some were dropped."""
    omissions: tuple[str, ...] = ()
    """The notes on the rows that were dropped."""
    reading: Reading | None = None
    covariates: pd.DataFrame | None = None
    """The other columns, row for row, of the file that ``reading`` describes, if there is one."""
    kept_labels: pd.Index | None = None
    """The rows' `labels`, if the data come from a saved result or have lost some rows."""
    _sources: tuple[Column, ...] = ()
    _array_names: tuple[str, ...] = _ARRAYS

    def _set_counts(self, count: ArrayLike | None, like: Column) -> None:
        self.count = (
            np.ones(len(like.values)) if count is None else read_counts(count, "count", like)
        )
        if not self.count.any():
            raise DataError("Every count is 0, so there are no units. Give at least one.")

    def _set_weights(self, weight: ArrayLike | None, like: Column) -> None:
        if weight is None:
            return
        column = Column.read(weight, "weight", like).amounts()
        self.count = self.count * (column.values > 0)
        if not self.count.any():
            raise DataError("Every weight is 0, so there are no units. Give at least one.")
        self._scale_weights(column.values)

    def _scale_weights(self, weight: np.ndarray) -> None:
        shares = weight / weight[self.count > 0].max()
        self.weight = shares * (self.count @ shares) / (self.count @ shares**2)

    def __float__(self) -> float:
        """Refuse, with advice, the conversion that ``observed=`` of a PyMC distribution tries."""
        raise TypeError(
            f"{type(self).__name__} are not plain numbers. In a PyMC model, in place of observed=, "
            "write bayeslife.observe(name, dist, data), where dist is the distribution's .dist()."
        )

    def __len__(self) -> int:
        return len(self.count)

    @property
    def dimension(self) -> int:
        return self.lower.ndim

    @property
    def units(self) -> int:
        return int(self.count.sum() if self.id is None else self.count @ self.first_rows)

    def order_in_history(self) -> list[np.ndarray]:
        """The keys, the most significant last, that put a unit's rows in order."""
        return [self.event, self.time, *([] if self.entry is None else [self.entry])]

    def _ends_of_histories(self, last: bool) -> np.ndarray:
        if self.id is None or self.entry is None:
            return np.full(len(self), True)
        # Rows are compared by value, since a bootstrap repeats whole histories.
        keys = self.order_in_history()
        keys = [np.where(self.count > 0, -1.0 * x if last else x, np.inf) for x in keys]
        order = np.lexsort([*keys, self.id])
        leaders = order[np.searchsorted(self.id[order], self.id)]
        return np.all([key == key[leaders] for key in keys], axis=0)

    @property
    def first_rows(self) -> np.ndarray:
        """Whether each row is its unit's first, as all are without an ``id``."""
        return self._ends_of_histories(False)

    @property
    def last_rows(self) -> np.ndarray:
        return self._ends_of_histories(True)

    @property
    def mass(self) -> np.ndarray:
        """The multiplier of each row's log-likelihood: its count times its weight."""
        return self.count if self.weight is None else self.count * self.weight

    @property
    def informative_units(self) -> float:
        """The rough number of informative units. Few failures give few, however many survive."""
        lower, upper = (ends.reshape(len(self), -1) for ends in (self.lower, self.upper))
        masks = upper == np.inf, (lower <= 0) & (lower < upper) & (upper < np.inf)
        right, left = (self.mass @ (mask[:, 0] & mask[:, -1]) for mask in masks)
        rest = self.mass.sum() - max(left, right)
        return float(np.clip(2 * rest, 1, self.mass.sum()))

    @property
    def labels(self) -> pd.Index | None:
        """The labels that the user's rows had, if any; after some were dropped, their positions."""
        known = (x for x in (self.kept_labels, *(c.labels for c in self._sources)) if x is not None)
        return next(known, None if self.row is None else pd.Index(self.row))

    @property
    def region(self) -> Region:
        """The region in which each row's units failed."""
        return Region(self.lower, self.upper)

    @property
    def truncation(self) -> Region | None:
        """The region in which units had to fail in order to be seen; None without truncation."""
        if self.entry is None and self.limit is None:
            return None
        end = np.full(self.time.shape, np.inf)
        return Region(
            -end if self.entry is None else self.entry, end if self.limit is None else self.limit
        )

    @classmethod
    def of_regions(
        cls, region: Region, truncation: Region | None, time: np.ndarray, count: np.ndarray
    ) -> Self:
        """Observations from their `region` and `truncation`, without validation."""
        ends = truncation.bounds() if truncation else {}
        named = {{"after": "entry", "until": "limit"}[end]: times for end, times in ends.items()}
        return cls.from_arrays(**region._asdict(), **named, time=time, count=count)

    def with_times(self, time: np.ndarray, failed: np.ndarray, truncation: Region | None) -> Self:
        """A copy of the units, each failed or censored at one time."""
        region = Region(time, np.where(failed, time, np.inf))
        twin = self.of_regions(region, truncation, time, self.count)
        twin.weight, twin.id = self.weight, self.id
        return twin

    def earliest(self) -> float:
        """The time that every unit had to survive, in order to be seen."""
        return -np.inf if self.entry is None else float(self.entry[self.count > 0].min())

    def latest(self) -> float:
        """The time by which every unit had to fail, in order to be seen."""
        return np.inf if self.limit is None else float(self.limit[self.count > 0].max())

    @property
    def failures_by_member(self) -> np.ndarray:
        """How many failures each of the times stands for."""
        return (self.event.T * self.count).T

    @property
    def failures(self) -> np.ndarray:
        """How many failures each row holds."""
        return self.failures_by_member.reshape(len(self), -1).sum(axis=1)

    @property
    def failure_range(self) -> tuple[float, float]:
        """The first and last of the failures' upper ends; without any, the last time seen."""
        ends = self.upper[self.count > 0]
        if (first := float(ends.min())) == np.inf:
            return (float(self.time.max()) or 1.0,) * 2
        return first, float(ends.max(initial=first, where=ends < np.inf))

    def with_causes(self, cause: np.ndarray | None) -> Self:
        """A copy of the rows with other causes, or with none."""
        twin = copy(self)
        known = cause is not None and (cause[self.event] != MASKED).any()
        twin.cause = np.where(self.event, cause, MASKED) if cause is not None and known else None
        return twin

    @property
    def exact(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def event(self) -> np.ndarray:
        """Whether a failure is known to have happened."""
        return self.upper < np.inf

    @property
    def is_complete(self) -> bool:
        return bool(self.exact.all()) and self.truncation is None and not self.extras

    @property
    def extras(self) -> list[str]:
        """The data's features besides censoring, truncation and causes; few methods take them."""
        words = {"weight": "weights", "background": "a background hazard"}
        own = (name for name in self._array_names if name in words or name not in _ARRAYS)
        return [words.get(name, name) for name in own if getattr(self, name) is not None]

    def refuse_extras(self, method: str, advice: str = "Use method='ml'.") -> None:
        if self.extras:
            raise DataError(f"{method} cannot allow for {self.extras[-1]}. {advice}")

    @property
    def needs_law(self) -> np.ndarray:
        """Whether each row's failure can be due to the law alone, and not to a known hazard."""
        if self.background is None:
            return np.full(len(self), True)
        return (self.background == 0) | (False if self.cause is None else self.cause != MASKED)

    def cause_bits(self, names: Sequence[str]) -> np.ndarray:
        """Each row's possible causes, as a bit for each of ``names``; 0 if all are possible."""
        if self.cause is None or not names:
            return np.zeros(len(self), int)
        return cause_bits(self.cause, names)

    @property
    def causes(self) -> list[str]:
        """Every cause that some row names."""
        return [] if self.cause is None else named_in(self.cause)

    def member(self, i: int) -> Observations:
        """The lifetimes of one member of each unit."""
        return self

    def maximum(self) -> Observations:
        """The last lifetime of each unit."""
        return self

    def pooled(self) -> Observations:
        """The rows as one sample of single lives."""
        return self.as_lives()

    @property
    def are_lives(self) -> bool:
        """Whether the rows are times that the law should follow, with no other hazard in them."""
        return self.background is None

    def as_lives(self) -> Observations:
        """The rows as failures and survivors, which most already are. Each may become several."""
        return self

    @property
    def population(self) -> np.ndarray:
        """The share of the population, in units or exposure, that each row stands for.

        A unit with several rows counts once, by its first.
        """
        return self.mass * self.first_rows

    def arrays(self) -> dict[str, np.ndarray]:
        """All the arrays that define the observations, by name."""
        return {name: x for name in self._array_names if (x := getattr(self, name)) is not None}

    @classmethod
    def from_arrays(cls, **arrays: np.ndarray) -> Self:
        """Observations from their `arrays`, without validation."""
        data = cls.__new__(cls)
        vars(data).update(arrays)
        return data

    def take(self, rows: np.ndarray | slice, count: np.ndarray | None = None) -> Self:
        """Some of the rows, perhaps with new counts."""
        arrays = {name: array[rows] for name, array in self.arrays().items() if name != "removed"}
        return self.from_arrays(**arrays | ({} if count is None else {"count": count}))

    @property
    def rows_by_unit(self) -> np.ndarray:
        """Each unit's row."""
        check_size(
            "units", self.count.sum(), "This method needs a row for each; the likelihood does not."
        )
        return np.repeat(np.arange(len(self)), self.count.astype(int))

    def by_unit(self) -> Self:
        """The rows, each repeated by its count. The copies of a history get ids of their own."""
        rows = self.rows_by_unit
        twin = self.take(rows, np.ones(len(rows)))
        if self.id is not None and self.count.max() > 1:
            copies = np.arange(len(rows)) - np.searchsorted(rows, rows)
            twin.id = np.char.add(self.id[rows].astype(str), np.char.add(" #", copies.astype(str)))
        return twin

    def in_clusters(self, cluster: np.ndarray) -> Self:
        twin = copy(self)
        twin.cluster = cluster
        return twin

    def counted(self) -> Self:
        """The rows that stand for at least one unit."""
        return self if self.count.all() else self.take(self.count > 0)

    def same_as(self, other: Observations) -> bool:
        mine, theirs = self.arrays(), other.arrays()
        names = {*mine, *theirs} - {"time", "removed", "cluster", "row"}
        return len(self) == len(other) and all(
            np.allclose(mine[name], theirs[name], _RESCALED, 0)
            if name == "weight" and name in mine.keys() & theirs.keys()
            else np.array_equal(mine.get(name, ()), theirs.get(name, ()))
            for name in names
        )

    def require_positive(self, family_name: str) -> None:
        """Refuse what cannot be a lifetime. Families on the real line take such data."""
        for column in self._sources:
            column.refuse(
                (column.values < 0) & np.isfinite(column.values),
                "is negative",
                f"{family_name} is a law of positive times: correct or shift the values, or use "
                "a family on the real line, such as gld-fmkl.",
            )
        for column, upper in zip(self._sources, self.upper.reshape(len(self), -1).T, strict=False):
            column.refuse(
                upper[: len(column.values)] <= 0,
                "has a failure at time zero",
                "Record it as left-censored at the first time it could be seen "
                "(Lifetimes.intervals, or resolution= for pairs).",
            )

    def describe(self) -> str:
        """A description of the rows, in one sentence."""
        rows = f" in {len(self)} rows" * (not self.first_rows.all())
        return f"{self.units} units{rows}: {self._describe_times()}{self._describe_causes()}"

    def _describe_times(self) -> str:
        left = self.event & ~self.exact & ((self.lower == -np.inf) | (self.lower == 0))
        kinds = {
            "exact": self.exact,
            "right-censored": (~self.event.T & self.last_rows).T,
            "left-censored": left,
            "within an interval": self.event & ~self.exact & ~left,
        }
        parts = [
            f"{(rows.T * self.count).sum():.0f} {kind}"
            for kind, rows in kinds.items()
            if rows.any()
        ]
        late = self.id is None or (self.entry is not None and self.entry[self.first_rows].any())
        ends = {"delayed entry": self.entry if late else None, "right truncation": self.limit}
        more = [*(name for name, times in ends.items() if times is not None), *self.extras]
        return "; ".join([", ".join(parts), *more])

    def _describe_causes(self) -> str:
        if self.cause is None:
            return ""
        totals = pd.Series(self.failures).groupby(self.cause).sum()
        return "; causes: " + ", ".join(
            f"{x or 'masked'} ({n:.0f})" for x, n in totals.items() if n
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"

"""Repairs, or other events that recur: a log of them, as the stretches of time between them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.causes import Causes, read_causes
from bayeslife.data.columns import Column, read_events
from bayeslife.data.identities import comes_before, name_units, read_labels
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError, warn_outside

_NO_END = (
    "The log has no end of watch for {}, so each is taken as watched until its last repair and no "
    "longer. If it ran on, the rate is overstated: add a row with event 0 at its present age. If "
    "the watch did end there, add such a row at the last repair."
)


class Repairs(Observations):
    """A row for each line of a log: the stretch from ``entry`` to ``time``, and what ended it."""

    sequence: np.ndarray | None = None
    """Each row's place in its unit's history. Times alone would not order repairs that are tied."""
    _array_names = (*Observations._array_names, "sequence")

    def __init__(
        self,
        id: ArrayLike,
        time: ArrayLike,
        event: ArrayLike | None,
        entry: ArrayLike | None,
        cause: Causes | None,
    ) -> None:
        times = Column.read(time, "time").finite("Give the age at which the watch ended.").amounts()
        repaired = read_events(event, "event", times)
        self.time = self.lower = times.values
        self.upper, self._sources = np.where(repaired, self.time, np.inf), (times,)
        self._set_counts(None, times)
        self.id = read_labels(id, "id", self)
        entries = Column.read(0 if entry is None else entry, "entry", times).amounts()
        times.refuse(
            times.values < entries.values,
            f"is before {entries.name!r}",
            "Measure both from the unit's age 0, and leave out repairs before the watch began.",
        )
        self._set_stretches(self.id, entries.values)
        times.refuse(
            repaired & self.first_rows & (self.time == self.entry),
            "has a repair at the very start of the watch",
            "A rate needs some time in which to act. Give a later age, such as half a day, or "
            "leave out what was found before the unit was in service.",
        )
        self.cause = None if cause is None else read_causes(cause, times, repaired)
        for concern in self.concerns():
            warn_outside(concern)

    def concerns(self) -> list[str]:
        """A warning about a fleet without ends. One system is often tested until a failure."""
        ids = np.asarray(self.id)[self.event & self.last_rows]
        return [_NO_END.format(name_units(ids))] * (self.units > 1 and len(ids) > 0)

    def _set_stretches(self, ids: np.ndarray, entries: np.ndarray) -> None:
        """Start each row at its unit's previous time, or at its own entry if that is later."""
        order = np.lexsort([~self.event, entries, self.time, ids])
        ids, entries, times, repaired = (x[order] for x in (ids, entries, self.time, self.event))
        firsts = np.searchsorted(ids, ids)
        places = np.arange(len(ids)) - firsts
        previous = np.where(places > 0, np.roll(times, 1), 0.0)
        earlier, fresh = comes_before(entries, previous), entries != np.roll(entries, 1)
        if (bad := earlier & fresh).any():
            raise DataError(
                f"The rows of {name_units(ids[bad])} overlap in time. Give entry= as the age at "
                "which the unit's watch began, or as the start of each row."
            )
        if (bad := earlier & ~np.roll(repaired, 1)).any():
            raise DataError(
                f"The log of {name_units(ids[bad])} goes on after an end of watch, which is a row "
                "with event 0. Repairs have event 1. If the watch was resumed, or a covariate "
                "changed there, give the start of each row as entry=."
            )
        self.entry, self.sequence = np.empty((2, len(ids)))
        self.entry[order], self.sequence[order] = np.maximum(entries, previous), places

    def order_in_history(self) -> list[np.ndarray]:
        return super().order_in_history() if self.sequence is None else [self.sequence]

    @property
    def extras(self) -> list[str]:
        return ["repairs"]

    def describe(self) -> str:
        assert self.entry is not None
        units, repairs = self.units, round(self.failures.sum())
        late = "; delayed entry" * bool(self.entry[self.first_rows].any())
        return (
            f"{repairs} repair{'s' * (repairs != 1)} of {units} unit{'s' * (units != 1)}, watched "
            f"for {self.count @ (self.time - self.entry):.10g} in all{late}"
            f"{self._describe_causes()}"
        )

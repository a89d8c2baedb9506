"""Cumulative exposure: the damage that a unit carries from each of its rows into the next."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.identities import comes_before, name_units, successive_rows
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.families.combinators.factors import step_names


class Steps(NamedTuple):
    """Rows that follow each other in time."""

    previous: np.ndarray
    """The row before each; a unit's first row names itself."""
    start: np.ndarray
    """Each row's start. That of a first row is 0, since its stress is taken to hold from then."""
    most: int
    """The most rows that a unit has."""

    @classmethod
    def of(cls, data: Observations) -> Steps:
        """The steps of data with an ``id``, whose histories must be whole."""
        (before, after), ids = successive_rows(data), np.asarray(data.id)
        most = int(np.unique(ids, return_counts=True)[1].max())
        steps = cls(np.arange(len(data)), np.zeros(len(data)), most)
        if data.entry is not None:
            steps.previous[after], steps.start[after] = before, data.entry[after]
        if (gaps := comes_before(data.time[before], steps.start[after])).any():
            first = gaps.argmax()
            raise DataError(
                f"There is a gap in the history of {name_units(ids[after[gaps]])}, the first from "
                f"{data.time[before[first]]:.13g} to {steps.start[after[first]]:.13g}. With "
                "effects on time, a unit carries its damage from step to step, so every step must "
                "be known. Add a censored row for the gap; or if the unit was idle, take that off "
                "its later times. A formula on the hazard needs no such history."
            )
        if (early := steps.start < 0).any():
            raise DataError(
                f"Exposure accumulates from time 0, but {name_units(ids[early])} changed earlier."
            )
        return steps

    @property
    def doublings(self) -> int:
        return max(self.most - 2, 0).bit_length()

    def _reaches(self) -> Iterator[np.ndarray]:
        """The rows that lie 1, 2, 4 and so on steps back, until all of them are first rows."""
        yield (back := self.previous)
        for _ in range(self.doublings):
            yield (back := back[back])

    @property
    def units(self) -> np.ndarray:
        """The first row of each row's unit."""
        return [*self._reaches()][-1]

    def carried(self, offsets: Mapping[str, Any], array: ModuleType = np) -> dict[str, Any]:
        """The parameters of `Exposed` for each clock, given each row's log factor on it.

        The rows are the last axis. ``array`` is NumPy, or PyTensor's module of tensors.
        """
        found = dict[str, Any]()
        lengths = self.start - self.start[self.previous]
        for clock, offset in offsets.items():
            exposure = lengths * array.exp(-offset[..., self.previous])
            # One running total over all units would lose a mild history in a harsh one's rounding.
            for back in self._reaches():
                exposure = exposure + exposure[..., back]
            age = exposure * array.exp(offset)
            found |= dict(zip(step_names(clock), (self.start, age), strict=True))
        return found

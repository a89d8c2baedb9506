"""What a regression reads of each row: its columns, its groups, and any other steps of its unit."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayeslife.data.identities import name_units, successive_rows
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.steps import Steps

Rows = np.ndarray | slice | list[int]


class Design(NamedTuple):
    """Each target's columns, measured from the origin, and each row's level of each group."""

    matrices: dict[str, np.ndarray]
    levels: dict[str, np.ndarray]
    loadings: dict[str, np.ndarray]
    """The column that each random slope multiplies."""
    past: Past | None = None
    """The units' histories, if their rows of data differ in their factors on time."""
    later: tuple[tuple[float, Design], ...] = ()
    """On a planned path, the start and the design of each step after this one."""

    def take(self, rows: Rows) -> Design:
        matrices, levels, loadings = ({n: x[rows] for n, x in part.items()} for part in self[:3])
        later = tuple((start, design.take(rows)) for start, design in self.later)
        return Design(matrices, levels, loadings, self.past and self.past.take(rows), later)

    @property
    def columns(self) -> list[np.ndarray]:
        """Arrays in which two rows agree only if they have the same law."""
        own = [x for part in self[:3] for x in part.values()]
        own += [self.past.rows] if self.past else []
        return own + [x for _, design in self.later for x in design.columns]


class Past(NamedTuple):
    """The whole histories of some rows' units, with only what acts on their clocks."""

    design: Design
    steps: Steps
    rows: np.ndarray
    """The places, among all those steps, of the rows that this is the past of."""

    def take(self, rows: Rows) -> Past:
        own, units = self.rows[rows], self.steps.units
        kept = np.flatnonzero(np.isin(units, units[own]))
        steps = self.steps._replace(
            previous=np.searchsorted(kept, self.steps.previous[kept]), start=self.steps.start[kept]
        )
        return Past(self.design.take(kept), steps, np.searchsorted(kept, own))

    def carried(
        self, offsets: Callable[[Design], Mapping[str, np.ndarray]]
    ) -> dict[str, np.ndarray]:
        """`Steps.carried` for these rows, given the function that gives any design's offsets."""
        found = self.steps.carried(offsets(self.design))
        return {name: self._own(values) for name, values in found.items()}

    def _own(self, values: np.ndarray) -> np.ndarray:
        if self.rows.ndim == 1 or values.ndim == 1:
            return values[..., self.rows]
        # Each set of rows is paired with one of the parameters' values, as in `Regression.offsets`.
        return values[..., np.arange(len(self.rows))[:, None] % values.shape[-2], self.rows]


def check_clocks(changing: Collection[str], clocks: Collection[str]) -> None:
    """Refuse a changing factor on time that would act within another, or around it."""
    if changing and "time" in clocks and len(clocks) > 1:
        raise ValueError(
            "Where covariates change, a formula on time is either for all causes or for single "
            "ones. Give each cause its own, and tie the slopes that they share with fixed=."
        )


def past_of(
    design: Design, data: Observations, clocks: Sequence[str], groups: Sequence[Group]
) -> Past | None:
    """The units' histories, if any unit's factor on time changes from one row to the next."""
    if data.id is None or not clocks:
        return None
    before, after = successive_rows(data)
    on_clocks = [group for group in groups if group.target in clocks]
    for group in on_clocks:
        codes = design.levels[group.effects]
        if (moved := codes[before] != codes[after]).any():
            raise DataError(
                f"The rows of {name_units(data.id[after[moved]])} differ in their {group.variable}"
                ", but a group's effect on time must hold for a unit's whole history. Put that "
                "term in a formula on the hazard."
            )
    # A random intercept stretches all of a unit's steps alike, so only slopes matter here.
    slopes = [group for group in on_clocks if group.slope]

    def changes(clock: str) -> bool:
        loadings = (design.loadings[group.effects] for group in slopes if group.target == clock)
        return any((x[before] != x[after]).any() for x in (design.matrices[clock], *loadings))

    check_clocks(changing := list(filter(changes, clocks)), clocks)
    if not changing:
        return None
    names = [group.effects for group in slopes]
    levels, loadings = ({x: part[x] for x in names} for part in (design.levels, design.loadings))
    own = Design({clock: design.matrices[clock] for clock in changing}, levels, loadings)
    return Past(own, Steps.of(data), np.arange(len(data)))

"""A multi-state model's probabilities or stays, as a question about all its parameters."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.errors import warn_outside
from bayeslife.families.family import accepts
from bayeslife.families.parameters import REAL
from bayeslife.joint_results.joint import Joint
from bayeslife.joint_results.markov import Markov
from bayeslife.joint_results.occupancy import CumHazards
from bayeslife.joint_results.semi_markov import SemiMarkov
from bayeslife.laws.formulas import logsf
from bayeslife.probability.quadrature import evenly_spaced
from bayeslife.results.quantities.cells import crossed
from bayeslife.results.quantities.functional import PROBABILITY
from bayeslife.results.questions import Question, Values, batch_shape
from bayeslife.symbolic.backends.arrays import evaluate

_ROWS_FOR_GRID = 32
"""The most units whose curves decide the grid."""
_AT_ONCE = 1_000_000
"""The most cells of the grid times laws in one solution, which bounds the memory."""
_INACCURATE = (
    "The hazards change too abruptly for the finest grid of times, so these answers may have fewer "
    "digits than usual."
)


class Start(NamedTuple):
    state: Hashable
    time: float
    entered: float | None
    """The time at which the unit entered that state; None on the forward clock."""

    def age(self, state: Hashable) -> float:
        """The clock of a state's transitions, when the solution first reads it."""
        if self.entered is None:
            return self.time
        return self.time - self.entered if state == self.state else 0.0


def _reachable(
    transitions: Collection[tuple[Hashable, Hashable]], first: Hashable
) -> list[Hashable]:
    """The states that a unit can reach: the first, others that it can leave, and the rest."""
    states = [first]
    for state in states:
        states += [b for a, b in transitions if a == state and b not in states]
    return sorted(states, key=lambda state: all(a != state for a, _ in transitions))


class StateQuestions:
    """The shares of some units in each state, at some times."""

    def __init__(
        self,
        model: Joint,
        start: Start,
        times: np.ndarray,
        stays: bool,
        table: pd.DataFrame | None,
    ) -> None:
        self.start, self.count, self.designs = start, len(times), model.designs_for(table)
        columns = [x for design in self.designs.values() for x in design.columns]
        columns.append(np.zeros(1 if table is None else len(table)))
        _, self.rows, self.alike = np.unique(
            np.column_stack(columns), axis=0, return_index=True, return_inverse=True
        )
        """The distinct units, and each unit's place among them."""
        self.states = _reachable(model.parts, start.state)
        self.parts = {key: part for key, part in model.parts.items() if key[0] in self.states}
        if not self.parts:
            raise ValueError(f"No unit leaves {start.state!r}, so there is nothing to predict.")
        moves = [(self.states.index(a), self.states.index(b)) for a, b in self.parts]
        some = self.rows[evenly_spaced(len(self.rows), _ROWS_FOR_GRID)]
        laws, _ = self._laws(model.inference.typical, some)
        method = Markov if start.entered is None else SemiMarkov
        self.method = method(moves, times - start.time, stays, laws(slice(None)))
        if not self.method.is_accurate:
            warn_outside(_INACCURATE)

    def _laws(
        self, values: Values, rows: np.ndarray
    ) -> tuple[Callable[[slice], CumHazards], np.ndarray]:
        """The hazards of any slice of the flattened laws, and whether each is a law at all."""
        laws = [x.row_laws(values, self.designs[key].take(rows)) for key, x in self.parts.items()]
        valid = np.full((*batch_shape(values), rows.shape[-1]), True)
        for family, params in laws:
            valid = valid & accepts(family, params)
        flat = [
            [np.broadcast_to(np.asarray(x), valid.shape).ravel() for x in own.values()]
            for _, own in laws
        ]
        programs = [family.program(logsf, 1) for family, _ in laws]
        ages = [self.start.age(source) for source, _ in self.parts]

        def of(some: slice) -> CumHazards:
            def cumhazards(times: np.ndarray) -> np.ndarray:
                each = zip(programs, ages, flat, strict=True)
                found = (
                    evaluate(p, age + times[:, None], *(x[some] for x in own))
                    for p, age, own in each
                )
                return np.where(valid.ravel()[some], np.negative(list(found)), 0.0)

            return cumhazards

        return of, valid

    def _shares(self, values: Values, rows: np.ndarray, times: np.ndarray | None) -> np.ndarray:
        """The shares by state, time, value and row: at all the times, or at each value's own."""
        (laws, valid), found = self._laws(values, rows), []
        own = None if times is None else np.broadcast_to(times[:, None], valid.shape).reshape(1, -1)
        stride = _AT_ONCE // (len(self.method.edges) << self.method.halvings) + 1
        for some in (slice(i, i + stride) for i in range(0, valid.size, stride)):
            wanted = np.arange(self.count)[:, None] if own is None else own[:, some]
            found.append(self.method.shares(laws(some), wanted))
        shares = np.concatenate(found, axis=-1).reshape(len(self.states), -1, *valid.shape)
        return np.where(valid, shares, np.nan)

    def _blocks(self, values: Values, distinct: np.ndarray) -> list[np.ndarray]:
        """Some distinct units, in blocks whose shares fit in memory."""
        stride = _AT_ONCE // (int(np.prod(batch_shape(values))) * self.count) + 1
        return np.split(distinct, range(stride, len(distinct), stride))

    def _of_units(self, values: Values, units: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The shares by state and value, with a last axis of cells, each of a unit and a time."""
        own, found = self.alike.ravel()[units], np.zeros(())
        if batch_shape(values)[-1] > 1:  # Each cell has its own parameters.
            return self._shares(values, self.rows[own, None], time)[:, 0, ..., 0]
        for block in self._blocks(values, np.unique(own)):
            shares = np.moveaxis(self._shares(values, self.rows[block], None)[..., 0, :], 1, -1)
            place = np.searchsorted(block, own) % len(block)
            found = np.where(block[place] == own, shares[..., place, time], found)
        return found

    def _of_mean(self, values: Values, units: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The units' mean shares, shaped as in `_of_units`."""
        weights = np.bincount(self.alike.ravel()[units]) / len(units)
        paired, mean = batch_shape(values)[-1] > 1, np.zeros(())
        for block in self._blocks(values, np.flatnonzero(weights)):
            shares = self._shares(values, self.rows[block], time if paired else None)
            mean = mean + shares @ weights[block]
        return mean[:, 0] if paired else np.moveaxis(mean[..., 0], 1, -1)[..., time]

    def about(
        self,
        sets: Mapping[Hashable, Collection[Hashable]],
        units: np.ndarray,
        rows: pd.Index | None,
        times: pd.Index,
    ) -> Question:
        """A cell for each set of states, unit and time. Units without ``rows`` are averaged.

        A set that is labelled None is the only one.
        """
        labels = times if rows is None else crossed(rows, times)
        shape = len(sets), len(labels) // self.count, self.count
        if None not in sets:
            labels = pd.concat(dict.fromkeys(sets, labels.to_series()), names=["state"]).index
        members = np.array([[state in own for own in sets.values()] for state in self.states])

        def tails(values: Values, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            which, unit, time = np.unravel_index(cells, shape)
            if rows is None:
                found = self._of_mean(values, units, time)
            else:
                found = self._of_units(values, units[unit], time)
            shares = np.moveaxis(found, 0, -2)
            inside, outside = ((shares * x[:, which]).sum(axis=-2) for x in (members, ~members))
            return inside, outside

        def share(values: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
            inside, outside = tails(values, cells)
            return inside / (inside + outside)

        def logit(values: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
            with np.errstate(divide="ignore"):
                return np.subtract(*np.log(tails(values, cells)))

        odds = Question(logit, labels, REAL)
        return Question(share, labels, PROBABILITY, averaged=True, costly=True, logit=odds)

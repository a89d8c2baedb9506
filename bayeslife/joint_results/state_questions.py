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
from bayeslife.results.quantities.functional import PROBABILITY, crossed
from bayeslife.results.questions import Question, Values, batch_shape
from bayeslife.results.units import NewUnits, covariate_table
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
        covariates: NewUnits | None,
        average: bool,
    ) -> None:
        table = None if covariates is None else covariate_table(covariates)
        self.start, self.count, self.designs = start, len(times), model.designs_for(table)
        if average and table is None and any(x.has_formula for x in model.parts.values()):
            raise ValueError("average=True needs the units to average over, as covariates=.")
        self.labels = None if table is None or average else table.index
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
        valid = np.full(rows.shape, True)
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
        stride = _AT_ONCE // (2 * len(self.method.edges)) + 1
        for some in (slice(i, i + stride) for i in range(0, valid.size, stride)):
            wanted = np.arange(self.count)[:, None] if own is None else own[:, some]
            found.append(self.method.shares(laws(some), wanted))
        shares = np.concatenate(found, axis=-1).reshape(len(self.states), -1, *valid.shape)
        return np.where(valid, shares, np.nan)

    def _of_cells(self, values: Values, unit: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The shares by state and value, with the cells of these units and times as a last axis."""
        shape, alike = batch_shape(values), self.alike.ravel()
        paired, averaged = shape[-1] > 1, self.labels is None
        if paired and not averaged:
            return self._shares(values, self.rows[alike[unit], None], time)[:, 0, ..., 0]
        weights = np.bincount(alike) / len(alike)
        needed = np.arange(len(self.rows)) if averaged else np.unique(alike[unit])
        stride, total = (
            _AT_ONCE // (int(np.prod(shape)) * (1 if paired else self.count)) + 1,
            np.zeros(()),
        )
        for block in np.split(needed, range(stride, len(needed), stride)):
            shares = self._shares(values, self.rows[block], time if paired else None)
            if paired:
                total = total + shares[:, 0] @ weights[block]
                continue
            shares = np.moveaxis(shares[..., 0, :], 1, -1)
            if averaged:
                total = total + (weights[block] @ shares)[..., time]
            else:
                place = np.searchsorted(block, alike[unit]) % len(block)
                total = np.where(block[place] == alike[unit], shares[..., place, time], total)
        return total

    def about(self, sets: Mapping[Hashable, Collection[Hashable]], times: pd.Index) -> Question:
        """A cell for each set of states, unit and time. A set labelled None is the only one."""
        labels = times if self.labels is None else crossed(self.labels, times)
        shape = len(sets), len(labels) // self.count, self.count
        if None not in sets:
            labels = pd.concat(dict.fromkeys(sets, labels.to_series()), names=["state"]).index
        members = np.array([[state in own for own in sets.values()] for state in self.states])

        def tails(values: Values, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            which, unit, time = np.unravel_index(cells, shape)
            shares = np.moveaxis(self._of_cells(values, unit, time), 0, -2)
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

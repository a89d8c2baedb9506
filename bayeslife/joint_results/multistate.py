"""The function `multistate`: a unit that moves between states, by a result for each transition."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.transitions import Clock, check_clock
from bayeslife.errors import as_floats, unknown, warn_outside
from bayeslife.joint_results.joint import Joint, Source
from bayeslife.joint_results.state_questions import Start, StateQuestions
from bayeslife.limits import check_size
from bayeslife.results.display import Table
from bayeslife.results.quantities.functional import TIME
from bayeslife.results.questions import ContrastKind, Interval, Question, Side, contrasted
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits, covariate_table, side_by_side

StateQuantity = Literal["occupancy", "stay"]
States = Hashable | list[Any] | None
_USUAL_TIMES = 5
_OTHER_CLOCK = {
    "forward": (
        "No unit enters late in the data of {}, so they seem to be timed from the entry into that "
        "state. That is clock='reset'. On the forward clock, give the entry's time as entry=."
    ),
    "reset": (
        "Every unit enters late in the data of {}, so they seem to be timed from the very start. "
        "That is clock='forward'. On the reset clock, measure from the entry into the state."
    ),
}

_IN_A_CYCLE = (
    "No unit enters late in the data of {}, so they seem to be times between events. But a cycle "
    "does not renew a unit: its hazard goes on with the time since time 0. Such times suit only "
    "the exponential family. Otherwise give each stay's start and end as entry= and time."
)


class _From(TypedDict, total=False):
    initial: Hashable
    start: float
    entered: float


class MultiState(Joint):
    """A multi-state model. `multistate` makes it.

    Attributes
    ----------
    results
        The results, by transition.
    states
        The states' names. Units start in the first, unless a prediction says otherwise.
    clock
        ``"forward"`` or ``"reset"``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.multistate({("up", "down"): bl.fit([1, 2], "exponential")}).states
    ['up', 'down']
    """

    def __init__(self, transitions: Mapping[tuple[Any, Any], Source], clock: Clock) -> None:
        check_clock(clock)
        if not (isinstance(transitions, Mapping) and transitions):
            raise TypeError("multistate needs a dict of results, as in {('well', 'ill'): fit}.")
        for key in transitions:
            if not (isinstance(key, tuple) and len(key) == 2 and key[0] != key[1]):
                raise ValueError(f"A transition is a pair of two different states; got {key!r}.")
        super().__init__(transitions)
        sources, targets = zip(*transitions, strict=True)
        first = [state for state in sources if state not in targets]
        self.clock, self.states = clock, list(dict.fromkeys([*first[:1], *sources, *targets]))
        check_size("states", len(self.states), "Merge some.")
        for key, source in transitions.items():
            if source.family.dimension > 1 or source.family.real_line:
                raise ValueError(f"{self._called(key)} needs a law of one positive lifetime.")
        if clock == "reset" and (cycle := self._cycle()):
            raise ValueError(
                f"On the reset clock no state can recur, but {self._called(cycle)} is a cycle. "
                "Give each visit a state of its own. Or use clock='forward', if the hazards are "
                "constant or were fitted on the time since time 0."
            )
        for key, source in transitions.items():
            if key[0] in targets and isinstance(source, Result):
                self._check_entries(key, source)

    def _check_entries(self, key: tuple[Any, Any], result: Result) -> None:
        # A constant hazard, which has one parameter, is the same on both clocks.
        if not (result.inference.has_data and result.problem.free and len(result.family.names) > 1):
            return
        data = result.data.counted()
        late = np.zeros(1) if data.entry is None else data.entry > 0
        if (
            data.are_lives
            and not data.extras
            and (late.all() if self.clock == "reset" else not late.any())
        ):
            said = _IN_A_CYCLE if self._cycle() else _OTHER_CLOCK[self.clock]
            warn_outside(said.format(self._called(key)))

    def _cycle(self) -> list[Hashable]:
        """The states along some cycle, if there is one."""
        before = {state: [a for a, b in self.results if b == state] for state in self.states}
        try:
            TopologicalSorter(before).prepare()
        except CycleError as error:
            return error.args[1]
        return []

    def _headline(self) -> str:
        return f"Multi-state model from {self.states[0]}, on the {self.clock} clock"

    def _called(self, name: Any) -> str:
        return " to ".join(map(str, name))

    def _known(self, state: Hashable) -> Hashable:
        if state not in self.states:
            raise ValueError(unknown("state", state, map(str, self.states)))
        return state

    def _start(
        self, initial: Hashable = None, start: float = 0.0, entered: float | None = None
    ) -> Start:
        state = self.states[0] if initial is None else self._known(initial)
        if np.ndim(start) or not 0 <= (start := float(as_floats(start, "start="))) < np.inf:
            raise ValueError("start= must be one finite time, and not negative.")
        if entered is not None and self.clock == "forward":
            raise ValueError(
                "On the forward clock, the time of entry has no effect; omit entered=."
            )
        if entered is None:
            entered = 0.0 if state == self.states[0] else start
        if not 0 <= entered <= start:
            raise ValueError(f"entered= must lie from 0 to start={start:g}; got {entered!r}.")
        return Start(state, start, entered if self.clock == "reset" else None)

    def _sets(self, state: States) -> Mapping[Hashable, Collection[Hashable]]:
        """The sets of states that are asked about, by their labels."""
        if state is None:
            return {each: [each] for each in self.states}
        if not (states := list(state) if isinstance(state, list | set) else [state]):
            raise ValueError("state= needs at least one state.")
        return {None: list(map(self._known, states))}

    def questions(
        self,
        quantity: str,
        at: ArrayLike | None,
        state: States,
        sides: Sequence[NewUnits | None],
        average: bool,
        **origin: Unpack[_From],
    ) -> tuple[list[Question], np.ndarray]:
        """The question of each side's shares, and for each time what a share of 1 amounts to."""
        if quantity not in ("occupancy", "stay"):
            raise ValueError(unknown("quantity", quantity, ["occupancy", "stay"]))
        for name in origin.keys() - _From.__annotations__.keys():
            raise TypeError(unknown("option", name, _From.__annotations__))
        start = self._start(**origin)
        times, index = TIME.points(quantity, self.usual_times(start.time) if at is None else at)
        if not ((start.time <= times) & (times < np.inf)).all():
            raise ValueError(
                f"at= must hold finite times from start={start.time:g} on, measured from time 0. "
                "For a whole life, take a time that no unit outlives."
            )
        tables = [covariate_table(units) for units in sides if units is not None]
        if average and not tables and any(x.variables for x in self.parts.values()):
            raise ValueError("average=True needs the units to average over, as covariates=.")
        # All sides share one grid of times, so that its error does not enter a contrast.
        every = pd.concat(tables) if tables else None
        asked = StateQuestions(self, start, times, quantity == "stay", every)
        rows = [None if average else table.index for table in tables] or [None]
        ends = np.cumsum([*map(len, tables)] or [1])
        units = np.split(np.arange(ends[-1]), ends[:-1])
        found = [asked.about(self._sets(state), *x, index) for x in zip(units, rows, strict=True)]
        return found, times - start.time if quantity == "stay" else np.ones(len(times))

    def usual_times(self, start: float) -> np.ndarray:
        """Times that span the data."""
        results = (each for each in self.results.values() if isinstance(each, Result))
        last = max((x.data.time.max() for x in results if x.inference.has_data), default=0.0)
        if not last > start:
            raise ValueError("No data reach beyond the start, so give the times as at=.")
        return np.linspace(start, last, _USUAL_TIMES + 1)[1:]

    def predict(
        self,
        quantity: StateQuantity | str,
        at: ArrayLike | None = None,
        *,
        state: States = None,
        covariates: NewUnits | None = None,
        average: bool = False,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
        **origin: Unpack[_From],
    ) -> pd.DataFrame:
        """The probability of being in a state, or the expected time spent there.

        Parameters
        ----------
        quantity
            ``"occupancy"``, the probability at each time; or ``"stay"``, the expected time in the
            state from the start until then.
        at
            Times since time 0, on either clock. By default they span the data.
        state
            A state, or a list of states that count together. By default, each in turn.
        covariates
            One row for each unit, with the covariates of all the transitions.
        average
            Whether to predict for a unit drawn at random from the rows of ``covariates``.
        level, side, interval
            As in `Fit.predict`.
        **origin
            Where and when the unit starts, as listed below.

        Other Parameters
        ----------------
        initial, start
            The state that the unit is in at the time ``start``; by default the first, at time 0.
        entered
            On the reset clock, the time at which it entered that state. By default, that is 0 for
            the first state, and ``start`` for any other.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, by state, unit and time.

        Examples
        --------
        >>> import bayeslife as bl
        >>> wear, failure = bl.fit([2, 4, 6], "exponential"), bl.fit([1, 2, 3], "exponential")
        >>> model = bl.multistate({("new", "worn"): wear, ("worn", "failed"): failure})
        >>> model.predict("occupancy", 4)["estimate"].round(3).tolist()
        [0.368, 0.233, 0.4]
        """
        [question], lengths = self.questions(quantity, at, state, [covariates], average, **origin)
        table = self.inference.tabulate(question, level, side, interval)
        return Table(table.mul(np.resize(lengths, len(table)), axis=0))

    def contrast(
        self,
        quantity: StateQuantity | str,
        at: ArrayLike | None = None,
        *,
        covariates: NewUnits,
        versus: NewUnits,
        kind: ContrastKind = "difference",
        state: States = None,
        average: bool = False,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
        **origin: Unpack[_From],
    ) -> pd.DataFrame:
        """A state's probability or expected stay for some units, set against the same for others.

        Parameters
        ----------
        quantity, at, state, average, level, side, interval, **origin
            As in `predict`.
        covariates, versus, kind
            As in `Fit.contrast`.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with the rows of `predict`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> arms = {"arm": [*"aaabbb"]}
        >>> fit = bl.fit([1, 2, 3, 2, 4, 6], "exponential", formula="arm", covariates=arms)
        >>> model = bl.multistate({("well", "ill"): fit})
        >>> new, old = {"arm": "b"}, {"arm": "a"}
        >>> gain = model.contrast("stay", 4, state="well", covariates=new, versus=old)
        >>> gain["estimate"].round(2).tolist()
        [0.8]
        """
        if covariates is None or versus is None:
            raise TypeError("contrast needs both covariates= and versus=.")
        sides = (covariates, versus) if average else side_by_side(covariates, versus)
        (first, second), lengths = self.questions(quantity, at, state, sides, average, **origin)
        table = self.inference.tabulate(contrasted(first, second, kind), level, side, interval)
        factors = np.resize(lengths, len(table)) if kind == "difference" else 1.0
        return Table(table.mul(factors, axis=0))


def multistate(
    transitions: Mapping[tuple[Any, Any], Source], clock: Clock = "forward"
) -> MultiState:
    """A multi-state model, from an independent result for each transition.

    Parameters
    ----------
    transitions
        For each pair of states, from and to, a result as in `joint`. Its hazard is the
        transition's intensity, so in its data all other ways out of the state are censored.
    clock
        ``"forward"`` if each hazard depends on the time since time 0 (a Markov model, which may
        have cycles); ``"reset"`` if on the time since entering the state (a semi-Markov model).

    Returns
    -------
    MultiState

    Examples
    --------
    >>> import bayeslife as bl
    >>> failure, repair = bl.fit([80, 100], "exponential"), bl.fit([5, 15], "exponential")
    >>> machine = bl.multistate({("up", "down"): failure, ("down", "up"): repair})
    >>> machine.predict("occupancy", 1000, state="up")["estimate"].round(3).tolist()
    [0.9]
    """
    return MultiState(transitions, clock)

"""A multi-state model's probabilities, stacked, against the data's own."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.data.nonparametric import state_probabilities
from bayeslife.data.observations import Observations
from bayeslife.joint_results.multistate import MultiState
from bayeslife.plots.drawing import DATA_COLOUR, axes, axis_name, few_of, finish
from bayeslife.plots.labels import legend_label
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits, covariate_table
from bayeslife.schemes.registry import scheme_of

Transitions = Mapping[tuple[Any, Any], Observations]
_POINTS = 120


def occupancy(
    model: MultiState,
    ax: Axes | None = None,
    *,
    at: ArrayLike | None = None,
    data: Transitions | None = None,
    covariates: NewUnits | None = None,
    initial: Hashable = None,
    start: float | None = None,
) -> Axes:
    """The probability of each state, stacked, under Aalen and Johansen's estimate.

    Parameters
    ----------
    model
        A model from `multistate`.
    ax
        As in `survival`.
    at
        The times to draw at. By default they span the data.
    data
        Each transition's data on the forward clock, as `transitions` gives them, for the estimate.
        By default the model's own are used, unless it is on the reset clock or for one unit's
        covariates.
    covariates
        One unit; or several, whose probabilities are averaged.
    initial, start
        As in `MultiState.predict`, but by default the start is the first entry into that state.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> model = bl.multistate({("up", "down"): bl.fit([1, 2, 4], "weibull")})
    >>> bl.plot.occupancy(model).get_ylabel()
    'probability'
    """
    if not isinstance(model, MultiState):
        raise TypeError("This plot needs a model from bayeslife.multistate.")
    if data is None and (covariates is None or len(covariate_table(covariates)) > 1):
        data = _own_data(model)
    elif data is not None:
        _check(model, data)
    first = model.states[0] if initial is None else initial
    if start is None:
        entries = (x.earliest() for (state, _), x in (data or {}).items() if state == first)
        start = max(min(entries, default=0.0), 0.0)
    if at is None:
        last = max(x.time.max() for x in data.values()) if data else model.usual_times(start)[-1]
        # Closer at early times, where a falling hazard bends the curves.
        at = start + (last - start) * np.linspace(0, 1, _POINTS) ** 2
    [question], _ = model.questions(
        "occupancy", at, None, [covariates], covariates is not None, initial=first, start=start
    )
    times = np.ravel(at)
    order = np.argsort(times)
    shares = model.inference.point(question).reshape(len(model.states), -1)[:, order]
    ax, labels = axes(ax), [legend_label(str(state)) for state in model.states]
    ax.stackplot(times[order], shares, labels=labels, alpha=0.55)
    if data:
        steps, seen = state_probabilities(data, model.states, first, start)
        shown = few_of(len(steps))
        ends = np.append(steps[shown], max(each.time.max() for each in data.values()))
        tops = seen.cumsum(axis=0)[:-1, np.append(shown, -1)]
        lines = ax.step(ends, tops.T, where="post", color=DATA_COLOUR, linewidth=0.9)
        lines[0].set_label("Aalen–Johansen")
    ax.set(xlim=(times.min(), times.max()), ylim=(0, 1))
    return finish(ax, axis_name(list(model.results.values())), "probability")


def _has_steps(data: Observations) -> bool:
    scheme = scheme_of(data)
    return not (scheme.has_intervals or scheme.is_net) and data.limit is None


def _own_data(model: MultiState) -> Transitions:
    """The data of all the transitions, if they show the states' probabilities."""
    results = model.results.items()
    own = {key: x.data for key, x in results if isinstance(x, Result) and x.inference.has_data}
    whole = model.clock == "forward" and len(own) == len(results)
    return own if whole and all(map(_has_steps, own.values())) else {}


def _check(model: MultiState, data: Transitions) -> None:
    if not isinstance(data, Mapping) or data.keys() != model.results.keys():
        raise ValueError(f"data= needs the data of each of {', '.join(map(str, model.results))}.")
    if not all(isinstance(each, Observations) and _has_steps(each) for each in data.values()):
        raise ValueError("data= needs Lifetimes that are exact or right-censored.")

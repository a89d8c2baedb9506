"""What the plots share: axes, legends and steps."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from bayeslife.data.observations import Observations
from bayeslife.plots.curves import MOST_GROUPS, Band, Subjects, listed
from bayeslife.plots.labels import as_written, legend_label
from bayeslife.probability.quadrature import evenly_spaced
from bayeslife.results.predictor import Predictor
from bayeslife.schemes.registry import scheme_of
from bayeslife.schemes.scheme import Scheme

DATA_COLOUR = "0.2"
FIRST_REPAIR = " (first repair)"
LEAST_STEP = 1e-9
"""Turnbull's iteration leaves steps smaller than this where there are none."""
_MOST_POINTS = 3000
"""The most points to draw: more than a figure has pixels across."""
_MOST_TICKS = 300
"""More ticks than this run together into a second line."""


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Axes, x: str, y: str) -> Axes:
    texts = [ax.set_xlabel(x), ax.set_ylabel(y)]
    if handles := ax.get_legend_handles_labels()[0]:
        # A long legend would cover some curves wherever it stood.
        beside = len(handles) > MOST_GROUPS + 1
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
        texts += ax.legend(frameon=False, fontsize="small", **place).get_texts()
    for text in texts:
        as_written(text)
    return ax


def samples_of(subjects: Subjects | Observations) -> list[Observations]:
    if isinstance(subjects, Observations):
        return [subjects]
    return [each.problem.data for each in listed(subjects) if isinstance(each, Predictor)]


def are_repairs(subjects: Subjects | Observations) -> bool:
    """Whether there are data, and all are of events that recur."""
    return {scheme_of(data).recurs for data in samples_of(subjects)} == {True}


def time_unit(subjects: Subjects | Observations) -> str | None:
    """The unit of the data, if their files name one and agree."""
    readings = (data.reading for data in samples_of(subjects))
    units = {reading.unit if reading else None for reading in readings}
    return units.pop() if len(units) == 1 else None


def axis_name(subjects: Subjects | Observations) -> str:
    if unit := time_unit(subjects):
        return f"time ({unit})"
    first = subjects if isinstance(subjects, Observations) else listed(subjects)[0]
    data = next(iter(samples_of(first)), None)
    if data is not None and (name := scheme_of(data).time_name) != Scheme.time_name:
        return name
    reading = None if data is None else data.reading
    named = [n for n, how in reading.columns.items() if how == "time"] if reading else []
    if len(named) == 1 and not named[0].isdigit():
        return named[0]
    return "value" if not isinstance(first, Observations) and first.family.real_line else "time"


def quantity_name(name: str, subjects: Subjects, conditional: bool = True) -> str:
    """An axis's name, which says if the curves are net, or are only of the times that are seen."""
    results = [each for each in listed(subjects) if isinstance(each, Predictor)]
    samples = [(each.problem.data, -np.inf if each.family.real_line else 0) for each in results]
    net = any(each.problem.scheme.is_net for each in results)
    late = any(data.earliest() > origin for data, origin in samples)
    start = min((each.problem.scheme.start_name for each in results), default="")
    ends = f", from the first {start}" * late
    ends += ",\ngiven failure by the last limit" * any(x.latest() < np.inf for x, _ in samples)
    ends += FIRST_REPAIR * are_repairs(subjects)
    return "net " * net + name + ends * conditional


def draw_band(ax: Axes, grid: np.ndarray, band: Band) -> ColorType:
    grid = grid if band.times is None else band.times
    [line] = ax.plot(grid, band.estimate, label=legend_label(band.label))
    if band.lower is not None and band.upper is not None:
        ax.fill_between(grid, band.lower, band.upper, color=line.get_color(), alpha=0.18, lw=0)
    return line.get_color()


def few_of(count: int) -> np.ndarray:
    return evenly_spaced(count, _MOST_POINTS)


def draw_steps(
    ax: Axes,
    data: Observations,
    start: float,
    ticks: bool = True,
    failed: bool = False,
    **style: Any,
) -> None:
    """Draw the data's own curve, with a tick at each censored time."""
    curve = scheme_of(data).curve()

    def height(t: np.ndarray) -> np.ndarray:
        return 1 - curve.at(t) if failed else curve.at(t)

    if not scheme_of(data).curve_has_steps:
        ages = np.append(data.earliest(), curve.time)
        ax.plot(ages, height(ages), **style)
        return
    steps = curve.time[few_of(len(curve.time))]
    times = np.array([min(start, data.time.min()), *steps, steps.max(initial=data.time.max())])
    ax.step(times, height(times), where="post", **style)
    censored = np.unique(data.time[~data.event])
    if ticks and 0 < len(censored) <= _MOST_TICKS:
        ax.plot(censored, height(censored), "|", color=style["color"], markersize=5)

"""Each cause's incidence, against the data's own."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from bayeslife.laws.univariate import Law
from bayeslife.plots import curves
from bayeslife.plots.drawing import (
    DATA_COLOUR,
    FIRST_REPAIR,
    axes,
    axis_name,
    draw_band,
    few_of,
    finish,
)
from bayeslife.plots.times import grid_for
from bayeslife.results.quantities.cells import about
from bayeslife.results.quantities.incidence import causes_left, incidence_of
from bayeslife.results.questions import tail_shares
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits
from bayeslife.schemes.registry import scheme_of

_POINTS = 40
"""The points on a curve: few, since each is an integral and the curves are smooth."""


def incidence(
    result: Result,
    ax: Axes | None = None,
    *,
    covariates: NewUnits | None = None,
    level: float = 0.95,
    times: ArrayLike | None = None,
    band: bool = True,
) -> Axes:
    """The share that has failed by each competing cause, over Aalen and Johansen's estimate.

    The steps share a masked failure among the causes of the failures before and after it. They are
    left out if no cause is known, or if failures lie within intervals.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior` of a `competing` family.
    ax, covariates, level, times, band
        As in `survival`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> data = bl.Lifetimes([1, 2, 3, 4], cause=["a", "b", "a", "b"])
    >>> fit = bl.fit(data, bl.competing({"a": "exponential", "b": "exponential"}))
    >>> bl.plot.incidence(fit).get_ylabel()
    'share failed'
    """
    if not isinstance(result, Result):
        raise TypeError("This plot needs a Fit or a Posterior.")
    names, data = causes_left(result.family, None), result.problem.data
    shares = tail_shares(level, "both")
    grid, stepped = grid_for(result, times, ax := axes(ax)), False
    if times is None or np.size(times) == 1:
        # Closer at early times, where a falling hazard bends the curve.
        first = curves.grid_start(grid)
        grid = first + (grid[-1] - first) * np.linspace(0, 1, _POINTS + 1)[1:] ** 2
    for title, units, _, sample in curves.groups_with_data(result, covariates):
        start = max((data if sample is None else sample).earliest(), 0.0)
        steps = None if sample is None else scheme_of(sample).incidences(names)
        for i, name in enumerate(names):

            def since_entry(
                law: Law, t: np.ndarray, name: str = name, start: float = start
            ) -> np.ndarray:
                return law._incidence_after(start, np.maximum(t, start), name)

            wanted = incidence_of(name)
            wanted = wanted._replace(compute=since_entry, averaged=False)
            question = about(result.problem, wanted, units, (grid,), pd.Index(grid))
            line, inference = question._replace(curve=True), result.inference
            rows = (
                inference.answer(line, shares, None)
                if band
                else inference.answer(line, shares[:0], "none")
            )
            colour = draw_band(ax, grid, curves.Band(f"{name} {title}".strip(), *rows))
            if steps is not None and sample is not None:
                shown, stepped = few_of(len(steps.time)), True
                ages = [start, *steps.time[shown], sample.time.max()]
                heights = [0, *steps.incidence[i, shown], steps.incidence[i, -1]]
                ax.step(ages, heights, where="post", color=colour, linewidth=0.9)
    if stepped:
        ax.plot([], [], color=DATA_COLOUR, linewidth=0.9, label="Aalen–Johansen")
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    late = ", from the first entry" * (data.earliest() > 0)
    return finish(
        ax, axis_name(result), f"share failed{late}{FIRST_REPAIR * result.problem.scheme.recurs}"
    )

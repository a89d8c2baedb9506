"""Pairs and their ties, over the fitted density."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayeslife.laws.pairs import PairLaw
from bayeslife.plots import curves
from bayeslife.plots.drawing import DATA_COLOUR, axes, few_of, finish, time_unit
from bayeslife.results.result import Result
from bayeslife.schemes.registry import scheme_of


def pairs(result: Result, ax: Sequence[Axes] | np.ndarray | None = None) -> np.ndarray:
    """Pairs over contours of the continuous density, and beside them the ties and their density.

    The contours hold 50%, 80% and 95% of the untied mass in view. With covariates, the law is
    averaged over the sample. They take no notice of censoring or delayed entry.

    Parameters
    ----------
    result
        A `Fit` or a `Posterior`.
    ax
        Two axes; by default, a new figure's.

    Returns
    -------
    ndarray
        The two axes.

    Examples
    --------
    >>> import bayeslife as bl
    >>> plane, ties = bl.plot.pairs(bl.fit(bl.datasets.load("nfl"), "bge"))
    >>> ties.get_xlabel()
    'time of a tie'
    """
    data = result.data
    if "pairs" not in scheme_of(data).plots:
        raise ValueError("This plot is for pairs.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")[1]
    plane, diagonal = map(axes, ax)
    regression, (design, _, shares, *_) = result.problem.regression, curves.representatives(result)
    _, params = regression.row_laws(result.inference.typical(), design)
    grid = curves.time_grid(result, 90)
    law = regression.family(**{name: np.asarray(x)[..., None] for name, x in params.items()})
    assert isinstance(law, PairLaw) and shares is not None
    mesh = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    heights, ties = shares @ law.continuous_pdf(mesh), shares @ law.singular_pdf(grid)
    ordered = np.sort(heights)
    levels = np.unique(
        ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() * np.array([0.05, 0.2, 0.5]))]
    )
    plane.contourf(
        grid,
        grid,
        heights.reshape(len(grid), -1),
        [*levels, np.inf],
        colors=["#deebf7", "#bdd7e7", "#8fbfe0"],
    )
    plane.plot(grid[[0, -1]], grid[[0, -1]], color="C1", linewidth=0.8)
    failed = data.event.all(axis=1)
    tied = failed & (data.time[:, 0] == data.time[:, 1])
    style: Any
    for rows, label, style in (
        (failed & ~tied, "untied", {"color": DATA_COLOUR}),
        (tied, "tied", {"color": "C1"}),
        (~failed, "censored", {"facecolors": "none", "edgecolors": "0.45", "linewidths": 0.6}),
    ):
        if rows.any():
            first, second = data.time[rows][few_of(int(rows.sum()))].T
            plane.scatter(first, second, s=14, label=label, **style)
    unit = f" ({name})" if (name := time_unit(result)) else ""
    finish(plane, f"first time{unit}", f"second time{unit}")
    if tied.any():
        counts, edges = np.histogram(
            data.time[tied, 0], 10, (grid[0], grid[-1]), weights=data.mass[tied]
        )
        seen = f"seen: {data.mass[tied].sum() / data.mass.sum():.0%} of pairs" + (
            "" if failed.all() else " (some censored)"
        )
        diagonal.stairs(
            counts / np.diff(edges) / data.mass.sum(),
            edges,
            fill=True,
            color="0.45",
            alpha=0.35,
            label=seen,
        )
    mass = f"fitted: {(shares @ law.tie_probability()).item():.0%} of pairs"
    diagonal.plot(grid, ties, color="C1", label=mass)
    diagonal.set_ylim(bottom=0)
    finish(diagonal, f"time of a tie{unit}", "density on the diagonal")
    return np.array([plane, diagonal])

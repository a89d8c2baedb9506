"""Pictures of a fitted law against the data. Each takes a fit or a posterior, and returns axes."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayeslife.analysis import curves
from bayeslife.analysis.goodness import residuals
from bayeslife.data.nonparametric import Curve, has_intervals, survival_curve
from bayeslife.data.observations import Observations, as_observations
from bayeslife.results.result import Result

DATA_COLOUR = "0.2"
_MOST_POINTS = 3000


def axes(ax: Axes | None, **figure: Any) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained", **figure)[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def finish(ax: Axes, x: str, y: str) -> Axes:
    ax.set(xlabel=x, ylabel=y)
    if ax.get_legend_handles_labels()[0]:
        for text in ax.legend(frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)  # Labels hold users' names and levels.
    return ax


def axis_name(result: Result) -> str:
    return "value" if result.family.real_line else "time"


def _few(count: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).astype(int))


def draw_steps(
    ax: Axes, data: Observations, start: float, ticks: bool = True, **style: Any
) -> None:
    """The Kaplan–Meier or Turnbull curve, with a tick at each censored time."""
    curve = survival_curve(data)
    steps = curve.time[_few(len(curve.time))]
    times = np.array([min(start, data.time.min()), *steps, steps.max(initial=data.time.max())])
    ax.step(times, curve.at(times), where="post", **style)
    censored = np.unique(data.time[~data.event])
    if ticks and 0 < len(censored) <= 300:
        ax.plot(censored, curve.at(censored), "|", color=style["color"], markersize=5)


def steps_name(data: Observations) -> str:
    return "Turnbull" if has_intervals(data) else "Kaplan–Meier"


def _draw_bands(
    ax: Axes, result: Result, quantity: str, member: Any, covariates: Any, level: float
) -> list:
    grid, lines = curves.time_grid(result), []
    for band in curves.bands(result, quantity, grid, member, covariates, level):
        lines += ax.plot(grid, band.estimate, label=band.label)
        ax.fill_between(
            grid, band.lower, band.upper, color=lines[-1].get_color(), alpha=0.18, linewidth=0
        )
    return lines


def _fit_height(ax: Axes, heights: list[np.ndarray], floor: float = 0.0) -> None:
    """Keep a curve that shoots up at an end from flattening the rest."""
    top = max(np.nanquantile(np.where(np.isfinite(y), y, np.nan), 0.97) for y in heights)
    ax.set_ylim(0, min(max(1.6 * top, 1.05 * floor), ax.get_ylim()[1]))


def survival(
    result: Result,
    ax: Axes | None = None,
    *,
    covariates: Any = None,
    member: int | str | None = None,
    level: float = 0.95,
) -> Axes:
    """The survival curve and its band, over the Kaplan–Meier estimate.

    With a regression, the curve is the average over the sample unless ``covariates`` name units;
    if those are groups of the sample, each gets its own Kaplan–Meier curve.
    Pairs get a curve for each member, unless ``member`` is 0, 1 or ``"maximum"``.
    """
    ax, members = axes(ax), curves.members_of(result.data, member)
    for each in members:
        lines = _draw_bands(ax, result, "survival", each, covariates, level)
        data, groups = curves.sample_of(result.data, each), curves.groups_of(result, covariates)
        samples = [data.take(rows) for rows in groups] or [data]
        for sample, line in zip(samples, lines, strict=False):
            colour = line.get_color() if groups or len(members) > 1 else DATA_COLOUR
            draw_steps(ax, sample, line.get_xdata()[0], color=colour, linewidth=0.9)
    if (name := steps_name(data)) not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color=DATA_COLOUR, linewidth=0.9, label=name)
    ax.set_ylim(0, 1.02)
    return finish(ax, axis_name(result), "survival")


def hazard(
    result: Result,
    ax: Axes | None = None,
    *,
    covariates: Any = None,
    member: int | str | None = None,
    level: float = 0.95,
) -> Axes:
    """The hazard and its band; the arguments are those of `survival`."""
    ax = axes(ax)
    members = curves.members_of(result.data, member)
    lines = [
        line
        for each in members
        for line in _draw_bands(ax, result, "hazard", each, covariates, level)
    ]
    _fit_height(ax, [line.get_ydata() for line in lines])
    return finish(ax, axis_name(result), "hazard")


def density(
    result: Result,
    ax: Axes | None = None,
    *,
    covariates: Any = None,
    member: int | str | None = None,
    level: float = 0.95,
) -> Axes:
    """The density over a histogram, whose bars allow for censoring as Kaplan–Meier does."""
    heights: list[np.ndarray] = []
    ax, tallest = axes(ax), 0.0
    for each in (members := curves.members_of(result.data, member)):
        lines = _draw_bands(ax, result, "density", each, covariates, level)
        data = curves.sample_of(result.data, each)
        bins = int(np.clip(np.sqrt(data.count[data.event].sum()) * 1.3, 5, 60))
        edges = np.linspace(np.nextafter(data.time.min(), -np.inf), data.time.max(), bins + 1)
        bars = -np.diff(survival_curve(data).at(edges)) / np.diff(edges)
        colour = lines[0].get_color() if len(members) > 1 else "0.45"
        ax.stairs(
            bars,
            edges,
            fill=len(members) == 1,
            color=colour,
            alpha=0.35 if len(members) == 1 else 0.8,
            zorder=0,
        )
        heights, tallest = heights + [line.get_ydata() for line in lines], max(tallest, bars.max())
    _fit_height(ax, heights, tallest)
    return finish(ax, axis_name(result), "density")


def _midsteps(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """Each step's time, and the survival halfway down it."""
    before = np.append(1.0, curve.survival[:-1])
    steps = np.flatnonzero(before - curve.survival > 1e-9)
    steps = steps[_few(len(steps))]
    return curve.time[steps], (before + curve.survival)[steps] / 2


def qq(result: Result, ax: Axes | None = None) -> Axes:
    """Observed against fitted quantiles; with covariates, those of the Cox–Snell residuals."""
    ax, values = axes(ax), curves.point_values(result)
    if adjusted := bool(result.problem.regression.formulas):
        for label, residual in residuals(result.problem, values).items():
            observed, remaining = _midsteps(survival_curve(residual))
            ax.plot(-np.log(remaining), observed, ".", label=label.lstrip("_") or None)
    else:
        law = result.family(**result.family.own(values))
        for each in curves.members_of(result.data, None):
            data, single = (
                curves.sample_of(result.data, each),
                law if each is None else law.marginal(each),
            )
            observed, remaining = _midsteps(survival_curve(data))
            alive = 1.0 if data.entry is None else single.sf(data.entry.min())
            ax.plot(
                single.isf(remaining * alive),
                observed,
                ".",
                label=curves.MEMBER_NAMES[each] or None,
            )
    corner = max(ax.get_xlim()[0], ax.get_ylim()[0])
    ax.axline((corner, corner), slope=1, color="0.6", linewidth=0.8, zorder=0)
    names = (
        ("exponential quantile", "Cox–Snell residual")
        if adjusted
        else ("fitted quantile", "observed quantile")
    )
    return finish(ax, *names)


def ttt(source: Any, ax: Axes | None = None) -> Axes:
    """The scaled total time on test, of data or of a result with its fitted curve.

    A concave curve means a rising hazard, a convex one a falling hazard, and convex then concave
    a bathtub. Both axes are scaled to the last failure.
    """
    ax, result = axes(ax), source if isinstance(source, Result) else None
    whole = result.data if result else as_observations(source)
    if whole.time.min() < 0:
        raise ValueError("The total time on test needs lifetimes, but some values are negative.")
    for i, each in enumerate(curves.members_of(whole, None)):
        data, name = curves.sample_of(whole, each), curves.MEMBER_NAMES[each]
        curve, start = survival_curve(data), 0.0 if data.entry is None else data.entry.min()
        if not len(curve.time):
            raise ValueError("The total time on test needs at least one failure.")
        times, alive = np.append(start, curve.time), np.append(1.0, curve.survival)
        total, shown = np.append(0.0, np.cumsum(np.diff(times) * alive[:-1])), _few(len(times))
        ax.plot(
            (1 - alive[shown]) / (1 - alive[-1]),
            total[shown] / total[-1],
            ".",
            color=f"C{i}",
            label=f"data {name}".strip(),
        )
        if result:
            grid = np.linspace(start, times[-1], 101)
            [band] = curves.bands(result, "survival", grid, each, None, 0.95)
            area = np.append(0.0, np.cumsum(band.estimate[1:] + band.estimate[:-1]))
            ax.plot(
                (1 - band.estimate) / (1 - band.estimate[-1]),
                area / area[-1],
                color=f"C{i}",
                label=band.label,
            )
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, zorder=0)
    return finish(ax, "share of failures", "scaled total time on test")


def pairs(result: Result, ax: Any = None) -> np.ndarray:
    """Pairs over contours of the continuous density, and beside them the ties and their density.

    Takes and returns two axes. The contours hold 50%, 80% and 95% of the untied mass in view.
    With covariates, the law is averaged over the sample.
    """
    data = result.data
    if data.dimension != 2:
        raise ValueError("This plot is for pairs.")
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")[1]
    plane, diagonal = map(axes, ax)
    law, grid = curves.sample_law(result, curves.point_values(result)), curves.time_grid(result, 90)
    mesh = np.stack(np.meshgrid(grid, grid), axis=-1).reshape(-1, 2)
    heights = law.continuous_pdf(mesh).mean(axis=0)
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
            first, second = data.time[rows][_few(int(rows.sum()))].T
            plane.scatter(first, second, s=14, label=label, **style)
    finish(plane, "first time", "second time")
    if tied.any():
        counts, edges = np.histogram(
            data.time[tied, 0], 10, (grid[0], grid[-1]), weights=data.count[tied]
        )
        seen = f"seen: {data.count[tied].sum() / data.units:.0%} of pairs" + (
            "" if failed.all() else " (some censored)"
        )
        diagonal.stairs(
            counts / np.diff(edges) / data.units,
            edges,
            fill=True,
            color="0.45",
            alpha=0.35,
            label=seen,
        )
    mass = f"fitted: {np.mean(law.tie_probability()):.0%} of pairs"
    diagonal.plot(grid, law.singular_pdf(grid).mean(axis=0), color="C1", label=mass)
    diagonal.set_ylim(bottom=0)
    finish(diagonal, "time of a tie", "density on the diagonal")
    return np.array([plane, diagonal])

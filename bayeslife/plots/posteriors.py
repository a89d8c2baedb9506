"""Pictures of a posterior: its parameters, and the data that it and its prior predict."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayeslife.families.family import accepts
from bayeslife.limits import check_size
from bayeslife.plots import curves
from bayeslife.plots.drawing import DATA_COLOUR, axes, axis_name, draw_steps, finish, quantity_name
from bayeslife.plots.labels import as_written
from bayeslife.randomness import Seed, generator
from bayeslife.results.quantities.functional import MemberName, members_of
from bayeslife.schemes.registry import scheme_of

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

_MOST_UNITS = 5000
"""A simulated curve of more units than this looks no different."""
_SKEWED = 20
"""A posterior that reaches this multiple of its median is drawn on a log axis."""


def _require_posterior(result: Posterior) -> None:
    if getattr(result, "method", None) != "bayes":
        raise TypeError("This plot needs a Posterior, from bayeslife.sample.")


def parameter_names(result: Posterior) -> list[str]:
    return [name for name in result.inference.scalar_draws() if name not in result.problem.fixed]


def grid_shape(count: int) -> tuple[int, int]:
    columns = count if count <= 3 else 2 if count == 4 else 3
    return -(-count // columns), columns


def posterior(
    result: Posterior, ax: Sequence[Axes] | np.ndarray | None = None, *, level: float = 0.95
) -> np.ndarray:
    """Each parameter's posterior and interval, with the ML estimate and profile interval over it.

    Parameters
    ----------
    result
        A `Posterior`.
    ax
        An axes for each parameter; by default, a new figure's.
    level
        The probability of the interval.

    Returns
    -------
    ndarray
        An axes for each parameter.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> [ax.get_xlabel() for ax in bl.plot.posterior(posterior)]
    ['alpha', 'beta']
    """
    _require_posterior(result)
    if not (names := parameter_names(result)):
        raise ValueError("Every parameter has too many levels to draw. Use arviz.plot_forest.")
    if ax is None:
        import matplotlib.pyplot as plt

        rows, columns = grid_shape(len(names))
        ax = plt.subplots(
            rows, columns, figsize=(3.3 * columns, 2.5 * rows + 0.3), layout="constrained"
        )[1]
    panels = np.ravel(np.asarray(ax))
    if len(panels) < len(names):
        raise ValueError(f"This plot needs {len(names)} axes, one for each parameter.")
    for spare in panels[len(names) :]:
        spare.set_visible(False)
    table, draws = result.summary(level), result.inference.scalar_draws()
    for panel, name in zip(panels, names, strict=False):
        _draw_parameter(axes(panel), name, draws[name], table.loc[name], level)
    handles, labels = panels[0].get_legend_handles_labels()
    panels[0].legend(handles, labels, frameon=False, fontsize="x-small", loc="center right")
    return panels[: len(names)]


def _draw_parameter(ax: Axes, name: str, draws: np.ndarray, row: pd.Series, level: float) -> None:
    if not np.isfinite(draws).all() or not draws.all():
        ax.text(0.5, 0.5, "beyond the range of floats", ha="center", transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        as_written(ax.set_xlabel(name))
        return
    low, median, high = np.quantile(draws, [0.002, 0.5, 0.998])
    skewed = low > 0 and high > _SKEWED * median
    edges = np.geomspace(low, high, 41) if skewed else np.linspace(low, high, 41)
    counts = np.histogram(draws, edges)[0]
    ax.stairs(counts / counts.max(), edges, fill=True, color="C0", alpha=0.35)
    ax.set(xscale="log" if skewed else "linear", yticks=[], ylim=(0, 1.35))
    if not skewed:
        ax.locator_params(axis="x", nbins=4)
    ax.plot([row["lower"], row["upper"]], [1.1, 1.1], color="C0", label=f"posterior {level:.0%}")
    ax.plot(row["median" if skewed else "mean"], 1.1, "o", color="C0", markersize=4)
    left, right = ax.get_xlim()
    if np.isfinite(row["estimate"]):
        # An arrowhead stands for a value beyond the edge of the panel.
        values = row[["ci_lower", "estimate", "ci_upper"]].to_numpy(float)
        ax.plot(
            np.clip(values[::2], left, right), [1.24, 1.24], color="C1", label=f"ML {level:.0%}"
        )
        for value, marker in zip(values, ("", "D", ""), strict=True):
            shape = "<" if value < left else ">" if value > right else marker
            ax.plot(
                np.clip(value, left, right),
                1.24,
                marker=shape,
                color="C1",
                markersize=4,
                clip_on=False,
            )
    ax.set_xlim(left, right)
    ax.spines["left"].set_visible(False)
    as_written(ax.set_xlabel(name))


def _overlay(
    result: Posterior,
    ax: Axes | None,
    draws: Mapping[str, np.ndarray],
    title: str,
    member: MemberName,
    seed: Seed,
) -> Axes:
    scheme_of(result.data).require("curve", "A predictive check")
    curves.require_steady(result, "A predictive check")
    ax, rng, problem = axes(ax), generator(seed), result.problem
    problem = problem.on(*problem.scheme.some_units(_MOST_UNITS, rng))
    grid = curves.time_grid(result)
    members, horizon = members_of(result.data.dimension, member), 2 * grid[-1] - grid[0]
    for i in range(len(draws[problem.family.names[0]])):
        laws = problem.laws({name: x[i] for name, x in draws.items()})
        whole = problem.scheme.follow_up(laws, horizon, rng)
        for colour, each in enumerate(members):
            simulated = curves.sample_of(whole, each)
            label = f"{title} {curves.MEMBER_NAMES[each]}".strip() if i == 0 else None
            draw_steps(
                ax,
                simulated,
                grid[0],
                False,
                color=f"C{colour}",
                alpha=0.22,
                linewidth=0.7,
                label=label,
            )
    for each, style in zip(members, ("-", "--"), strict=False):
        data = curves.sample_of(result.data, each)
        label = f"{scheme_of(data).curve_estimator()[0]} {curves.MEMBER_NAMES[each]}".strip()
        draw_steps(ax, data, grid[0], color=DATA_COLOUR, linestyle=style, label=label)
    ax.set(xlim=(grid[0], grid[-1]), ylim=(0, 1.02))
    finish(ax, axis_name(result), quantity_name("survival", result))
    for line in ax.get_legend().get_lines():  # type: ignore[union-attr]
        line.set_alpha(1)
    return ax


def posterior_predictive(
    result: Posterior,
    ax: Axes | None = None,
    *,
    draws: int = 50,
    member: MemberName = None,
    random_seed: Seed = 0,
) -> Axes:
    """Survival curves of samples simulated from the posterior, under the data's own.

    Every row is simulated, censored or not, given survival to its entry.

    Parameters
    ----------
    result
        A `Posterior`.
    ax, member
        As in `survival`.
    draws
        How many samples to simulate.
    random_seed
        A seed.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> bl.plot.posterior_predictive(posterior, draws=5).get_ylabel()
    'survival'
    """
    _require_posterior(result)
    values = {name: array[:draws] for name, array in result.inference.draws().items()}
    return _overlay(result, ax, values, "posterior predictive", member, random_seed)


def prior_predictive(
    result: Posterior,
    ax: Axes | None = None,
    *,
    draws: int = 50,
    member: MemberName = None,
    random_seed: Seed = 0,
) -> Axes:
    """Survival curves of samples simulated from the priors, under the data's own.

    Parameters
    ----------
    result, ax, draws, member, random_seed
        As in `posterior_predictive`.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> bl.plot.prior_predictive(posterior, draws=5).get_ylabel()
    'survival'
    """
    _require_posterior(result)
    check_size("curves", draws)
    values = result.inference.prior_draws(draws, random_seed)
    valid = accepts(result.problem.regression.family, values)
    return _overlay(
        result,
        ax,
        {n: v[valid] for n, v in values.items()},
        "prior predictive",
        member,
        random_seed,
    )

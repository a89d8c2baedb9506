"""The report's pictures, as text that a page can hold."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from matplotlib.figure import Figure

from bayeslife.plots import checks, fitted, posteriors
from bayeslife.plots.causes import incidence
from bayeslife.plots.curves import carries_damage, usual_groups
from bayeslife.plots.pairs import pairs
from bayeslife.plots.probability import probability
from bayeslife.plots.rates import rates
from bayeslife.plots.repairs import mean_cumulative
from bayeslife.results.result import Result

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

_FEW_FAILED = 0.2
"""The failed share below which a survival curve stays near 1 and shows nothing."""
_SMALL, _LARGE, _WIDTH = (5.0, 3.6), (8.0, 5.0), 10.0
"""The sizes in inches of half a row, of the leading picture, and of a whole row."""
_CONSTANT = "It is for covariates that never change."


class Picture(NamedTuple):
    png: str
    caption: str
    wide: bool


def _picture(
    draw: Callable[..., object],
    caption: str,
    size: tuple[float, float] = _SMALL,
    grid: tuple[int, int] = (1, 1),
) -> Picture:
    figure, file = Figure(figsize=size, layout="constrained"), BytesIO()
    draw(figure.subplots(*grid))
    figure.savefig(file, format="png", dpi=130)
    return Picture(base64.b64encode(file.getvalue()).decode(), caption, size != _SMALL)


def main_pictures(result: Result, level: float) -> Iterator[Picture]:
    """The pictures that answer the question, with a curve for each group."""
    asked: dict[str, Any] = {"covariates": usual_groups(result), "level": level}
    band = f"{100 * level:.4g}% bounds"
    net, plots = result.problem.scheme.is_net, result.problem.scheme.plots
    if "mean_cumulative" in plots:
        check = _CONSTANT if carries_damage(result) else "It should follow Nelson's steps."
        caption = f"The mean number of repairs per unit, with {band}. {check}"
        yield _picture(partial(mean_cumulative, result, **asked), caption, _LARGE)
        caption = f"The rate of repairs per unit, with {band}."
        yield _picture(partial(fitted.hazard, result, **asked), caption, _LARGE)
        return
    if "rates" in plots:
        caption = f"Death rates, with {band}. If the law suits the data, they lie along it."
        yield _picture(partial(rates, result, level=level), caption, _LARGE)
    if "probability" in plots:
        caption = (
            f"Probability plot, with {band}. If the law suits the data, the failures lie along it."
        )
        yield _picture(partial(probability, result, level=level), caption, _LARGE)
    few = result.data.failures.sum() < _FEW_FAILED * result.data.units * result.data.dimension
    curve, title = (
        (fitted.cdf, "The share that has failed") if few else (fitted.survival, "Survival")
    )
    check = "It is net of the background." if net else "It should follow the data's own curve."
    check = _CONSTANT if carries_damage(result) else check
    yield _picture(partial(curve, result, **asked), f"{title}, with {band}. {check}")
    yield _picture(
        partial(fitted.hazard, result, **asked),
        f"The hazard, with {band}: the rate of failure among the units still running.",
    )
    if result.family.structure.causes:
        yield _picture(
            partial(incidence, result, level=level),
            f"The share that has failed by each cause, with {band}. "
            + (_CONSTANT if carries_damage(result) else "It should follow the steps."),
            _LARGE,
        )
    if "pairs" in plots:
        caption = "The pairs over the fitted density; the ties are shown apart."
        yield _picture(partial(pairs, result), caption, (_WIDTH, 4.4), (1, 2))


def checking_pictures(result: Result, last: Result, level: float) -> Iterator[Picture]:
    """The pictures that check the fit. ``last`` is the posterior, if there is one."""
    data, steady = result.data, not carries_damage(result)
    are_lives = data.are_lives and not result.problem.scheme.obstacle("lives")
    if data.event.any() and are_lives:
        caption = "Density over a histogram that allows for censoring."
        if not result.problem.has_changes:
            yield _picture(partial(fitted.density, result, level=level), caption)
        yield _picture(
            partial(checks.qq, result), "Quantiles. The points should lie near the line."
        )
    if data.event.all() and are_lives and not result.family.real_line:
        caption = "Total time on test: above the line, units wear out."
        yield _picture(partial(checks.ttt, result), caption)
    if last.method == "bayes":
        posterior = cast("Posterior", last)
        caption = "Samples simulated from the posterior. The data should look like one of them."
        if steady and not result.problem.scheme.obstacle("curve"):
            yield _picture(partial(posteriors.posterior_predictive, posterior), caption)
        grid = posteriors.grid_shape(len(posteriors.parameter_names(posterior)))
        yield _picture(
            partial(posteriors.posterior, posterior, level=level),
            "Each posterior, with the maximum-likelihood answer above it.",
            _SMALL if grid == (1, 1) else (_WIDTH, 2.5 * grid[0] + 0.3),
            grid,
        )

"""Runs of NUTS, repeated until their draws can be trusted or nothing more would help."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes import diagnostics, nuts
from bayeslife.bayes.compiled_posterior import can_compile
from bayeslife.bayes.groups import posterior_dataset
from bayeslife.bayes.options import DEFAULTS, Options
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.starts import Starts
from bayeslife.frequentist.confirmation import out_of_range
from bayeslife.likelihood.compiled_groups import CompiledGroups
from bayeslife.likelihood.labels import in_order
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.quadrature import evenly_spaced

_ACCEPTANCES = (0.97, 0.993, 0.998)
"""The acceptance rates tried in turn after divergences; each about quarters the rejections."""
_IF_REGULAR = {"tune": 150, "target_accept": 0.8}
"""The settings for a whitened normal law, which needs only its step size and cannot diverge."""
_HOPELESS_ESS = 25
"""Chains that have mixed as little as this will not be mended by a longer run."""
_MAX_DRAWS, _ESS_MARGIN = 12_000, 1.5
"""The most draws of a longer run, and how far it aims past the wanted ESS (a rough estimate)."""
_CHECKED_POINTS, _TOLERATED_ERROR = 16, 0.03
"""The points at which native integrals are checked, and the range of errors that no draws show."""
_JUDGED_LEVELS = 20
"""The effects whose draws are judged, if each was drawn afresh and so mixes as the rest do."""


class Draws(NamedTuple):
    drawn: dict[str, np.ndarray]
    """The centred values, by chain and draw."""
    centred: dict[str, np.ndarray]
    """The same values, with components that nothing tells apart put in order."""
    stats: xr.Dataset
    convergence: pd.DataFrame
    warmup: tuple[dict[str, np.ndarray], xr.Dataset] | None
    remarks: list[str]


class _InexactError(Exception):
    """The native integrals over the groups' effects do not suit this posterior."""


def checked_run(
    problem: Problem, bayesian: BayesianProblem, options: Options, rng: np.random.Generator
) -> Draws:
    """Draws of all that is sampled. One smooth effect is integrated out, and drawn afterwards."""
    marginal = problem.marginal
    smooth = (
        marginal and not marginal.observed.has_breaks and marginal.group.deviation in problem.free
    )
    if smooth and _is_native(options) and can_compile(integrated := bayesian.integrated()):
        try:
            return _run(problem, bayesian, integrated, options, rng)
        except _InexactError:
            pass  # The effects are then sampled with the rest, which takes no integral.
    return _run(problem, bayesian, bayesian, options, rng)


def _is_native(options: Options) -> bool:
    return options.sampler == "nutpie" and "backend" not in options.given


def _values(
    sampled: BayesianProblem, points: np.ndarray, rng: np.random.Generator, checks: bool = True
) -> dict[str, np.ndarray]:
    """The centred values at the sampler's points, with draws of any effects that it left out."""
    values, problem = sampled.values(points), sampled.problem
    if not (marginal := problem.marginal):
        return values
    native, steepness = CompiledGroups(marginal), sampled.per_failure[marginal.group.target] ** 0.5
    chosen = evenly_spaced(points.size // sampled.size, _CHECKED_POINTS)
    some = {name: x.ravel()[chosen] for name, x in values.items()}
    if (
        checks
        and not np.ptp(native.total(some, steepness) - problem.total(some)) < _TOLERATED_ERROR
    ):
        raise _InexactError
    return native.with_drawn_effects(values, steepness, rng)


def _run(
    problem: Problem,
    bayesian: BayesianProblem,
    sampled: BayesianProblem,
    options: Options,
    rng: np.random.Generator,
) -> Draws:
    starts, given, remarks = Starts(sampled), options.given, list[str]()
    sampled.stretch_starts, marginal = starts.stretch_starts(), sampled.problem.marginal
    if _is_native(options) and can_compile(sampled):
        starts.whitening = starts.normal_law()
    settings = DEFAULTS | (_IF_REGULAR if starts.whitening else {}) | given

    while True:
        seed = int(rng.integers(2**31))
        points, stats, warmup = nuts.run(sampled, starts, seed, options, settings)
        centred = in_order(problem, drawn := _values(sampled, points, rng), bayesian.swaps)
        judged = bayesian.reported(centred) | {
            x: centred[x] for x in out_of_range(problem, centred)
        }
        dataset = posterior_dataset(problem, judged)
        if marginal:
            [levels] = set(dataset.dims) - {"chain", "draw"}
            dataset = dataset.isel({levels: evenly_spaced(marginal.size, _JUDGED_LEVELS)})
        table = diagnostics.convergence(dataset).set_axis(list(judged))
        change, reason = _remedy(settings, given, diagnostics.divergences(stats), table)
        if not change:
            tuning = warmup and (_values(sampled, warmup.points, rng, False), warmup.stats)
            return Draws(drawn, centred, stats, table, tuning, remarks)
        settings |= change
        [(option, value)] = change.items()
        remarks.append(f"A run had {reason}, so it was repeated with {option}={value}.")


def _remedy(
    settings: dict[str, Any], given: Mapping[str, Any], divergences: int, table: pd.DataFrame
) -> tuple[dict[str, float], str]:
    """What to change for another run, and why; nothing that the user chose is changed."""
    stricter = [rate for rate in _ACCEPTANCES if rate > settings["target_accept"]]
    if divergences and stricter and "target_accept" not in given:
        return {"target_accept": stricter[0]}, f"{divergences} divergent draws"
    ess, r_hat = table["ess_bulk"].min(), table["r_hat"].max()
    short = ess < diagnostics.WANTED_ESS or r_hat > diagnostics.MAX_R_HAT

    if short and ess > _HOPELESS_ESS and "draws" not in given and settings["draws"] < _MAX_DRAWS:
        factor = max(2, int(np.ceil(_ESS_MARGIN * diagnostics.WANTED_ESS / ess)))
        draws = min(factor * settings["draws"], _MAX_DRAWS)
        return {"draws": draws}, f"bulk ESS {ess:.0f} and R-hat {r_hat:.3f}"
    return {}, ""

"""What kind of maximum was found, and how precisely it fixes each parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayeslife.frequentist.estimator import Information
from bayeslife.likelihood.constraints import met_constraints
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.optimize.flatness import (
    curvature,
    diverging_coordinate,
    gains_further_out,
    is_still_rising,
    last_reliable_point,
    step_back,
)
from bayeslife.optimize.loglikelihood import LogLikelihood
from bayeslife.optimize.newton import TOLERANCE
from bayeslife.optimize.objective import Optimum
from bayeslife.optimize.projection import is_multiplied
from bayeslife.optimize.search import FAR, Solution
from bayeslife.probability.tails import TINY
from bayeslife.symbolic.expression import Numbers

_LEAST_DRIFT = 0.02
"""A parameter is unidentified if a flat step moves it by this share of a natural one."""
_STEADY = 1.5
"""A standard error that changes by more than this factor along a ridge means nothing."""
_SNAP_LOSS = 2 * TOLERANCE
"""A boundary this little below the optimum is as high, for all that the search can tell."""
_JACOBIAN_STEP = 1e-6
"""A central difference's step, near the cube root of rounding."""
_MAIN_PART = 0.4
"""A coordinate with this share of a flat direction's length is one of those that make it."""


class FitDiagnostics(NamedTuple):
    solution: Solution
    root: np.ndarray
    """A square root of the coordinates' covariance, without the directions that have none."""
    linear_root: np.ndarray
    """A square root of the reported parameters' covariance, in the directions of ``root``."""
    available: np.ndarray
    """Whether each free parameter has a standard error."""
    converged: bool
    at_boundary: list[str]
    remarks: list[str]
    concerns: list[str]
    """Notes that deserve a warning."""
    design_effects: np.ndarray | None = None
    """Each principal variance of a weighted fit, over what the likelihood's curvature gives."""


def snap_to_boundaries(
    solution: Solution, objective: LogLikelihood
) -> tuple[Solution, dict[int, str]]:
    """Put each parameter on the closed end of its domain, or on its bound, if that is as high."""
    coords, optimum, _ = solution
    z, value, snapped = optimum.z, optimum.value, dict[int, str]()
    edges = [(coords.names.index(name), 0.0, "") for name in coords.folded]
    edges += [
        (i, coords.box[bound.side > 0][i], bound.reason) for i, bound in coords.bounds.items()
    ]
    for i, edge, reason in edges:
        trial = np.where(np.arange(len(z)) == i, edge, z)
        if i not in snapped and (reached := objective.at(trial)) >= value - _SNAP_LOSS:
            z, value, snapped[i] = trial, reached, reason
    # A search's last Hessian is from before its last step, which is long in a flat direction.
    again = len(z) and not coords.problem.has_kinks
    if again and not objective.is_exact:
        objective.derivatives(z)  # This fits the differences' steps to the curvature.
    hessian = objective.derivatives(z)[2] if again else optimum.hessian
    return solution._replace(optimum=optimum._replace(z=z, value=value, hessian=hessian)), snapped


def _links(coords: Coordinates, z: np.ndarray, near: np.ndarray) -> np.ndarray:
    """The reported parameters' links, as the first axis, in the units natural at ``near``."""
    problem, centred, links = coords.problem, coords.values(near), []
    reported = problem.reported(coords.values(z))
    with np.errstate(all="ignore"):
        for name in coords.names:
            unit: Numbers = coords.link_unit(name)
            if is_multiplied(problem, centred, name):
                unit *= problem.reported(centred)[name] / centred[name]
            links.append(problem.domain(name).link(reported[name]) / unit)
    return np.array(links)


def jacobians(coords: Coordinates, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the reported parameters, and of their `_links`."""
    h, shape = _JACOBIAN_STEP, (len(z), len(z))
    points = z + h * np.stack([np.eye(len(z)), -np.eye(len(z))])
    around = coords.problem.reported(coords.values(points))
    with np.errstate(all="ignore"):
        plain = [np.subtract(*around[name]) for name in coords.names]
        linked = [np.subtract(*link) for link in _links(coords, points, z)]
        return np.reshape(plain, shape) / (2 * h), np.reshape(linked, shape) / (2 * h)


def lengths(rows: np.ndarray) -> np.ndarray:
    """The norm of each row, even where its square would overflow."""
    with np.errstate(all="ignore"):
        return np.hypot.reduce(rows, axis=1, initial=0.0)


class _Identification(NamedTuple):
    root: np.ndarray
    unidentified: np.ndarray
    """The reported parameters that move along a flat direction or on the way to a limit."""
    unsteady: np.ndarray
    """The reported parameters whose standard error changes on the way to a limit."""
    limit: bool


def _identification(
    objective: LogLikelihood, optimum: Optimum, held: np.ndarray, running: np.ndarray
) -> _Identification:
    """Find what the data identify. ``held`` coordinates have no variance; ``running``, no bound."""
    coords, smooth = objective.coords, not objective.problem.has_kinks
    far = bool(np.abs(optimum.z).max(initial=0) > FAR)
    if smooth and not running.any():
        running = diverging_coordinate(objective, optimum, held)
        held = held | running
    if smooth and running.any():
        optimum = last_reliable_point(objective, optimum.z, held, running)
    information = -optimum.hessian if smooth else objective.score_products(optimum.z)
    root, flat, one_sided = curvature(objective, optimum, information, ~held)
    linked, unsteady = jacobians(coords, optimum.z)[1], np.zeros_like(held)
    with np.errstate(all="ignore"):
        drift = _LEAST_DRIFT * np.minimum(lengths(linked), 1.0)
        moves = [*(linked @ flat).T]
        for mask in np.eye(len(held), dtype=bool)[running]:
            if not smooth:
                moves.append(linked @ mask)
                continue
            back = step_back(objective, optimum.z, held, mask)
            moves.append(
                (_links(coords, back.z, optimum.z) - _links(coords, optimum.z, optimum.z))
                / ((back.z - optimum.z) @ mask)
            )
            there = (
                jacobians(coords, back.z)[1] @ curvature(objective, back, -back.hessian, ~held).root
            )
            unsteady |= np.abs(np.log(lengths(there) / lengths(linked @ root))) > np.log(_STEADY)
        unidentified = (np.abs(np.reshape(moves, (-1, len(held)))) > drift).any(axis=0)
    # Some coordinates run on after their parameter has stopped, as at the end of a support.
    astray = running | (np.abs(flat) > _MAIN_PART).any(axis=1)
    unidentified |= astray & (
        bool(coords.spec.support_map) | ~np.isfinite(drift) | (not unidentified.any())
    )
    return _Identification(root, unidentified, unsteady, far or one_sided or bool(running.any()))


def _sandwiched(
    objective: LogLikelihood, z: np.ndarray, root: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """The root of the covariance: the sandwich's where needed, with any design effects."""
    if (variance := objective.score_variance(z)) is None:
        return root, None
    effects, axes = np.linalg.eigh(np.nan_to_num(root.T @ variance @ root))
    effects = np.maximum(effects, TINY)
    counted = effects if objective.problem.scheme.has_design_effects else None
    return root @ (axes * np.sqrt(effects)) @ axes.T, counted


def diagnose(solution: Solution, information: Information | None = None) -> FitDiagnostics:
    """Check a maximum. ``information`` replaces the Hessian, but not near limits: terms cancel."""
    objective = LogLikelihood(solution.coords)
    solution, closed = snap_to_boundaries(solution, objective)
    coords, optimum, _ = solution
    names, z, values = np.array(coords.names), optimum.z, coords.problem.reported(solution.values)
    if not len(z):
        return FitDiagnostics(solution, np.eye(0), np.eye(0), np.full(0, True), True, [], [], [])
    remarks = [
        f"{names[i]} is on its boundary, {values[names[i]]:g}{reason and f' ({reason})'}: its "
        "standard error is unavailable."
        for i, reason in closed.items()
    ]
    constrained = np.full(len(z), False)
    for each in met_constraints(coords.problem, solution.values) if objective.feasible else ():
        own = np.isin(names, each.bounded) & ~np.isin(np.arange(len(z)), list(closed))
        if (own & ~constrained).any():
            remarks.append(
                f"The estimate is on a boundary of {', '.join(names[own])} "
                f"({each.declared.reason}): those standard errors are unavailable."
            )
        constrained |= own
    if coords.problem.has_kinks:
        remarks.append("The likelihood has kinks; standard errors use the scores' outer product.")
    on_edge = np.isin(np.arange(len(z)), list(closed))
    capped, running = coords.stopped(z)
    running &= ~on_edge
    if information and np.abs(z).max() <= FAR:
        given = -information(coords, z)
        optimum = optimum._replace(hessian=given) if np.isfinite(given).all() else optimum
    root, unidentified, unsteady, limit = _identification(
        objective, optimum, capped | running | on_edge, running
    )
    on_edge |= constrained & ~(unidentified & limit)
    unidentified &= ~on_edge
    root, effects = _sandwiched(objective, z, root)
    rising = is_still_rising(objective, z, running) if running.any() else not optimum.converged
    rising = rising or (limit and gains_further_out(objective, z))
    concerns = [
        f"{name} is at the edge of the searched region, {values[name]:.4g}, so its "
        "standard error is unavailable."
        for name in names[capped]
    ]
    if coords.problem.has_jumps:
        concerns.append(
            "The likelihood jumps wherever a step of the hazard passes a failure, so a higher "
            "maximum may lie nearby, and the standard errors are rough. A formula on the hazard "
            "leaves fixed steps where they are; bayeslife.sample averages over the jumps."
        )
    if unidentified.any():
        concerns.append(_explain_drift(coords, list(names[unidentified]), values, limit, rising))
    elif rising or not optimum.converged:
        concerns.append("The search did not converge. Try start=, fixed= or a simpler family.")
    bounded = capped | on_edge | (unidentified & limit)
    if (unsteady := unsteady & ~bounded).any():
        remarks.append(
            f"On the way to that limit the standard errors of {', '.join(names[unsteady])} keep "
            "changing, so they are unavailable. Use the profile intervals."
        )
    with np.errstate(all="ignore"):
        linear = jacobians(coords, z)[0] @ root
    available = ~(bounded | unidentified | unsteady) & np.isfinite(linear).all(axis=1)
    converged = optimum.converged and not rising
    stuck = names[bounded].tolist()
    return FitDiagnostics(
        solution, root, linear, available, converged, stuck, remarks, concerns, effects
    )


def _explain_drift(
    coords: Coordinates, names: list[str], values: Mapping[str, np.ndarray], far: bool, rising: bool
) -> str:
    listed = ", ".join(f"{name} = {values[name]:.3g}" for name in names)
    if not far:
        return (
            f"The Hessian is singular: the data do not identify {', '.join(names)}, so those "
            "standard errors are unavailable. Hold one with fixed=, or use a simpler family."
        )
    if coords.spec.support_map and set(names) <= set(coords.spec.support_map.names):
        return (
            "The support ends at an extreme observation, a boundary of the parameters, so the "
            f"standard errors of {', '.join(names)} are unavailable."
        )
    state = "was still rising when the search stopped" if rising else "has levelled off"
    return (
        f"The fit runs to a limit: the likelihood has no maximum at finite values, and {state} at "
        f"{listed}. Those are not estimates, and their standard errors are unavailable. Intervals "
        "can be too short here; the posterior, from bayeslife.sample, is safer."
    )

"""What kind of maximum was found, and how precisely it fixes each parameter."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bayeslife.frequentist.kinks import has_kinks
from bayeslife.frequentist.search import Summit
from bayeslife.likelihood.chart import Chart
from bayeslife.likelihood.surface import LikelihoodSurface


class Appraisal(NamedTuple):
    summit: Summit
    root: np.ndarray
    """A square root of the coordinates' covariance, without the directions that have none."""
    linear_root: np.ndarray
    """The same for the parameters themselves."""
    cov: np.ndarray
    converged: bool
    at_boundary: list[str]
    remarks: list[str]
    concerns: list[str]
    """Notes that deserve a warning."""


def snap_to_boundaries(summit: Summit, surface: LikelihoodSurface) -> tuple[Summit, list[int]]:
    """Put each parameter on the closed end of its domain if the likelihood is no lower there."""
    chart, peak, _ = summit
    z, height, snapped = peak.z, peak.height, []
    for i in map(chart.names.index, chart.frame.folded):
        trial = np.where(np.arange(len(z)) == i, 0.0, z)
        if (reached := surface.heights(trial[None])[0]) >= height - 2e-7:
            z, height = trial, reached
            snapped.append(i)
    moved = np.abs(z - peak.z).max(initial=0) > 1e-4
    hessian = surface.derivatives(z)[2] if moved else peak.hessian
    return summit._replace(peak=peak._replace(z=z, height=height, hessian=hessian)), snapped


def _jacobians(chart: Chart, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The derivatives of the free parameters, and of their links per natural unit."""
    h = 1e-6
    around = chart.values(z + h * np.stack([np.eye(len(z)), -np.eye(len(z))]))
    units = {name: chart.link_unit(name) for name in chart.frame.free} | chart.coefficient_units
    with np.errstate(invalid="ignore"):
        plain = [np.subtract(*around[name]) for name in chart.names]
        linked = [
            np.subtract(*chart.problem.domain(n).link(around[n])) / units[n] for n in chart.names
        ]
    shape = (len(z), len(z))
    return np.reshape(plain, shape) / (2 * h), np.nan_to_num(np.reshape(linked, shape)) / (2 * h)


def appraise(summit: Summit) -> Appraisal:
    surface = LikelihoodSurface(summit.chart)
    summit, closed = snap_to_boundaries(summit, surface)
    chart, peak, _ = summit
    names, z, values = np.array(chart.names), peak.z, summit.values
    remarks = [
        f"{names[i]} is on its boundary, {values[names[i]]:g}: its standard error is unavailable."
        for i in closed
    ]
    information = -peak.hessian
    if has_kinks(chart.problem):
        information = surface.score_products(z)
        remarks.append("The likelihood has kinks; standard errors use the scores' outer product.")
    stopped = (z <= chart.box[0] + 1e-3) | (z >= chart.box[1] - 1e-3)
    inner = ~stopped & ~np.isin(np.arange(len(z)), closed)
    usable = np.isfinite(information).all()
    curvatures, axes = np.linalg.eigh(
        information[np.ix_(inner, inner)] if usable else 0 * np.eye(inner.sum())
    )
    directions = np.eye(len(z))[:, inner] @ axes
    flat = curvatures < max(1e-4, 1e-7 * surface.units)
    far = np.abs(z).max(initial=0) > 5
    if not peak.settled and far and not stopped.any():
        flat[:1] = True
    root = directions[:, ~flat] / np.sqrt(curvatures[~flat])
    plain, linked = _jacobians(chart, z)
    capped = stopped & np.isin(
        names, [p.name for p in chart.family.parameters if p.ceiling < np.inf]
    )
    loose = np.hstack([directions[:, flat], np.eye(len(z))[:, stopped & ~capped]])
    adrift = ((np.abs(linked @ loose) > 0.2) | (np.abs(loose) > 0.4)).any(axis=1)
    adrift[closed] = False
    rising = _still_rising(surface, summit, stopped & ~capped)
    concerns = [
        f"{name} is at the edge of the searched region, {values[name]:.4g}, so its "
        "standard error is unavailable."
        for name in names[capped]
    ]
    if adrift.any():
        concerns.append(
            _explain_drift(chart, list(names[adrift]), values, far or stopped.any(), rising)
        )
    elif not peak.settled:
        concerns.append("The search did not converge. Try start=, fixed= or a simpler family.")
    lost = adrift | ~inner
    with np.errstate(invalid="ignore", over="ignore"):
        linear = plain @ root
        cov = np.where(lost[:, None] | lost, np.nan, linear @ linear.T)
    at_boundary = [str(name) for name in names[lost if far or stopped.any() else ~inner]]
    return Appraisal(
        summit, root, linear, cov, peak.settled and not rising, at_boundary, remarks, concerns
    )


def _still_rising(surface: LikelihoodSurface, summit: Summit, stopped: np.ndarray) -> bool:
    if not stopped.any():
        return not summit.peak.settled
    if has_kinks(surface.problem):
        return False
    return bool(np.abs(surface.derivatives(summit.peak.z)[1][stopped]).max() > 1e-3)


def _explain_drift(chart: Chart, names: list[str], values: dict, far: bool, rising: bool) -> str:
    listed = ", ".join(f"{name} = {values[name]:.3g}" for name in names)
    if not far:
        return (
            f"The Hessian is singular: the data do not identify {', '.join(names)}, so those "
            "standard errors are unavailable. Hold one with fixed=, or use a simpler family."
        )
    if chart.frame.cover and set(names) <= {"lam1", "lam2"}:
        return (
            "The support ends at an extreme observation, a boundary of the parameters, so the "
            f"standard errors of {', '.join(names)} are unavailable."
        )
    state = "was still rising when the search stopped" if rising else "has levelled off"
    return (
        f"The fit runs to a limit: the likelihood has no maximum at finite values, and {state} at "
        f"{listed}. Those are not estimates, and their standard errors are unavailable."
    )

"""Draws from a fit's normal approximation, and a check of it against the likelihood."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from bayeslife.families.family import accepts
from bayeslife.frequentist.diagnostics import FitDiagnostics, diagnose, lengths
from bayeslife.frequentist.exploration import LikelihoodRegion
from bayeslife.optimize.objective import Optimum
from bayeslife.optimize.search import Solution, sobol
from bayeslife.probability.tails import TINY

_EVEN_DRAWS = 2048
"""The number of Sobol points: enough to place the ends of a 95% interval to 1% of its width."""
_MISFIT = 2.0
"""With a fall this many times the normal law's, a bound for 2.5% has 0.3%; with its inverse, 8%."""
_ATTEMPTS, _AT_LEAST = 20, 256
_POOR = (
    "The normal law that these draws come from is a poor match for the likelihood: {}. Their "
    "spread may be far from the right one. Take draws from bayeslife.sample instead."
)


def _valid(checks: FitDiagnostics, scores: np.ndarray) -> dict[str, np.ndarray]:
    """The values at those of some standard normal scores that make a law."""
    coords, optimum, _ = checks.solution
    # Neither an eigenvector's sign nor a covariate's may choose the points.
    signed = np.isin(coords.names, [*coords.folded, *coords.regression.names]) & (optimum.z < 0)
    scores = scores * np.where(signed, -1, 1) @ (checks.root / lengths(checks.root.T))
    values = coords.values(np.clip(optimum.z + scores @ checks.root.T, *coords.box))
    if coords.spec.support_map:  # Those bend sharply; the parameters themselves are nearly normal.
        moves = dict(zip(coords.names, checks.linear_root @ scores.T, strict=True))
        values |= {name: checks.solution.values[name] + move for name, move in moves.items()}
    valid = accepts(coords.family, values)
    return {name: draws[valid] for name, draws in values.items()}


def even_draws(checks: FitDiagnostics) -> dict[str, np.ndarray]:
    """Evenly spread draws, taken in the coordinates, where the normal law is closest to true."""
    return _valid(checks, ndtri(sobol(len(checks.root), _EVEN_DRAWS)))


def _misfit(region: LikelihoodRegion, root: np.ndarray) -> float:
    """The likelihood's fall over the normal law's, where they differ most at its 95% bounds."""
    with np.errstate(all="ignore"):
        ways = np.vstack([np.eye(root.shape[1]), root / lengths(root)[:, None]]) @ root.T
        moves = ndtri(0.975) * np.vstack([ways, -ways])
        points = np.clip(region.centre + moves, *region.objective.box)
        falls = region.top - region.objective.evaluate_many(points)
        ratios = np.maximum(2 * falls / (moves @ region.information * moves).sum(axis=1), TINY)
        return float(ratios[np.argmax(np.abs(np.log(ratios)))])


def random_draws(
    region: LikelihoodRegion, count: int, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], list[str]]:
    """Independent draws around a maximum, and a concern if their law is not to be trusted."""
    optimum = Optimum(region.centre, region.top, -region.information, True)
    checks = diagnose(Solution(region.coords, optimum))
    parts = list[dict[str, np.ndarray]]()
    while sum(len(next(iter(part.values()))) for part in parts) < count:
        if len(parts) == _ATTEMPTS:
            raise ValueError(_POOR.format("nearly all of its values make no law"))
        parts.append(_valid(checks, rng.standard_normal((max(count, _AT_LEAST), len(checks.root)))))
    draws = {name: np.concatenate([part[name] for part in parts])[:count] for name in parts[0]}
    names = np.array(region.coords.names)
    if doubtful := dict.fromkeys([*names[~checks.available], *region.irregular]):
        return draws, [_POOR.format(f"the estimate of {', '.join(doubtful)} is not regular")]
    if not 1 / _MISFIT < (ratio := _misfit(region, checks.root)) < _MISFIT:
        return draws, [
            _POOR.format(
                f"at a 95% bound, their deviances differ by a factor of {max(ratio, 1 / ratio):.3g}"
            )
        ]
    return draws, []

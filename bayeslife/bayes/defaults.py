"""What the default priors take from the data, and the check that they have not overruled them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.bayes.group_pilots import Pilots, parameter_scatter
from bayeslife.bayes.mode import Penalised
from bayeslife.bayes.no_failures import NARROWING, cautious_summary
from bayeslife.families.family import narrowed, with_spreads
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.labels import symmetries
from bayeslife.likelihood.problem import Problem

SLOPE_SPREAD = 2.5
"""The least prior deviation of an effect, per standard deviation of its covariate."""
_PILOT_SLOPES, _PILOT_SHAPES = 4.0, 10.0
"""How much wider the pilot fit's penalties are than the priors: just enough to keep it finite."""
_LOG_VARIANCE_SPREAD = 3.0
"""The deviation of a normal law that is roughly the prior of the effects' log variance."""
_PULL = 1.0
"""A prior that moves the posterior by more standard errors than this is reported."""
_FREE_LOCATION, _PILOT_TOLERANCE, _LEAST_CURVATURE = 1e3, 1e-8, 1e-6
"""The pilot leaves the location free, and is exact enough that no unit or order shows in it."""
_SURE, _ROOM = 2.0, 3.0
"""An effect is established beyond two standard errors; the prior's deviation is thrice that."""
_MODE_TOLERANCE = 1e-3
"""The mode's tolerance: small beside the loss of 1/2 that a pull of one standard error costs."""
_ONE_DEVIATION = (0.1587, 0.5, 0.8413)
"""The probabilities of a normal law at its mean, and one deviation to each side."""


class Defaults(NamedTuple):
    summary: DataSummary
    spreads: dict[str, float]
    """The prior deviation of each target's whitened coefficients."""
    narrowing: float = 1.0
    """The factor on the prior deviations of the family's shapes."""
    own_spreads: dict[str, float] | None = None
    """Deviations for some of the family's parameters, in the place of those that it declares."""
    has_early_groups: bool = False
    """Whether group terms are as in the first releases: a half-normal deviation, the family's
    priors at the failures' mean effect, and effects that are not conditioned on truncation."""

    def as_saved(self) -> list[object]:
        """The fields as a file holds them. `storage` sets the third for priors of older files."""
        return [self.summary.numbers, self.spreads, False, *self[2:]]

    def coordinates(self, problem: Problem, *arguments: Any) -> Coordinates:
        """The sampler's coordinates; ``arguments`` are the rest of those of `Coordinates`."""
        return Coordinates(problem, False, *arguments)

    @classmethod
    def of(cls, problem: Problem, near: Mapping[str, float] | None) -> Defaults:
        defaults = cls._for_effects(problem, near)
        if (
            not (cautious := problem.family.priors.cautious_spreads(problem.data))
            or defaults.narrowing != 1
        ):
            return defaults
        return defaults._replace(own_spreads=defaults._widened(problem, cautious, near))

    def for_groups(self, problem: Problem, pilots: Pilots) -> Defaults:
        """The defaults, with each prior far wider than the scatter of its parameter between groups.

        The widths double in steps, so that like data share one compiled posterior.
        """
        if not (pilots and problem.free):
            return self
        coords, own = Coordinates(self.applied_to(problem), folded=False), {}
        for name, scatter in parameter_scatter(coords, pilots).items():
            if _ROOM * scatter > (spread := coords.family.parameter(name).spread):
                own[name] = spread * 2 ** float(np.ceil(np.log2(_ROOM * scatter / spread)))
        return self._replace(own_spreads=(self.own_spreads or {}) | own or None)

    def _pilot(
        self, coords: Coordinates, near: Mapping[str, float] | None
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The mode under far wider priors, and its covariance."""
        widened = {
            name: spread * (_PILOT_SHAPES if name in coords.spec.free else _PILOT_SLOPES)
            for name, spread in self.coordinate_spreads(coords).items()
        }
        optimum = Penalised(
            coords, widened | {str(coords.family.structure.location): _FREE_LOCATION}
        ).mode(near, _PILOT_TOLERANCE)
        if not np.isfinite(optimum.hessian).all():
            return None
        sizes, axes = np.linalg.eigh(-optimum.hessian)
        return optimum.z, axes / np.maximum(sizes, _LEAST_CURVATURE) @ axes.T

    def _widened(
        self, problem: Problem, cautious: dict[str, float], near: Mapping[str, float] | None
    ) -> dict[str, float]:
        """The cautious spreads, widened as far as the data put each parameter, or one like it."""
        coords, spreads = Coordinates(self.applied_to(problem), folded=False), dict(cautious)
        if near is None or not coords.names or not (pilot := self._pilot(coords, near)):
            return spreads
        sure = np.abs(pilot[0]) - _SURE * np.sqrt(np.diag(pilot[1]))
        for name, distance in zip(coords.names, sure.tolist(), strict=True):
            if name in spreads:
                spreads[name] = max(spreads[name], distance)
        for swap in symmetries(problem):
            spreads |= {a: max(spreads[a], spreads[b]) for a, b in swap.pairs.items()}
        return spreads

    @classmethod
    def _for_effects(cls, problem: Problem, near: Mapping[str, float] | None) -> Defaults:
        """The defaults, with a regression's baseline law and effect sizes from a pilot fit."""
        plain = cls(problem.summary, dict.fromkeys(problem.regression.formulas, SLOPE_SPREAD))
        if problem.free and not problem.data.counted().event.any():
            plain = plain._replace(narrowing=NARROWING)
            narrowed = plain.applied_to(problem)
            return plain._replace(summary=cautious_summary(narrowed, plain.coordinate_spreads))
        if not (problem.regression.names and problem.free):
            return plain
        coords = Coordinates(problem, folded=False)
        if not (pilot := plain._pilot(coords, near)):
            return plain
        (z, covariance), spreads = pilot, {}
        for target, slopes in coords.slopes.items():
            own = np.isin(coords.names, slopes.names)
            variances, axes = np.linalg.eigh(covariance[np.ix_(own, own)])
            # Only what the data establish counts: a group with no failure is not a strong effect.
            sure = np.maximum(np.abs(z[own] @ axes) - _SURE * np.sqrt(variances), 0)
            spreads[target] = max(SLOPE_SPREAD, _ROOM * float(np.linalg.norm(sure)))
        return cls(problem.following(coords.values(z)).summary, spreads)

    def applied_to(self, problem: Problem) -> Problem:
        """The problem whose coordinates have these priors centred on their origin."""
        other = problem.holding({})
        other.summary = self.summary
        if self.narrowing != 1:
            return other.with_family(narrowed(other.family, self.narrowing))
        if self.own_spreads:
            return other.with_family(with_spreads(other.family, self.own_spreads))
        return other

    def coordinate_spreads(self, coords: Coordinates) -> dict[str, float]:
        spreads = {name: coords.family.parameter(name).spread for name in coords.spec.free}
        for target, slopes in coords.slopes.items():
            spreads |= dict.fromkeys(slopes.names, self.spreads[target])
        return spreads | dict.fromkeys(coords.groups, _LOG_VARIANCE_SPREAD)


def pull(
    coords: Coordinates,
    defaults: Defaults,
    own_priors: Collection[str],
    mle: Fit,
    centred: Mapping[str, np.ndarray],
) -> list[str]:
    """A complaint, if the default priors have drawn the posterior away from the likelihood.

    That takes two signs, since skewness alone moves a median and a user's prior may: the default
    priors by themselves cost the mode likelihood, and a parameter that the data do estimate has
    its posterior median far from that estimate.
    """
    if not mle.converged:
        return []
    # Any prior keeps a parameter off its boundary, where the likelihood is not regular.
    unpenalised = [*own_priors, *mle.at_boundary, *coords.groups]
    spreads = defaults.coordinate_spreads(coords) | dict.fromkeys(unpenalised, np.inf)
    objective = Penalised(coords, spreads)
    optimum = objective.mode(mle.inference.estimate, _MODE_TOLERANCE)
    if not 2 * (mle.loglik - optimum.value - objective.penalty(optimum.z)) > _PULL**2:
        return []
    normal, moved = mle.inference.draws(), {}
    typical = coords.regression.without_effects(centred)
    for name in (name for name in coords.names if name not in (*mle.at_boundary, *coords.groups)):
        median = np.median(np.asarray(typical[name]))
        low, estimate, high = np.quantile(normal[name], _ONE_DEVIATION)
        link = coords.problem.domain(name).link
        with np.errstate(all="ignore"):
            moved[name] = float(2 * abs(link(median) - link(estimate)) / (link(high) - link(low)))
    if not (far := [name for name, distance in moved.items() if _PULL < distance < np.inf]):
        return []
    strained = coords.names[int(np.abs(objective.standardiser @ optimum.z).argmax())]
    return [
        f"The default priors have pulled the posterior of {', '.join(far)} away from the "
        f"likelihood, by up to {max(moved[name] for name in far):.1f} standard errors. The prior "
        f"of {strained} suits these data least: give your own with priors=."
    ]

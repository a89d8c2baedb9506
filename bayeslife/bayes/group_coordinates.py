"""The sampler's coordinates for one group term: its spreads, its correlations and its effects.

An effect's coordinate is in units of its deviation given the data. So it is non-centred where a
group has few failures, and centred where it has many, and neither makes a funnel.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from bayeslife.bayes.group_priors import CORRELATION, Cholesky, pairs_of
from bayeslife.families.parameters import POSITIVE, Domain
from bayeslife.likelihood.effects import NormalEffects
from bayeslife.likelihood.groups import Group, correlation_names
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.program import Program
from bayeslife.symbolic.recording import recorded

Run = Callable[..., Sequence[Any]]
"""The outputs of a program on some values: arrays, or PyTensor's tensors."""


def _spread(domain: Domain | None, power: int, linked: Value, unit: Value) -> list[Value]:
    """A spread and its log Jacobian. It is in its unit, unless a prior confines it to a domain."""
    if domain:
        return [domain.unlink(linked), domain.log_stretch(linked)]
    log_value = power * (linked + xp.log(unit))
    return [xp.exp(log_value), log_value]


def _correlations(size: int, domains: tuple[Domain, ...], *linked: Value) -> list[Value]:
    """The correlations, and then their log Jacobian. Each coordinate is of a partial one."""
    root, found, log_jacobian = Cholesky(size), [], list[Value]()
    for pair, domain, x in zip(pairs_of(size), domains, linked, strict=True):
        centre, reach = root.range_of(*pair)
        found.append(centre + reach * domain.unlink(x))
        log_jacobian.append(xp.log(reach) + domain.log_stretch(x))
        root.add(*pair, found[-1])
    return [*found, sum(log_jacobian)]


def _effects(law: NormalEffects, size: int, *values: Value) -> list[Value]:
    """One level's effects, and then their log prior with its Jacobian.

    The values are each effect's spread, its rows' information and its coordinate; then the
    correlations.
    """
    spreads, informations, points = (values[i * size : (i + 1) * size] for i in range(3))
    root, scores, effects = Cholesky.of(size, values[3 * size :]), list[Value](), []
    log_density: Value = 0.0
    for i, (spread, information, z) in enumerate(zip(spreads, informations, points, strict=True)):
        scale = spread if law.power == 1 else xp.sqrt(spread)
        mean = scale * sum(a * b for a, b in zip(root.rows[i], scores, strict=True))
        scale = scale * root.rest(i)
        precision = 1 + information * scale**2
        scores.append(z / xp.sqrt(precision) - mean * information * scale / precision)
        effects.append(mean + law.effect(scores[-1], scale))
        log_density += law.log_density(scores[-1], scale) - xp.log(precision) / 2
    return [*effects, log_density]


class Placed(NamedTuple):
    values: dict[str, Any]
    """The spreads, the correlations and the effects, by name."""
    log_jacobian: Any
    """The log Jacobian of the spreads and the correlations."""
    log_effects: Any
    """Each level's log prior, in the sampler's coordinates."""


class GroupCoordinates(NamedTuple):
    groups: Sequence[Group]
    fixed: frozenset[str]
    confined: Mapping[str, Domain]

    @property
    def domains(self) -> dict[str, Domain]:
        """The sampled spreads and the correlations, whose coordinates come first."""
        spreads = (g.deviation for g in self.groups if g.deviation not in self.fixed)
        correlations = dict.fromkeys(correlation_names(self.groups), CORRELATION)
        return dict.fromkeys(spreads, POSITIVE) | correlations

    @property
    def size(self) -> int:
        return len(self.domains) + sum(len(group.levels) for group in self.groups)

    def place(
        self,
        run: Run,
        z: Any,
        given: Mapping[str, Any],
        unit: Callable[[Group], Any],
        information: Callable[[Group], Any],
    ) -> Placed:
        """The term at its coordinates, the last axis of ``z``. ``given`` has the fixed spreads."""

        def outputs(formula: Callable, settings: tuple, *values: Any) -> Sequence[Any]:
            program: Program = recorded(formula, settings, len(values))
            return run(program, *values)

        linked = {name: z[..., i : i + 1] for i, name in enumerate(self.domains)}
        size, values, log_jacobian = len(self.groups), {}, 0.0
        for group in self.groups:
            if (name := group.deviation) in self.fixed:
                values[name] = given[name]
                continue
            settings = self.confined.get(name), group.law.power
            values[name], stretch = outputs(_spread, settings, linked[name], unit(group))
            log_jacobian = log_jacobian + stretch
        names, correlations = correlation_names(self.groups), list[Any]()
        if names:
            domains = tuple(self.confined.get(name, CORRELATION) for name in names)
            *correlations, stretch = outputs(
                _correlations, (size, domains), *map(linked.get, names)
            )
            log_jacobian = log_jacobian + stretch
        levels, start = len(self.groups[0].levels), len(linked)
        points = (z[..., start + i * levels : start + (i + 1) * levels] for i in range(size))
        given_all = *values.values(), *map(information, self.groups), *points, *correlations
        *effects, log_effects = outputs(_effects, (self.groups[0].law, size), *given_all)
        values |= zip(names, correlations, strict=True)
        values = {name: x[..., 0] for name, x in values.items() if name in linked}
        values |= zip((group.effects for group in self.groups), effects, strict=True)
        return Placed(values, log_jacobian, log_effects)

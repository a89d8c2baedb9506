"""The formulas that turn coordinates into a family's parameters, and back.

Each free parameter is ``unlink(centre + unit * z)``, where the family's `reparametrise` gives the
centre from the parameters before it. At ``z = 0`` the law passes through the data's median whatever
its shape, and a change of time unit changes no coordinate.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from bayeslife.families.family import Family, order_of, summary_in, summary_size
from bayeslife.families.parameters import Domain
from bayeslife.families.reparametrisation import SUMMARY_SIZE, Bound, Reparametrisation
from bayeslife.families.support_map import ExtremeRows, SupportMap
from bayeslife.likelihood.origin import Recentring
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Expression, Value

_KEPT_FAMILIES = 256


class CoordinateSpec(NamedTuple):
    """The structure of some coordinates, which with the family decides their formulas.

    ``folded`` parameters reach the closed end of their domain at ``z = 0``, as a square does,
    so an estimate on that boundary is an ordinary maximum. ``confined`` ones lie in an interval
    of their own, at covariates of zero. ``support_map`` keeps the support around the data.
    ``tied`` has each parameter that follows another, with its leader.
    """

    recentring: Recentring
    free: tuple[str, ...]
    folded: tuple[str, ...] = ()
    confined: tuple[tuple[str, Domain], ...] = ()
    support_map: SupportMap | None = None
    tied: tuple[tuple[str, str], ...] = ()
    bounded_by_row: tuple[str, ...] = ()
    """The parameters whose constraint a search follows row by row. A `Bound` would only hide it."""

    @property
    def constant_count(self) -> int:
        """How many constants come before the coordinates. The last are the targets' shifts."""
        return (
            summary_size(self.recentring.family)
            + (len(ExtremeRows._fields) if self.support_map else 0)
            + len(self.recentring.targets)
        )

    def shifts(self, constants: Sequence[Value]) -> dict[str, Value]:
        targets = self.recentring.targets
        return dict(zip(targets, constants[len(constants) - len(targets) :], strict=True))


def axis(
    family: Family,
    spec: CoordinateSpec,
    name: str,
    constants: Sequence[Value],
    params: Mapping[str, Value],
) -> tuple[Domain, Reparametrisation]:
    """A parameter's domain and reparametrisation, given those of ``params`` that come before it."""
    if (interval := dict(spec.confined).get(name)) is not None:
        return interval, Reparametrisation(0.0)
    order = order_of(family)
    known = {other: params[other] for other in order[: order.index(name)] if other in params}
    own = family.reparametrise(name, summary_in(family, constants), **known)
    by_row = name in spec.bounded_by_row
    return family.parameter(name).domain, Reparametrisation(*own[:2]) if by_row else own


def _fold_sign(domain: Domain) -> int:
    return 1 if domain.closed == domain.lower else -1


def fold(offset: Value, domain: Domain) -> Value:
    """The folded coordinate of a point ``offset`` from its centre on the link scale."""
    return 2 * xp.asinh(xp.exp(_fold_sign(domain) * offset / 2) / 2)


def relative_scale(z: Value, folded: bool) -> Value:
    """The scale of groups' effects over its usual value. Past a fold it is negative."""
    return 2 * xp.sinh(z / 2) if folded else xp.exp(z / 2)


def place(
    family: Family, spec: CoordinateSpec, constants: Sequence[Value], inputs: Mapping[str, Value]
) -> tuple[dict[str, Value], Value]:
    """The centred parameters at these coordinates and fixed values, and the log Jacobian.

    The Jacobian holds for unfolded coordinates, and for a confined parameter's value at zero.
    """
    params: dict[str, Value] = {}
    shifts = spec.shifts(constants)
    support_map = spec.support_map
    log_jacobian: Value = 0.0
    for name in order_of(family):
        if leader := dict(spec.tied).get(name):
            params[name] = spec.recentring.tied_to(name, leader, params, shifts)
            continue
        if name not in spec.free:
            params[name] = inputs[name]
        elif not (support_map and support_map.has_own_coordinates and name in support_map.names):
            domain, (centre, unit, bound) = axis(family, spec, name, constants, params)
            z = inputs[name]
            if name in spec.folded:
                z = 2 * _fold_sign(domain) * xp.log(abs(2 * xp.sinh(z / 2)))
            linked, easing = bound.eased(centre + unit * z) if bound else (centre + unit * z, 0.0)
            params[name] = domain.unlink(linked)
            log_jacobian = log_jacobian + domain.log_stretch(linked) + xp.log(unit) + easing
        if name not in spec.free or name in dict(spec.confined):
            params[name] = spec.recentring.recentre_one(name, params[name], params, shifts)
    if support_map:
        mapped, log_mapping = support_map.place(
            ExtremeRows(*constants[SUMMARY_SIZE:]), inputs, params
        )
        params, log_jacobian = params | mapped, log_jacobian + log_mapping
    return family.select_params(params), log_jacobian


def placed(
    family: Family, spec: CoordinateSpec, /, *constants: Value, **inputs: Value
) -> tuple[Value, ...]:
    return tuple(place(family, spec, constants, inputs)[0].values())


def hazard_unit(
    family: Family, spec: CoordinateSpec, /, *constants: Value, **inputs: Value
) -> Value:
    """The effect on the hazard of a step of 1 in a slope's coordinate."""
    base = spec.recentring.family
    exponent = base.structure.hazard_exponent
    return place(family, spec, constants, inputs)[0][exponent] if exponent else 1.0


def within_bounds(
    family: Family, spec: CoordinateSpec, /, *constants: Value, **inputs: Value
) -> tuple[Value, ...]:
    """Each bounded parameter's steps from its centre, and the log Jacobian of its easing."""
    params, found = place(family, spec, constants, inputs)[0], list[Value]()
    for name in spec.free:
        centre, unit, bound = axis(family, spec, name, constants, params)[1]
        if bound:
            linked, easing = bound.eased(centre + unit * inputs[name])
            found += [(linked - centre) / unit, easing]
    return tuple(found)


def locate(
    family: Family, spec: CoordinateSpec, /, *constants: Value, **params: Value
) -> tuple[Value, ...]:
    """The inverse of `place`."""
    known: dict[str, Value] = {}
    shifts = spec.shifts(constants)
    support_map, mapped = spec.support_map, {}
    if support_map:
        mapped = support_map.invert(ExtremeRows(*constants[SUMMARY_SIZE:]), params)
        params |= {} if support_map.has_own_coordinates else mapped
    z = dict(params)
    for name in order_of(family):
        value = params[name]
        if leader := dict(spec.tied).get(name):
            value = spec.recentring.tied_to(name, leader, known, shifts)
        elif name not in spec.free:
            value = spec.recentring.recentre_one(name, value, known, shifts)
        elif name in (intervals := dict(spec.confined)):
            back = {target: -shift for target, shift in shifts.items()}
            z[name] = intervals[name].link(spec.recentring.recentre_one(name, value, known, back))
        else:
            domain, (centre, unit, bound) = axis(family, spec, name, constants, known)
            linked = domain.link(value)
            z[name] = ((bound.uneased(linked) if bound else linked) - centre) / unit
            if name in spec.folded:
                z[name] = fold(z[name], domain)
        known[name] = value
    if support_map and support_map.has_own_coordinates:
        z |= mapped
    return tuple(z.values())


@lru_cache(maxsize=_KEPT_FAMILIES)
def bounds_of(family: Family) -> dict[str, Bound]:
    """The `Bound` of each parameter that has one. Only ``side`` and ``reason`` are of use."""
    summary, bounds = summary_in(family, [Expression() for _ in range(summary_size(family))]), {}
    known: dict[str, Value] = {}
    for name in order_of(family):
        if bound := family.reparametrise(name, summary, **known).bound:
            bounds[name] = bound
        known[name] = Expression()
    return bounds

"""The factors on time and on the hazard, through which a regression acts on a whole law."""

from __future__ import annotations

from collections.abc import Collection
from typing import cast

from bayeslife.families.bivariate import Bivariate
from bayeslife.families.combinators.accelerated import Accelerated, AcceleratedPair
from bayeslife.families.combinators.combinator import Combinator
from bayeslife.families.combinators.competing import Competing
from bayeslife.families.combinators.coupled import Coupled
from bayeslife.families.combinators.cure import LATENCY, Cured
from bayeslife.families.combinators.exposed import AGE, START, Exposed
from bayeslife.families.combinators.power import ProportionalHazards
from bayeslife.families.family import Family
from bayeslife.families.univariate import Univariate

_KINDS = ("time", "hazard")


def factor_names(family: Family) -> list[str]:
    """The factors that a family takes. Shock laws have none per member, as that would undo ties."""
    whole = _KINDS if family.dimension == 1 else ["time"]
    latency = [LATENCY] * (family.dimension == 1 and _with_latency(family) is not None)
    return [*whole, *latency, *(name for own in _factors_of_parts(family) for name in own.values())]


def _factors_of_parts(family: Family) -> list[dict[str, str]]:
    """For each member or cause that takes factors of its own, their names in the whole."""
    if not isinstance(family, Coupled | Competing):
        return []
    parts = enumerate(family.components)
    return [{x: family._name(i, x) for x in factor_names(each)} for i, each in parts]


def factors_of_part(family: Family, i: int) -> dict[str, str]:
    """The factors of one member or cause, by the names that they have in its own family."""
    return _factors_of_parts(family)[i]


def _with_latency(family: Family) -> Family | None:
    """The family with a factor on the hazard of its uncured units; None without a cured share."""
    if isinstance(family, Cured):
        return family.over(ProportionalHazards(family.base, LATENCY))
    inner = _with_latency(family.base) if isinstance(family, Combinator) else None
    return inner and cast(Combinator, family).over(inner)


def with_factors(family: Family, factors: Collection[str]) -> Family:
    """The family with these of its `factor_names` as parameters."""
    own = [[x for x in names if names[x] in factors] for names in _factors_of_parts(family)]
    if isinstance(family, Coupled | Competing) and any(own):
        parts = map(with_factors, family.components, own)
        family = family.with_components([cast(Univariate, part) for part in parts])
    if LATENCY in factors:
        family = cast(Family, _with_latency(family))
    if "hazard" in factors and isinstance(family, Univariate):
        family = ProportionalHazards(family)
    if "time" in factors:
        return AcceleratedPair(family) if isinstance(family, Bivariate) else Accelerated(family)
    return family


def step_names(clock: str) -> tuple[str, str]:
    """The parameters by which a row carries its unit's past exposure on this factor on time."""
    return clock.replace("time", START, 1), clock.replace("time", AGE, 1)


def with_steps(family: Family, names: Collection[str]) -> Family:
    """A family `with_factors`, with those of its clocks' `step_names` that are among these."""
    if AGE in names:
        return Exposed(cast(Univariate, family))
    if isinstance(family, Competing):
        causes = enumerate(family.components)
        own = [Exposed(x) if family._name(i, AGE) in names else x for i, x in causes]
        return family.with_components(own)
    return family.over(with_steps(family.base, names)) if isinstance(family, Combinator) else family


def kind_of(factor: str) -> str:
    """A factor's name, without the member or the cause that it acts on."""
    return factor.partition("_")[0]


def members_moved_by(family: Family, target: str) -> set[int]:
    """The members, or the competing causes, whose own laws a formula on this target changes."""
    if not isinstance(family, Coupled | Competing):
        return set(range(family.dimension))
    parts = enumerate(family.components)
    own = ({family._name(i, x) for x in (*factor_names(each), *each.names)} for i, each in parts)
    return {i for i, names in enumerate(own) if target in (*_KINDS, *names)}

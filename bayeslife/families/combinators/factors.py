"""The factors on time and on the hazard, through which a regression acts on a whole law."""

from __future__ import annotations

from collections.abc import Collection
from typing import cast

from bayeslife.families.bivariate import Bivariate
from bayeslife.families.combinators.accelerated import Accelerated, AcceleratedPair
from bayeslife.families.combinators.coupled import Coupled
from bayeslife.families.combinators.power import ProportionalHazards
from bayeslife.families.family import Family
from bayeslife.families.univariate import Univariate

_KINDS = ("time", "hazard")


def factor_names(family: Family) -> list[str]:
    """A factor on one member's time would move ties off the diagonal, so shock laws have none."""
    if isinstance(family, Coupled):
        return ["time", *(f"{kind}_{title}" for title in family.titles for kind in _KINDS)]
    return list(_KINDS if family.dimension == 1 else _KINDS[:1])


def with_factors(family: Family, factors: Collection[str]) -> Family:
    """``family``, with these of its `factor_names` as parameters."""
    if isinstance(family, Coupled) and set(factors) - {"time"}:
        margins = (
            with_factors(margin, [kind for kind in _KINDS if f"{kind}_{title}" in factors])
            for title, margin in zip(family.titles, family.components, strict=True)
        )
        family = family._of([cast(Univariate, margin) for margin in margins])
    if "hazard" in factors and isinstance(family, Univariate):
        family = ProportionalHazards(family)
    if "time" in factors:
        return AcceleratedPair(family) if isinstance(family, Bivariate) else Accelerated(family)
    return family

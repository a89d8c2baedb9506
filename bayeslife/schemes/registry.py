"""The registered schemes, and the one that some data have."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.schemes.background import WithBackground
from bayeslife.schemes.background_causes import CausesWithBackground
from bayeslife.schemes.causes import WithCauses
from bayeslife.schemes.clusters import Clustered
from bayeslife.schemes.exposures import Banded
from bayeslife.schemes.pairs import Paired
from bayeslife.schemes.progressive import Progressive
from bayeslife.schemes.repairs import Repaired
from bayeslife.schemes.scheme import Scheme
from bayeslife.schemes.units import ByUnit
from bayeslife.schemes.weights import Weighted

SCHEMES: list[type[Scheme]] = [
    Paired, Banded, Progressive, WithBackground, Weighted, ByUnit, Repaired, WithCauses,
    CausesWithBackground, Clustered,
]  # fmt: skip
"""Where several apply, a later one wraps an earlier one."""


@cache
def combined(parts: tuple[type, ...]) -> type[Scheme]:
    return type("Scheme", (*reversed(parts), Scheme), {"parts": parts})


def scheme_of(data: Observations) -> Scheme:
    parts: tuple[type, ...] = tuple(each for each in SCHEMES if each.applies_to(data))
    return combined(parts)(data)


def observations_from(arrays: Mapping[str, np.ndarray]) -> Observations:
    """The inverse of `Observations.arrays`, in the class that such data have."""
    return scheme_of(Observations.from_arrays(**arrays)).container.from_arrays(**arrays)

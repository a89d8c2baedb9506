"""The effects at which a row's likelihood is not smooth: a break of its law then meets its time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

import numpy as np

from bayeslife.families.bivariate import Bivariate
from bayeslife.families.constraints import constraints_of
from bayeslife.families.family import Family, parts_of
from bayeslife.families.univariate import Univariate
from bayeslife.likelihood.batches import RowLikelihood
from bayeslife.likelihood.regression import Regression
from bayeslife.likelihood.rows import shifted
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Expression, Value

_PROBE = 0.3
"""An effect that is no special value, at which to see whether a break moves."""


def _breaks(family: Family, member: int, params: Mapping[str, Value]) -> list[Value]:
    """The ends of a member's support, and the times at which its density is not smooth."""
    law, own = family, params
    if isinstance(family, Bivariate):
        law, own = family.marginal(member, **params)
    law = cast(Univariate, law)
    found = (*law.support(**own), *law.break_times(**own))
    return [x for x in found if isinstance(x, Expression)]


def _all_breaks(family: Family, /, **params: Value) -> list[Value]:
    return [x for member in range(family.dimension) for x in _breaks(family, member, params)]


def _is_smooth(family: Family) -> bool:
    """Whether its density has no real breaks. A mixture has times to split integrals at anyway."""
    structures = (part.structure for part in parts_of(family))
    declared = any(x.thresholds or x.kink or x.steps is not None for x in structures)
    return not (declared or constraints_of(family))


def moves_breaks(regression: Regression, target: str) -> bool:
    """Whether an effect on this target can move a break across a time."""
    if _is_smooth(family := regression.family):
        return False
    program = family.program(_all_breaks, 0)
    # A factor on time is read even by the ends 0 and infinity, which it cannot move.
    values = {p.name: p.domain.unlink(p.centre + _PROBE) for p in family.parameters}
    here, there = (
        np.array(evaluate_all(program, *shifted(family, values, {target: x}).values()))
        for x in (0.0, _PROBE)
    )
    return not np.array_equal(here, there, equal_nan=True)


def _meetings(
    family: Family, member: int, target: str, time: Value, /, **params: Value
) -> list[Value]:
    """The effect at which each break is at ``time``, if its moves are even or geometric."""
    here, there, further = (
        _breaks(family, member, shifted(family, params, {target: step * _PROBE}))
        for step in range(3)
    )
    found: list[Value] = []
    for first, second, third in zip(here, there, further, strict=True):
        even = abs(third - 2 * second + first) < 1e-9 * abs(third - first)
        plain = (time - first) / (second - first)
        growth = (third - second) / (second - first)
        found.append(
            _PROBE * xp.where(even, plain, xp.log1p(plain * (growth - 1)) / xp.log(growth))
        )
    return found


def effects_at_breaks(
    rows: RowLikelihood, target: str, points: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The effects, by point and then in a list; and the row that each in that list belongs to."""
    regression, data, found, owners = rows.regression, rows.data, list[np.ndarray](), []
    ends = [*data.region, *(data.truncation or ())]
    for member in range(data.dimension):
        times = np.column_stack([x.reshape(len(data), -1)[:, member] for x in ends])
        fresh = np.isfinite(times) & (np.diff(times, prepend=np.nan) != 0)
        own, end = np.nonzero(fresh & (data.count > 0)[:, None])
        family, params = regression.row_laws(points, regression.design.take(own))
        program = family.program(_meetings, 1, member, target)
        found += (effects := evaluate_all(program, times[own, end], *params.values()))
        owners += [own] * len(effects)
    return np.concatenate(found, axis=-1), np.concatenate(owners)

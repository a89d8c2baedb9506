"""The points and the units that a user asks about, and what is assumed of each unit."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column
from bayeslife.data.tables import TableLike, reordering, row_labels
from bayeslife.errors import DataError, as_floats, unknown, warn_outside
from bayeslife.laws.mortality import Mortality
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.results.background import AGE, KINDS, is_table, life_table_in, mortality_of
from bayeslife.results.new_groups import NewGroup
from bayeslife.results.scenario import Scenario, Waning
from bayeslife.results.units import NewUnits, Units, covariate_table, find_rows

Chosen = Mapping[str, Any]
"""The options that a user set, by name."""
_DEADLY = 12.0
"""A cumulative hazard that leaves less than 1 in 100,000."""
_NEEDS_AGE = (
    "The background needs each unit's age at time 0. Give the covariates a column 'age', on both "
    "sides of a contrast, and for an average all the rows, as in covariates=table.assign(arm=1). "
    "Or give age= a number, one for each unit, or a column's name; if the times are ages, age=0."
)
_NET_LAW = (
    "After a net fit, a background law is read on the data's clock, so the covariate 'age' does "
    "not move it. If it is a law of the age at death, give age='age'; otherwise age=0."
)
_WRONG_UNIT = (
    "The background alone would leave nobody alive at time {:g}, which some of the data reach. "
    "Its ages and rates, and the units' ages, must all be in the data's unit of time."
)


class Asked(NamedTuple):
    at: Any
    covariates: NewUnits | None = None
    average: bool = False
    new_group: NewGroup = False
    path: TableLike | None = None
    paired: bool = False
    waning: tuple[float, float, Asked] | None = None
    """The period in which the hazard becomes that of some other units."""
    also_read: Collection[str] = ()
    """The covariates that this model may lack, since something else reads them."""

    def with_own_points(self) -> Asked:
        """The same, with paired points taken from the column that ``at`` may name."""
        if not self.paired or self.covariates is None:
            return self
        table = covariate_table(self.covariates)
        read = [self.at] if isinstance(self.at, str) else []
        return self._replace(at=_in_rows("at", self.at, table), also_read=read)


def waning_period(waning: object) -> tuple[float, float]:
    ends = as_floats(waning, "waning=").ravel()
    if len(ends) != 2 or not 0 <= ends[0] <= ends[1] < np.inf:
        raise ValueError(
            "waning= needs the times at which the effect starts to wane and is gone, such as "
            f"(5, 10), or (5, 5) for a sudden end; got {waning!r}."
        )
    return ends[0], ends[1]


def columns_read(chosen: Chosen) -> list[str]:
    """The covariates that these options may read."""
    named = [x for name in ("given", AGE) if isinstance(x := chosen.get(name), str)]
    if isinstance(background := chosen.get("background", 0), Real):
        return named
    return [*named, AGE, *(life_table_in(background) if is_table(background) else ())]


def _in_rows(option: str, value: Any, table: pd.DataFrame) -> Any:
    """An option's values for the rows of some covariates, of which it may name a column."""
    if not isinstance(value, str):
        for concern in reordering(
            row_labels(value), row_labels(table), f"{option}= and covariates"
        ):
            warn_outside(concern)
        return value
    if value not in table:
        raise DataError(f"{option}={value!r}: {unknown('covariate', value, map(str, table))}")
    return table[value]


def _by_unit(name: str, value: Any, table: pd.DataFrame, width: int = 1) -> np.ndarray:
    """An option's numbers, which are one for all the units, one for each, or a column of theirs."""
    value = _in_rows(name, value, table)
    if width == 1:
        column = Column.read(value if np.ndim(value) else [value], name)
        column.refuse(~np.isfinite(column.values), "is missing or infinite", "Give each unit's.")
        return column.values
    ages = np.atleast_1d(as_floats(value, f"{name}="))
    if ages.shape[-1] not in (1, width) or not np.isfinite(ages).all():
        raise ValueError(f"For a pair, {name}= needs one age, or a last axis with the two ages.")
    return np.broadcast_to(ages, (*ages.shape[:-1], width)).reshape(-1, width)


def _ages(problem: Problem, chosen: Chosen, table: pd.DataFrame) -> object:
    """The units' ages at time 0, as an option's value."""
    background = chosen.get("background", 0)
    if AGE in chosen and "background" not in chosen:
        raise ValueError("age= is for background=. For a time already survived, give given=.")
    if AGE in chosen or isinstance(background, Real):
        return chosen.get(AGE, 0.0)
    if not (is_table(background) or isinstance(background, Law)):
        raise ValueError(KINDS)
    if isinstance(background, Law) and problem.scheme.is_net:  # Earlier releases read it so.
        if AGE in table:
            warn_outside(_NET_LAW)
        return 0.0
    if AGE not in table:
        raise DataError(_NEEDS_AGE)
    return AGE


def _background(
    problem: Problem, chosen: Chosen, table: pd.DataFrame, age: np.ndarray
) -> Mortality | None:
    if "background" not in chosen:
        return None
    if (age < 0).any():
        raise DataError(f"An age cannot be negative; got {age.min():g}.")
    found, last = mortality_of(chosen["background"], table, age), problem.data.time.max()
    if np.median(found.cumhazard(last)) > _DEADLY:
        warn_outside(_WRONG_UNIT.format(last))
    return found


def _common_size(sizes: Mapping[str, int]) -> int:
    if 0 in sizes.values() or len({*sizes.values()} - {1}) > 1:
        said = ", ".join(f"{name} has {size}" for name, size in sizes.items() if size != 1)
        raise ValueError(f"The rows do not match: {said}. Give as many of each, or one.")
    return max(sizes.values())


def units_asked(
    problem: Problem, asked: Asked, chosen: Chosen, points: int = 1, width: int = 1
) -> Units:
    """The units with their scenarios, for so many points. A time survived has ``width`` ages."""
    also_read = [*asked.also_read, *columns_read(chosen)]
    units, table = find_rows(problem, *asked[1:5], also_read)
    own = {AGE: _by_unit(AGE, _ages(problem, chosen, table), table)}
    if "given" in chosen:
        own["given"] = _by_unit("given", chosen["given"], table, width)
        if asked.average and np.ptp(own["given"], axis=0).any():
            raise ValueError("With average=True, given= is one time, for the whole population.")
    sizes = {"covariates=": len(table), **{f"{name}=": len(x) for name, x in own.items()}}
    if asked.paired:
        if asked.average:
            raise ValueError("paired=True answers for each row, so it takes no average=.")
        sizes["at="] = points
    if asked.waning:
        other = asked.waning[2]
        control, rows = find_rows(problem, other.covariates, *asked[2:4], other.path, also_read)
        sizes["versus="] = len(rows)
        if len(table) < len(rows):  # One unit is set against each of the others.
            units = control._replace(design=units.design.take(np.zeros(len(rows), int)))
            table = table.iloc[[0] * len(rows)]
    every = np.arange(size := _common_size(sizes))
    if len(table) < size:
        table, units = table.iloc[0 * every], units.repeated(size, asked.average)
    own = {name: values[every % len(values)] for name, values in own.items()}
    waning = asked.waning and Waning(*asked.waning[:2], control.design.take(every % len(rows)))
    scenario = Scenario(own.get("given"), _background(problem, chosen, table, own[AGE]), waning)
    return units._replace(scenario=scenario, paired=asked.paired).distinct()

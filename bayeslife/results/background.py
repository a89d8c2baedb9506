"""The population's mortality as users give it: a constant hazard, a law, or a life table."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column, name_rows
from bayeslife.data.tables import TableLike, as_frame, is_foreign_table
from bayeslife.errors import DataError, warn_outside
from bayeslife.laws.mortality import ByLaw, ByTable, Mortality
from bayeslife.laws.univariate import Law
from bayeslife.limits import check_size

Background: TypeAlias = float | Law | TableLike | None
AGE = "age"
_RATES, _CHANCES = ("hazard", "rate", "mx"), ("q", "qx")
_OLDEST, _DAILY = (85, 130), 0.004
"""The last age of a human life table, and a rate that only a daily one stays below."""
KINDS = (
    "background= needs one constant hazard; a law of positive times, with one value for each "
    "parameter; or a life table."
)


def is_table(background: Background) -> bool:
    return isinstance(background, pd.DataFrame | Mapping) or is_foreign_table(background)


def life_table_in(background: Background) -> pd.DataFrame:
    """The table, with any named index among its columns, as that of `life_table` is."""
    table = as_frame(background)
    return table.reset_index([x for x in table.index.names if x and x not in table] or [])


def _labels(column: pd.Series) -> pd.Series:
    """Labels by which a table and the covariates match, whether as numbers or as their text."""
    text = column.astype(object).map(lambda x: float(x) if isinstance(x, Real) else str(x).strip())
    numbers = pd.to_numeric(text, errors="coerce").astype(float)
    return text.astype(object).where(numbers.isna(), numbers)


def _strata(table: pd.DataFrame, units: pd.DataFrame, names: list[str]) -> list[np.ndarray]:
    """The stratum of each row of the table, and of each unit. One that no unit is in has -1."""
    if not names:
        return [np.zeros(len(x), int) for x in (table, units)]
    own, wanted = (
        pd.MultiIndex.from_arrays([_labels(x[n]) for n in names]) for x in (table, units)
    )
    if (absent := ~wanted.isin(own)).any():
        known = ", ".join(map(str, table[names].drop_duplicates().head(6).to_numpy().tolist()))
        raise DataError(
            f"The life table has no rows for the {' and '.join(names)} of the covariates' "
            f"{name_rows(units.index[absent])}, such as {units[names][absent].iloc[0].tolist()}. "
            f"It has {known}."
        )
    return [wanted.unique().get_indexer(x) for x in (own, wanted)]


def _rates(ages: np.ndarray, values: np.ndarray, are_chances: bool) -> pd.Series:
    """One stratum's hazards by age. A last band that nobody outlives has none that is finite."""
    ages, values = ages[order := np.argsort(ages)], values[order]
    if not are_chances:
        return pd.Series(values, ages)
    kept = np.arange(len(ages)) < len(ages) - (values[-1] == 1)
    if (values[kept] >= 1).any() or not kept.any():
        raise DataError(
            "A life table's chances of dying must be below 1, except at its last age. If they are "
            "per 1,000, divide them."
        )
    widths = np.diff(ages, append=2 * ages[-1] - ages[-2] if len(ages) > 1 else ages[0] + 1)
    return pd.Series(-np.log1p(-values[kept]) / widths[kept], ages[kept])


def _by_table(table: pd.DataFrame, units: pd.DataFrame, age: np.ndarray) -> ByTable:
    spelled = {str(name).lower(): name for name in table}
    measures = [name for name in (*_RATES, *_CHANCES) if name in spelled]
    if AGE not in spelled or not measures or not len(table):
        raise DataError(
            f"A life table needs rows with an {AGE!r}, and either a 'hazard' from that age on or "
            f"'q', the chance of dying before the next. It has: {', '.join(map(str, table))}."
        )
    ages, values = (Column.read(table[spelled[x]], x).amounts().values for x in (AGE, measures[0]))
    others = [name for key, name in spelled.items() if key not in (AGE, *measures)]
    strata, stratum = _strata(table, units, [name for name in others if name in units])
    if pd.MultiIndex.from_arrays([strata, ages])[strata >= 0].has_duplicates:
        apart = [str(x) for x in others if x not in units and 1 < table[x].nunique() < len(table)]
        advice = f"Give covariates= a value of {' and '.join(apart)}, or keep" if apart else "Keep"
        raise DataError(f"The life table has several rows for one age. {advice} one row for each.")
    parts = (strata == each for each in range(stratum.max() + 1))
    each = [_rates(ages[rows], values[rows], measures[0] in _CHANCES) for rows in parts]
    if (young := age < np.array([x.index[0] for x in each])[stratum]).any():
        raise DataError(
            f"The life table starts at age {each[stratum[young][0]].index[0]:g}, but a unit is "
            f"aged {age[young][0]:g} at time 0."
        )
    rates = pd.concat(each, axis=1).sort_index().ffill().fillna(0.0)
    check_size("ages of a life table", len(rates), "Merge short bands into longer ones.")
    if _OLDEST[0] <= (last := rates.index[-1]) <= _OLDEST[1] and rates.max(axis=None) < _DAILY:
        warn_outside(
            f"Even at age {last:g}, the life table's rates are below {_DAILY}. If they are per day "
            "and its ages in years, multiply them by 365.25."
        )
    return ByTable(rates.index.to_numpy(), rates.to_numpy().T, stratum, age)


def mortality_of(background: Background, units: pd.DataFrame, age: np.ndarray) -> Mortality:
    """The background of some units, which have these ages at time 0."""
    if is_table(background):
        return _by_table(life_table_in(background), units, age)
    if isinstance(background, Law) and not (background.shape or background.family.real_line):
        if (dead := background.logsf(age) == -np.inf).any():
            raise DataError(f"Under the background's law, nobody reaches age {age[dead][0]:g}.")
        return ByLaw(background, age)
    if isinstance(background, bool) or not (
        isinstance(background, Real) and 0 <= float(background) < np.inf
    ):
        raise ValueError(KINDS)
    return ByTable(
        np.zeros(1), np.full((1, 1), float(background)), np.zeros(len(age), int), 0 * age
    )

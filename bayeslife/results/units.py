"""The units about which a question is asked: new rows of covariates, or the sample's own."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from copy import copy
from functools import partial
from typing import NamedTuple, TypeAlias
from warnings import warn

import numpy as np
import pandas as pd

from bayeslife.data.tables import TableLike, as_frame
from bayeslife.errors import DataError, FitWarning, misspelt, unknown
from bayeslife.families.family import Family, accepts
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Regression
from bayeslife.results.new_groups import NewGroup, new_groups
from bayeslife.results.paths import Path, law_on_path
from bayeslife.results.questions import Values
from bayeslife.results.scenario import Scenario
from bayeslife.symbolic.expression import Value

NewUnits: TypeAlias = TableLike | Mapping[str, object] | pd.Series
"""The covariates of units to predict: a table, or one unit's values."""
_FEW = 3


class Units(NamedTuple):
    design: Design
    labels: pd.Index | None = None
    """The rows' labels, if each is to have its own answer."""
    shares: np.ndarray | None = None
    """The rows' shares, if they are to be averaged."""
    new: tuple[Group, ...] = ()
    """The effects over which each row is averaged, since it is in a new group."""
    scenario: Scenario = Scenario()
    paired: bool = False
    """Whether each row has one point of its own, and not every point."""

    def take(self, rows: np.ndarray) -> Units:
        return self._replace(
            design=self.design.take(rows),
            labels=None if self.labels is None else self.labels[rows],
            shares=None if self.shares is None else self.shares[rows],
            scenario=self.scenario.take(rows),
        )

    def repeated(self, size: int, average: bool) -> Units:
        """One unit as several, which each get an answer or are averaged."""
        many = self.take(np.zeros(size, int))
        if average:
            return many._replace(shares=np.ones(size))
        return many._replace(labels=pd.RangeIndex(size))

    def distinct(self) -> Units:
        """The units of an average without repeats, and with shares that add up to 1."""
        if self.shares is None:
            return self
        rows = np.flatnonzero(self.shares)
        columns = np.column_stack([0 * self.shares, *self.design.columns, *self.scenario.columns])
        _, first, which = np.unique(columns[rows], axis=0, return_index=True, return_inverse=True)
        shares = np.bincount(which.ravel(), self.shares[rows]) / self.shares.sum()
        return self.take(rows[first])._replace(shares=shares)


def covariate_table(covariates: NewUnits) -> pd.DataFrame:
    """A table, or one unit's values as a dict or a Series."""
    if isinstance(covariates, pd.Series):
        covariates = covariates.to_dict()
    one_row = isinstance(covariates, dict) and not any(map(np.ndim, covariates.values()))
    table = as_frame([covariates] if one_row else covariates)
    if not len(table):
        raise DataError("covariates= has no rows.")
    return table


def side_by_side(covariates: NewUnits, versus: NewUnits) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The two sides of a contrast. A single row is repeated, under the other side's labels."""
    first, second = covariate_table(covariates), covariate_table(versus)
    if len({len(first), len(second)} - {1}) > 1:
        raise ValueError(
            f"covariates= has {len(first)} rows and versus= has {len(second)}. Give as many of "
            "each, or one to compare all the others with."
        )
    labels = max(first, second, key=len).index
    first, second = (x.iloc[np.arange(len(labels)) % len(x)] for x in (first, second))
    return first.set_axis(labels), second.set_axis(labels)


def find_units(
    problem: Problem,
    covariates: NewUnits | None,
    average: bool = False,
    new_group: NewGroup = False,
    path: TableLike | None = None,
) -> Units:
    return find_rows(problem, covariates, average, new_group, path)[0].distinct()


def find_rows(
    problem: Problem,
    covariates: NewUnits | None,
    average: bool,
    new_group: NewGroup,
    path: TableLike | None,
    also_read: Collection[str] = (),
) -> tuple[Units, pd.DataFrame]:
    """The units, row for row with their covariates, of which others than the model read some."""
    regression = reading = problem.regression
    if new := new_groups(regression, new_group):
        # The levels of new groups are not read, so they may be any or none.
        reading = copy(regression)
        reading.unread = {group.effects for group in new}
        levels = {n: x for n, x in regression.design.levels.items() if n not in reading.unread}
        reading.design = regression.design._replace(levels=levels)
    units, table = _rows(problem, reading, covariates, average, path, also_read)
    return units._replace(new=new), table


def _rows(
    problem: Problem,
    regression: Regression,
    covariates: NewUnits | None,
    average: bool,
    steps: TableLike | None,
    also_read: Collection[str],
) -> tuple[Units, pd.DataFrame]:
    path = None if steps is None else Path.read(regression, steps)
    design_for = partial(path.design_for, regression) if path else regression.design_for
    planned, own = set(path.covariates if path else ()), regression.covariates
    table = pd.DataFrame(index=[0]) if covariates is None else covariate_table(covariates)
    counted, population = problem.data.count > 0, problem.data.population
    if covariates is None and not (average and path):
        if average and regression.formulas:
            design = regression.design._replace(past=None).take(counted)
            return Units(design, None, population[counted]), own[counted]
        if needed := ", ".join(str(x) for x in regression.variables if x not in planned):
            raise ValueError(
                f"This model has covariates; pass covariates= with {needed}, or average=True."
                + " In a contrast, versus= needs them too." * bool(path)
            )
        return Units(design_for(table)), table
    if not (regression.formulas or any(name in also_read for name in table)):
        raise ValueError("This model was fitted without covariates, so it takes none.")
    _warn_of_misspelling(regression, table)
    if not average:
        return Units(design_for(table), table.index), table
    if len(table) > 1 or set(regression.read_columns) <= {*table, *planned}:
        return Units(design_for(table), None, np.ones(len(table))), table
    for name in (name for name in table if name not in own and name not in also_read):
        raise DataError(unknown("covariate", str(name), list(own)))
    # One unit's values for some of the covariates are given to the whole sample.
    table = own[counted].assign(**{name: table[name].iloc[0] for name in table})
    return Units(design_for(table), None, population[counted]), table


def distinguishing_covariates(
    read: Collection[str], covariates: NewUnits | None, average: bool
) -> pd.DataFrame:
    """The few covariates that tell some units apart, if their rows have only numbers for labels."""
    if covariates is None or average:
        return pd.DataFrame()
    table = covariate_table(covariates)
    varying = [x for x in dict.fromkeys(read) if x in table and table[x].nunique() > 1]
    are_numbered = table.index.equals(pd.RangeIndex(len(table)))
    return table[varying if are_numbered and len(varying) <= _FEW else []]


def _warn_of_misspelling(regression: Regression, table: pd.DataFrame) -> None:
    """Warn of a name that is nearly a group's. That column is optional, so a slip is no error."""
    read = (group for group in regression.groups if group.effects not in regression.unread)
    absent = dict.fromkeys(x for group in read for x in group.columns if x not in table)
    for name, near in misspelt(absent, (x for x in table if x not in regression.covariates)):
        text = f"The covariates have {near!r}, not {name!r}, so this is a typical {name}."
        warn(text, FitWarning, stacklevel=2)


def mixture(design: Design, counts: np.ndarray) -> Units:
    """The distinct rows, with their shares, each as a unit that has no past."""
    return Units(design._replace(past=None), None, counts).distinct()


def of_laws(
    compute: Callable[[Law | PairLaw], np.ndarray],
    regression: Regression,
    centred: Values,
    design: Design,
    strict: bool = True,
    more: Mapping[str, Value] | None = None,
) -> np.ndarray:
    """A function of the rows' laws that does away with their last axis, the rows.

    Unless ``strict``, it is NaN where some row's parameters make no law. ``more`` are
    further offsets.
    """

    def check(params: Mapping[str, Value]) -> None:
        if strict:
            _refuse_overflow(regression, params)
            _refuse_invalid(regression, params)

    family: Family
    with np.errstate(all="ignore"):
        if design.later:
            family, params = law_on_path(regression, centred, design, more, check)
        else:
            family, params = regression.row_laws(centred, design, more)
            check(params)
    if strict or (valid := accepts(family, params)).all():
        return compute(family(**params))
    if not valid.any():
        return np.full(valid.shape[:-1], np.nan)
    full = {name: np.broadcast_to(np.asarray(value), valid.shape) for name, value in params.items()}
    law = family(**{name: np.where(valid, x, x[valid][0]) for name, x in full.items()})
    return np.where(valid.all(axis=-1), compute(law), np.nan)


def _refuse_overflow(regression: Regression, params: Mapping[str, Value]) -> None:
    for target in regression.formulas:
        domain = regression.family.parameter(target).domain
        if not np.all(np.asarray(domain.contains(params[target]))):
            raise DataError(
                f"These covariates are so far from the data that their effect on {target} is "
                "beyond the range of floats. Check their values and their units."
            )


def _refuse_invalid(regression: Regression, params: Mapping[str, Value]) -> None:
    if not regression.formulas or (valid := accepts(regression.family, params)).all():
        return
    moved = (name for name in regression.formulas if name not in regression.factors)
    said = (
        f"{x} = {np.broadcast_to(np.asarray(params[x]), valid.shape)[~valid][0]:.3g}" for x in moved
    )
    raise DataError(
        f"Some of these covariates give {', '.join(said) or 'parameters'}, for which "
        f"{regression.recentring.family.name} is no law: its hazard would be negative somewhere. "
        "The fit ensures a law only within the range of the data's covariates."
    )

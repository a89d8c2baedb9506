"""A planned course of the covariates, and the laws of units that follow it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from bayeslife.data.columns import Column
from bayeslife.data.tables import TableLike, as_frame
from bayeslife.errors import DataError, misspelt, warn_outside
from bayeslife.families.combinators.spliced import Spliced
from bayeslife.families.univariate import Member, Univariate
from bayeslife.likelihood.design import Design, check_clocks
from bayeslife.likelihood.regression import Regression
from bayeslife.likelihood.rows import moved_law
from bayeslife.likelihood.steps import Steps
from bayeslife.limits import check_size
from bayeslife.symbolic.expression import Value

_START = "start"


class Path(NamedTuple):
    """The start of each step, and its covariates."""

    starts: np.ndarray
    covariates: pd.DataFrame

    @classmethod
    def read(cls, regression: Regression, source: TableLike) -> Path:
        if regression.family.dimension > 1 or not regression.terms:
            raise ValueError("path= is for a model of single lifetimes that has a formula.")
        table, known = as_frame(source), regression.read_columns
        if _START not in table or not (names := [name for name in known if name in table]):
            raise DataError(
                f"path= needs a column {_START!r}, and the covariates that hold from then on, from "
                f"among {', '.join(known)}; got {', '.join(map(str, table))}."
            )
        unset = (name for name in known if name not in names)
        for name, near in misspelt(unset, (x for x in table if x not in (*known, _START))):
            warn_outside(f"The path has {near!r}, not {name!r}, so it does not set that.")
        starts = Column.read(table[_START], _START).amounts()
        starts.refuse(
            pd.Index(starts.values).duplicated(), "is repeated", "Give one row for each step."
        )
        if starts.values.min() > 0:
            raise DataError(
                f"A path must start at 0, since a unit's past matters; got {starts.values.min():g}."
            )
        order = np.argsort(starts.values)
        steps = table[names].iloc[order]
        changed = np.append(True, (steps.to_numpy()[1:] != steps.to_numpy()[:-1]).any(axis=1))
        check_size("steps of a path", changed.sum(), "Merge short steps into longer ones.")
        return cls(starts.values[order][changed], steps[changed])

    def design_for(self, regression: Regression, table: pd.DataFrame) -> Design:
        """The design of units on this path, whose other covariates are in the table."""
        size, steps = len(table), np.arange(len(self.starts))
        others = table.drop(columns=self.covariates.columns, errors="ignore")
        parts = (
            others.iloc[np.tile(np.arange(size), len(steps))],
            self.covariates.iloc[steps.repeat(size)],
        )
        whole = regression.design_for(pd.concat([x.reset_index(drop=True) for x in parts], axis=1))
        first, *later = (whole.take(slice(k * size, (k + 1) * size)) for k in steps)
        for name in (name for name in first.loadings if name in regression.unread):
            if any((each.loadings[name] != first.loadings[name]).any() for each in later):
                raise ValueError("new_group= cannot follow a path of a random slope's covariate.")
        return first._replace(later=tuple(zip(self.starts[1:], later, strict=True)))


def law_on_path(
    regression: Regression,
    values: Mapping[str, Value],
    design: Design,
    more: Mapping[str, Value] | None,
    check: Callable[[Mapping[str, Value]], None],
) -> Member:
    """The family and parameters of a design with later steps. ``check`` sees each step's own."""
    starts, designs = zip((0.0, design), *design.later, strict=True)
    common = regression.common_params(values)
    steps = [regression.offsets(values, each, more) for each in designs]
    check_clocks(regression.clocks, regression.clocks)
    offsets = {
        x: np.stack(np.broadcast_arrays(*(s[x] for s in steps)), -1) for x in regression.clocks
    }
    previous = np.maximum(np.arange(len(starts)) - 1, 0)
    carried = Steps(previous, np.array(starts), len(starts)).carried(offsets)
    laws = [
        moved_law(regression.family, common, own | {name: x[..., k] for name, x in carried.items()})
        for k, own in enumerate(steps)
    ]
    for _, params in laws:
        check(params)
    family = Spliced(cast(Univariate, laws[0][0]), len(laws), [*regression.formulas, *carried])
    return family, family.joined(starts[1:], [params for _, params in laws])

"""A likelihood whose parameters are not computed from covariates, but looked up by their levels."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayeslife.data.covariates import level_codes
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.families.family import Family
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Regression
from bayeslife.likelihood.rows import row_loglik
from bayeslife.symbolic.backends.arrays import evaluate
from bayeslife.symbolic.expression import Value

DRAW = "draw"
"""The key, among the values, of the number of the draw to look up."""
_CELL = "cell"


class Lookup(Regression):
    """Parameters in tables, by draw and by each of ``levels``. A constant axis has length 1."""

    def __init__(
        self,
        family: Family,
        tables: Mapping[str, np.ndarray],
        levels: Mapping[str, pd.Index],
        covariates: pd.DataFrame,
        data: Observations,
    ) -> None:
        super().__init__(family, None, None, data)
        self.tables, self.levels = tables, levels
        self.formulas = dict.fromkeys(tables, " * ".join(levels))
        self.design = self.design_for(covariates)
        self.covariates = covariates[list(levels)].reset_index(drop=True)

    @property
    def variables(self) -> list[str]:
        return list(self.levels)

    def design_for(self, table: pd.DataFrame) -> Design:
        if missing := [name for name in self.levels if name not in table]:
            raise DataError(
                f"{', '.join(self.tables)} varies with {', '.join(missing)}. Name a level of each "
                "in covariates=; to predict for a unit at random, pass average=True."
            )
        codes = tuple(level_codes(table[name], levels) for name, levels in self.levels.items())
        return Design(
            {}, {_CELL: np.ravel_multi_index(codes, [*map(len, self.levels.values())])}, {}
        )

    def offsets(
        self, values: Mapping[str, Value], design: Design, more: object = None
    ) -> dict[str, np.ndarray]:
        """The looked-up values themselves, by which rows can be put in order."""
        draw = np.asarray(values[DRAW])[..., None]
        cells = np.unravel_index(design.levels[_CELL], [*map(len, self.levels.values())])
        return {
            name: table[draw, *map(np.mod, cells, table.shape[1:])]
            for name, table in self.tables.items()
        }

    def row_laws(
        self, values: Mapping[str, Value], design: Design, more: object = None
    ) -> tuple[Family, dict[str, Value]]:
        return self.family, {**self.common_params(values), **self.offsets(values, design)}


class LookupProblem(Problem):
    """A problem with looked-up parameters. Its `names` are those that all rows share.

    ``arrays`` has the others by draw, each with the dimensions that its user gave it.
    """

    regression: Lookup

    def __init__(
        self,
        lookup: Lookup,
        data: Observations,
        fixed: Mapping[str, float],
        arrays: Mapping[str, np.ndarray],
    ) -> None:
        super().__init__(data, lookup.family, fixed, adapt=False)
        self.regression, self.arrays, self.effort = lookup, arrays, 0
        self.names = tuple(name for name in self.names if name not in lookup.tables)

    def reported(self, values: Mapping[str, Value]) -> dict[str, np.ndarray]:
        shared = {name: np.asarray(values[name])[()] for name in self.names}
        return shared | {name: x[np.asarray(values[DRAW])] for name, x in self.arrays.items()}

    def pointwise(self, values: Mapping[str, Value]) -> np.ndarray:
        layout, table = self.table
        _, params = self.regression.row_laws(values, self.regression.design)
        program = self.family.program(row_loglik, len(layout.columns), layout)
        return evaluate(program, *(table[name] for name in layout.columns), *params.values())

    def total(self, values: Mapping[str, Value]) -> np.ndarray:
        return self.pointwise(values).sum(axis=-1)

"""How covariates move a family's law: on time, on the hazard, or through a parameter's link."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayeslife.errors import DataError, unknown
from bayeslife.families.accelerated import Accelerated, AcceleratedPair
from bayeslife.families.base import Family
from bayeslife.families.blocks import Powered
from bayeslife.likelihood.terms import Terms, refuse_unseen
from bayeslife.symbolic.expression import Value

Formula = str | Mapping[str, str] | None


class Group(NamedTuple):
    """A random intercept: one effect on ``target`` for each level of ``variable``."""

    target: str
    variable: str
    levels: pd.Index

    @property
    def effects(self) -> str:
        return f"{self.target}.{self.variable}_effect"

    @property
    def deviation(self) -> str:
        return f"{self.target}.{self.variable}_sd"


class Design(NamedTuple):
    """Covariates as numbers: a matrix for each target, and each row's level of each group."""

    matrices: dict[str, np.ndarray]
    levels: dict[str, np.ndarray]

    def take(self, rows: Any) -> Design:
        return Design(*({name: array[rows] for name, array in part.items()} for part in self))


class Regression:
    """The formulas of a model. Without any, it leaves the family as it is."""

    def __init__(self, family: Family, formula: Formula, covariates: Any, rows: int) -> None:
        self.formulas = {"time": formula} if isinstance(formula, str) else dict(formula or {})
        if bool(self.formulas) != (covariates is not None):
            raise ValueError("formula= and covariates= go together: give both or neither.")
        table = pd.DataFrame(covariates if self.formulas else None)
        if self.formulas and len(table) != rows:
            raise DataError(
                f"The covariates have {len(table)} rows but the data have {rows}. "
                "The lengths must agree: give one row of covariates for each."
            )
        targets = ["time", *(["hazard"] if family.dimension == 1 else []), *family.names]
        for target in self.formulas:
            if target not in targets:
                raise ValueError(unknown(f"formula target of {family.name}", target, targets))
        self.terms = {target: Terms(text, table) for target, text in self.formulas.items()}
        used = [name for terms in self.terms.values() for name in terms.variables]
        self.covariates = table[list(dict.fromkeys(used))].copy() if used else pd.DataFrame()
        self.coefficients = {
            target: [f"{target}.{label}" for label in terms.labels]
            for target, terms in self.terms.items()
        }
        self.groups = [
            Group(target, variable, pd.Index(table[variable].unique().tolist()).sort_values())
            for target, terms in self.terms.items()
            for variable in terms.groups
        ]
        self.design = Design(
            {target: terms.matrix for target, terms in self.terms.items()}, self._levels(table)
        )
        self.wrap(family)

    def wrap(self, family: Any) -> None:
        self.family: Any = family
        """The family of a single row, with ``hazard`` and ``time`` factors where they are used."""
        if "hazard" in self.formulas:
            self.family = Powered(self.family, "min", name="hazard")
        if "time" in self.formulas:
            self.family = (Accelerated if family.dimension == 1 else AcceleratedPair)(self.family)
        self.factors = {name: 1.0 for name in self.family.names if name not in family.names}

    @property
    def names(self) -> list[str]:
        return [name for names in self.coefficients.values() for name in names]

    def take(self, rows: np.ndarray) -> Regression:
        part = copy(self)
        part.design = self.design.take(rows)
        return part

    def _levels(self, table: pd.DataFrame) -> dict[str, np.ndarray]:
        present = [group for group in self.groups if group.variable in table]
        for group in present:
            refuse_unseen(table[group.variable], group.levels)
        return {group.effects: group.levels.get_indexer(table[group.variable]) for group in present}

    def design_for(self, table: pd.DataFrame) -> Design:
        """The design of new rows. A group whose column is left out has no effect."""
        matrices = {target: terms.matrix_for(table) for target, terms in self.terms.items()}
        return Design(matrices, self._levels(table))

    def offsets(self, values: Mapping[str, Value], design: Design) -> dict[str, Value]:
        """Each target's linear predictor, with the rows as the last axis."""
        offsets = {}
        for target, names in self.coefficients.items():
            slopes = np.broadcast_arrays(*(values[name] for name in names))
            matrix = design.matrices[target]
            offsets[target] = np.stack(slopes, -1) @ matrix.T if names else np.zeros(len(matrix))
        for group in self.groups:
            if group.effects in design.levels and group.effects in values:
                effects = values[group.effects][..., design.levels[group.effects]]
                offsets[group.target] = offsets[group.target] + effects
        return offsets

    def row_params(self, values: Mapping[str, Value], design: Design) -> dict[str, Value]:
        """The parameters of `family` for each row of ``design``, as the last axis."""
        params = self.family.own({**self.factors, **values})
        by_row = {name: np.asarray(value)[..., None] for name, value in params.items()}
        return shifted(self.family, by_row, self.offsets(values, design))


def shifted(
    family: Family, params: dict[str, Value], offsets: Mapping[str, Value]
) -> dict[str, Value]:
    """``params``, with some of them moved along their links."""
    return params | {
        name: family.parameter(name).domain.shifted(params[name], offset)
        for name, offset in offsets.items()
    }

"""One formula's design matrix, built by `formulae` from a closed list of functions."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.errors import DataError, FitWarning, unknown

_MATHS = {
    name: getattr(np, name)
    for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "square")
}
_CATEGORICAL = ("C", "T", "S", "factor")
_TRANSFORMS = (*_CATEGORICAL, "I", "center", "scale", "standardize", "poly", "bs")
_FUNCTIONS = (*_TRANSFORMS, *_MATHS, *(f"np.{name}" for name in _MATHS))


class Terms:
    """The columns that a formula makes from covariates, and its ``(1 | group)`` factors."""

    def __init__(self, formula: str, covariates: pd.DataFrame) -> None:
        from formulae import design_matrices
        from formulae.environment import Environment
        from formulae.transforms import TRANSFORMS

        syntax = _Syntax(formula)
        self.groups, self.variables = syntax.groups, list(dict.fromkeys(syntax.variables))
        table = _select(covariates, self.variables)
        self._levels = {
            name: set(table[name])
            for name in self.variables
            if name in syntax.categorical or not pd.api.types.is_numeric_dtype(table[name])
        }
        self._fixed_variables = list(dict.fromkeys(syntax.fixed_variables))
        for name in self._levels.keys() & self._fixed_variables:
            _warn_of_typos(table[name])
        # The formula sees these names and nothing of the caller's.
        scope = Environment(
            [{**_MATHS, "np": SimpleNamespace(**_MATHS), "factor": TRANSFORMS["C"]}]
        )
        try:
            with np.errstate(all="ignore"):
                design = design_matrices(formula, table, na_action="pass", env=scope)
        except Exception as error:
            raise DataError(f"The formula {formula!r} cannot be evaluated: {error}") from error
        if design.common is None or "Intercept" not in design.common.terms:
            raise ValueError(
                f"The formula {formula!r} drops the intercept, whose part the family's own "
                "parameters play. Leave it in, and hold a parameter with fixed= instead."
            )
        self._common = design.common
        frame = design.common.as_dataframe()
        self._kept = np.flatnonzero(frame.columns != "Intercept")
        self.labels = [str(label) for label in frame.columns[self._kept]]
        self.matrix = self._checked(design.common, table)
        _refuse_collinear(self.matrix, self.labels)

    def matrix_for(self, covariates: pd.DataFrame) -> np.ndarray:
        """The same columns for new rows, with the levels and transforms of the first."""
        if not self.labels:
            return np.empty((len(covariates), 0))
        table = _select(covariates, self._fixed_variables)
        for name in table:
            if name in self._levels:
                refuse_unseen(table[name], self._levels[name])
            elif not pd.api.types.is_numeric_dtype(table[name]):
                raise DataError(f"Covariate {name!r} was numeric in the fit; give it numbers.")
        with np.errstate(all="ignore"):
            return self._checked(self._common.evaluate_new_data(table), table)

    def _checked(self, design: Any, table: pd.DataFrame) -> np.ndarray:
        matrix = np.asarray(design.design_matrix, dtype=float).T[self._kept].T
        for label, column in zip(self.labels, matrix.T, strict=True):
            if (bad := ~np.isfinite(column)).any():
                raise DataError(
                    f"The term {label!r} is not finite in {name_rows(table.index[bad])}. "
                    "Correct those values, or use another transform."
                )
        return matrix


def _warn_of_typos(column: pd.Series) -> None:
    counts = column.value_counts()
    spelling = counts.index.astype(str).str.casefold().str.strip(" .")
    if suspects := counts.index[spelling.duplicated() | (counts == 1)].tolist():
        warn(
            f"Covariate {column.name!r} has levels that occur only once, or differ from "
            "another only "
            f"in case or spacing: {', '.join(map(repr, suspects[:5]))}. Each gets its own effect; "
            "check for typing errors.",
            FitWarning,
            stacklevel=6,
        )


def refuse_unseen(column: pd.Series, levels: Any) -> None:
    if (unseen := ~column.isin(list(levels))).any():
        where = name_rows(column.index[unseen], column[unseen].tolist())
        raise DataError(
            f"Covariate {column.name!r} has a level that the fit has not seen, in {where}. "
            f"The known levels are: {', '.join(sorted(map(str, levels)))}."
        )


def _select(covariates: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    table = {}
    for name in names:
        if name not in covariates.columns:
            raise DataError(unknown("covariate", name, map(str, covariates.columns)))
        column = covariates[name]
        if column.ndim > 1:
            raise DataError(f"Several covariates are called {name!r}. Rename all but one.")
        if (missing := column.isna()).any():
            raise DataError(
                f"Covariate {name!r} is missing in {name_rows(column.index[missing])}. Fill the "
                "values in, or remove those rows from both the data and the covariates."
            )
        if isinstance(column.dtype, pd.CategoricalDtype):
            # The user's order of levels names the baseline.
            column = column.cat.remove_unused_categories().cat.as_ordered()
        elif column.dtype.kind in "biuf":
            column = column.astype(float if column.dtype.kind == "f" else "int64")
        else:
            column = column.astype(str).astype(object)
        table[name] = column
    return pd.DataFrame(table, index=covariates.index)


def _refuse_collinear(matrix: np.ndarray, labels: list[str]) -> None:
    for label, column in zip(labels, matrix.T, strict=True):
        if np.ptp(column) == 0:
            raise DataError(
                f"The term {label!r} is constant, so it is collinear with the intercept. Remove it."
            )
    if len(labels) > 1:
        values, vectors = np.linalg.eigh(np.corrcoef(matrix, rowvar=False))
        if values[0] < 1e-12:
            involved = [
                repr(n) for n, v in zip(labels, vectors[:, 0], strict=True) if abs(v) > 1e-4
            ]
            raise DataError(
                f"The terms {', '.join(involved)} are collinear, so their effects cannot be told "
                "apart. Remove one of them."
            )


class _Syntax:
    """A walk over the parsed formula that refuses all but columns and the listed functions."""

    def __init__(self, formula: str) -> None:
        from formulae.parser import Parser
        from formulae.scanner import Scanner

        self.formula = formula
        self.fixed_variables: list[str] = []
        self.categorical: set[str] = set()
        self.groups: list[str] = []
        try:
            parser = Parser(Scanner(formula).scan())
            tree = parser.parse()
            if not parser.at_end():
                raise ValueError(f"unexpected {parser.peek().lexeme!r}")
        except Exception as error:
            raise ValueError(f"The formula {formula!r} cannot be read: {error}") from error
        self._visit(tree)

    @property
    def variables(self) -> list[str]:
        return [*self.fixed_variables, *self.groups]

    def _refuse(self, reason: str) -> None:
        raise ValueError(f"The formula {self.formula!r} cannot be used: {reason}")

    @staticmethod
    def _column(node: Any) -> str | None:
        kind = type(node).__name__
        if kind == "QuotedName":
            return node.expression.lexeme[1:-1]
        return node.name.lexeme if kind == "Variable" else None

    def _visit(self, node: Any) -> None:
        kind = type(node).__name__
        if (column := self._column(node)) is not None:
            self.fixed_variables.append(column)
        elif kind == "Binary":
            self._visit_binary(node)
        elif kind == "Call":
            self._visit_call(node)
        elif kind != "Literal":
            self._visit(
                getattr(node, {"Unary": "right", "Assign": "value"}.get(kind, "expression"))
            )

    def _visit_binary(self, node: Any) -> None:
        operator = node.operator.kind
        if operator == "TILDE":
            self._refuse("give only the right-hand side, such as 'age + sex'.")
        if operator == "PIPE":
            group = self._column(node.right)
            if group is None or getattr(node.left, "value", None) != 1:
                self._refuse("the only random effect is an intercept, written (1 | group).")
            self.groups.append(str(group))
            return
        before = len(self.fixed_variables)
        self._visit(node.left)
        if operator == "STAR_STAR" and len(self.fixed_variables) == before:
            self._refuse("only a covariate may be raised to a power.")
        self._visit(node.right)

    def _visit_call(self, node: Any) -> None:
        name = self._column(node.callee)
        if name not in _FUNCTIONS:
            self._refuse(
                f"{name!r} is not among the allowed functions, "
                f"{', '.join((*_TRANSFORMS, *_MATHS))}. "
                "Add the transformed values as a column instead."
            )
        if name in _CATEGORICAL and node.args and (column := self._column(node.args[0])):
            self.categorical.add(column)
        for argument in node.args:
            self._visit(argument)

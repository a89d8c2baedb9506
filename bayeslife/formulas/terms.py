"""One formula's columns."""

from __future__ import annotations

from functools import reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.data.columns import name_rows
from bayeslife.data.covariates import Covariates, level_codes
from bayeslife.errors import DataError
from bayeslife.formulas import functions
from bayeslife.formulas.algebra import FRAILTY, NOT_TERMS, SEEN, Expansion, Term, codings
from bayeslife.formulas.evaluation import Evaluator, is_number
from bayeslife.formulas.functions import Category
from bayeslife.formulas.syntax import PYTHON, Call, Grammar, Name, Node, parse, spell, walk

_CALLABLE = {"", FRAILTY, SEEN, *functions.NAMES, *(f"np.{name}" for name in functions.MATHS)}
_MANY_ROWS, _WELL_APART = 10_000, 1e-3
"""On many rows, Cholesky is used if no eigenvalue of the correlations is below `_WELL_APART`,
which loses three digits at most."""
_RESOLVED = 1e-12
"""The part of a column that no other explains must pass this share of its size, or is rounding."""
_INVOLVED = 1e-6
"""A column with a smaller part than this in a linear dependence is there by rounding."""


class Terms:
    """The columns that a formula makes from covariates, and its group terms.

    ``weights`` are the rows' counts. The attribute ``concerns`` lists likely mistakes. ``tree``
    is a part of the formula, to be read in place of the whole.
    """

    def __init__(
        self,
        formula: str,
        covariates: Covariates,
        weights: np.ndarray,
        grammar: Grammar = PYTHON,
        tree: Node | None = None,
    ) -> None:
        tree = tree or parse(formula, grammar)
        expansion = Expansion(formula, tree)
        calls = [node for node in walk(tree) if isinstance(node, Call)]
        if any(x.function == FRAILTY for call in calls for x in _calls_within(call)):
            expansion.refuse("a frailty is added by itself, as in x + frailty(group).")
        inner = (x for call in calls if call.function != FRAILTY for x in _calls_within(call))
        if any(x.function == SEEN for x in inner):
            expansion.refuse(NOT_TERMS[SEEN])
        for call in calls:
            if call.function not in _CALLABLE:
                expansion.refuse(
                    f"{call.function!r} is not among the allowed functions, "
                    f"{', '.join(functions.NAMES)}. Add the transformed values as a column instead."
                )
        self.formula, self.groups, self.concerns = formula, expansion.groups, expansion.concerns
        self._factors = list(dict.fromkeys(factor for term in expansion.terms for factor in term))
        self.variables = _variables(*self._factors)
        self._evaluator = Evaluator()
        table = covariates.select(self.variables)
        values = self._values(table, weights)
        self._levels = {
            factor: _levels_of(factor, value, table, weights)
            for factor, value in values.items()
            if isinstance(value, Category)
        }
        for factor, levels in self._levels.items():
            if len(levels) == 1:
                self.concerns.append(
                    f"The term {spell(factor)!r} has only the level {levels.tolist()[0]!r}, so it "
                    "has no effect to estimate."
                )
            elif isinstance(own := next(iter(getattr(factor, "arguments", [])), factor), Name):
                self.concerns += covariates.doubts(own.name, weights, own is not factor)
        self._refuse_too_many(expansion.terms, values, weights)
        self._blocks = codings(expansion.terms, set(self._levels))
        self.matrix, self.labels = self._columns(values, table.index, weights > 0)
        self._meanings = {
            (factor, full): _meanings(factor, values[factor], self._levels.get(factor), full)
            for block in self._blocks
            for factor, full in block.items()
        }
        if len(set(self.labels)) < len(self.labels):
            twice = next(label for label in self.labels if self.labels.count(label) > 1)
            raise DataError(f"Two terms are both called {twice!r}. Rename a column or a level.")
        self.varying = [
            Terms(formula, covariates, weights, grammar, term.slopes) if term.slopes else None
            for term in self.groups
        ]
        """The columns of each group term's random slopes, if it has any."""
        for term, own in zip(self.groups, self.varying, strict=True):
            if own and (own.groups or (own._levels and not term.has_intercept)):
                expansion.refuse("write a factor's random slopes as (1 + factor | group).")
            self.variables += [x for x in (own.variables if own else ()) if x not in self.variables]

    @property
    def meanings(self) -> list[str | None]:
        """What each column's coefficient compares, in words; None for a part of a basis."""
        meanings: list[str | None] = []
        for block in self._blocks:
            # A term within an interaction holds only where its partners vanish.
            larger = (other for other in self._blocks if other.keys() > block.keys())
            partners = dict.fromkeys(f for other in larger for f in other if f not in block)
            where = "".join(
                f", at the baseline of {spell(f)}" if f in self._levels else f", at {spell(f)} = 0"
                for f in partners
            )
            for parts in product(*(self._meanings[factor, full] for factor, full in block.items())):
                meanings.append(None if None in parts else " × ".join(map(str, parts)) + where)
        return meanings

    @property
    def variables_by_column(self) -> list[list[str]]:
        return [
            _variables(*block)
            for block in self._blocks
            for _ in product(*(self._meanings[factor, full] for factor, full in block.items()))
        ]

    @property
    def are_levels(self) -> list[bool]:
        """Whether each column is that of one level of a factor, whose rows have a 1 in it."""
        return [
            len(block) == 1 and block.keys() <= self._levels.keys()
            for block in self._blocks
            for _ in product(*(self._meanings[factor, full] for factor, full in block.items()))
        ]

    def matrix_for(self, table: pd.DataFrame) -> np.ndarray:
        """The formula's columns for new rows, with the levels and transforms of the fit."""
        return self._columns(self._values(table), table.index, np.full(len(table), True))[0]

    def _values(self, table: pd.DataFrame, weights: np.ndarray | None = None) -> dict[Node, Any]:
        values = {}
        for factor in self._factors:
            try:
                with np.errstate(all="ignore"):
                    value = self._evaluator.value(factor, table, weights)
            except (ValueError, TypeError, OverflowError) as error:
                raise self._unusable(error) from error
            values[factor] = value if is_number(value) else functions.CATEGORICAL["C"](value)
            if np.shape(getattr(values[factor], "values", value))[:1] != (len(table),):
                raise DataError(f"The term {spell(factor)!r} is constant. Remove it.")
        return values

    def _refuse_too_many(
        self, terms: list[Term], values: dict[Node, Any], weights: np.ndarray
    ) -> None:
        """Refuse more columns than the data can support, before making any."""
        room = functions.most_columns(len(weights), int(np.count_nonzero(weights)))
        sizes = {
            f: len(self._levels[f]) if f in self._levels else np.size(x[0])
            for f, x in values.items()
        }
        for term in terms:
            if (cells := prod(sizes[factor] for factor in term)) > room + 1:
                raise DataError(
                    f"The term {':'.join(map(spell, term))!r} has {cells:,} levels, but these data "
                    f"can carry at most {room:,} terms. Merge levels, leave it out, or give it "
                    "a random intercept, (1 | group)."
                )
        blocks = codings(terms, set(self._levels))
        widths = (
            prod(sizes[f] - (f in self._levels and not full) for f, full in b.items())
            for b in blocks
        )
        if (count := sum(widths)) > room:
            raise DataError(
                f"With their levels, the formula {self.formula!r} makes {count:,} terms, but these "
                f"data can carry at most {room:,}. Leave some out."
            )

    def _unusable(self, error: Exception) -> DataError:
        return DataError(f"The formula {self.formula!r} cannot be evaluated: {error}.")

    def _factor_columns(
        self, factor: Node, value: Any, full: bool, rows: pd.Index, counted: np.ndarray
    ) -> tuple[np.ndarray, list[str]]:
        name = spell(factor)
        if not isinstance(value, Category):
            matrix = np.asarray(value, dtype=float).reshape(len(rows), -1)
            width = matrix.shape[1]
            return matrix, [name] if width == 1 else [f"{name}[{i}]" for i in range(width)]
        levels = self._levels[factor]
        try:
            contrasts, names = value.contrasts(levels, full)
        except ValueError as error:
            raise self._unusable(error) from error
        column = pd.Series(np.asarray(value.values), rows, name=name)
        return contrasts[level_codes(column, levels, counted)], [f"{name}[{n}]" for n in names]

    def _columns(
        self, values: dict[Node, Any], rows: pd.Index, counted: np.ndarray
    ) -> tuple[np.ndarray, list[str]]:
        columns: list[np.ndarray] = []
        labels: list[str] = []
        for block in self._blocks:
            matrices, names = zip(
                *(
                    self._factor_columns(f, values[f], full, rows, counted)
                    for f, full in block.items()
                ),
                strict=True,
            )
            labels += map(":".join, product(*names))
            with np.errstate(all="ignore"):
                columns += (reduce(np.multiply, some) for some in product(*(m.T for m in matrices)))
        for label, column in zip(labels, columns, strict=True):
            if (bad := ~np.isfinite(column)).any():
                raise DataError(
                    f"The term {label!r} is not finite in {name_rows(rows[bad])}. "
                    "Correct those values, or use another transform."
                )
        return np.reshape(columns, (len(labels), len(rows))).T, labels


def columns_read(formula: str, tree: Node | None = None) -> list[str]:
    """The covariates that a formula's terms and group terms read; or those of a ``tree`` in it."""
    expansion = Expansion(formula, tree or parse(formula))
    names = _variables(*(factor for term in expansion.terms for factor in term))
    for term in expansion.groups:
        names += [*term.columns, *(columns_read(formula, term.slopes) if term.slopes else ())]
    return names


def _meanings(factor: Node, value: Any, levels: pd.Index | None, full: bool) -> list[str | None]:
    if levels is None:
        width = np.size(value[0])
        return [f"{spell(factor)}: per unit"] if width == 1 else [None] * width
    while (
        isinstance(factor, Call) and factor.function in functions.CATEGORICAL and factor.arguments
    ):
        factor = factor.arguments[0]
    name = spell(factor)
    contrasts, names = value.contrasts(levels, full)
    if full:
        return [f"{name}: {level}" for level in names]
    baseline = "the levels' mean" if value.sum_to_zero else levels[~contrasts.any(axis=1)][0]
    return [f"{name}: {level} against {baseline}" for level in names]


def _calls_within(call: Call) -> list[Call]:
    return [node for node in walk(call) if isinstance(node, Call) and node is not call]


def _variables(*factors: Node) -> list[str]:
    nodes = (node for factor in factors for node in walk(factor))
    return list(dict.fromkeys(node.name for node in nodes if isinstance(node, Name)))


def _levels_of(
    factor: Node, category: Category, table: pd.DataFrame, weights: np.ndarray
) -> pd.Index:
    """The levels that some unit has: in the order given, a categorical's own, or else sorted."""
    levels = pd.Categorical(category.values[weights > 0]).remove_unused_categories().categories
    if category.levels is not None:
        if len(category.levels) != len(levels) or set(category.levels) != set(levels):
            raise DataError(
                f"The levels in {spell(factor)} must be those of the data, {list(levels)}."
            )
        return pd.Index(category.levels)
    whole = all(table[name].dtype.kind == "i" for name in _variables(factor))
    if whole and levels.dtype.kind == "f" and (levels % 1 == 0).all():
        return levels.astype("int64")
    return levels


def _triangular(columns: np.ndarray) -> np.ndarray:
    """The R of a QR decomposition. Cholesky's way is quicker, but squares any ill condition."""
    products = columns.T @ columns
    if len(columns) > _MANY_ROWS and (lengths := np.sqrt(np.diag(products))).all():
        least = np.linalg.eigvalsh(products / np.outer(lengths, lengths)).min(initial=1)
        if least > _WELL_APART:
            return np.linalg.cholesky(products).T
    return np.linalg.qr(columns, mode="r")


def covariance_root(matrix: np.ndarray, weights: np.ndarray, labels: list[str]) -> np.ndarray:
    """The triangular R whose ``R'R`` is the columns' covariance; refuses collinear columns."""
    shares = weights / weights.sum()
    counted, tiny = matrix if weights.all() else matrix[weights > 0], np.finfo(float).tiny
    sizes = np.maximum(counted.max(axis=0, initial=tiny), -counted.min(axis=0, initial=0))
    scaled = matrix - shares @ matrix
    scaled /= sizes
    scaled *= np.sqrt(shares)[:, None]
    root = np.zeros((len(labels), len(labels)))
    root[: len(matrix)] = _triangular(scaled)
    for j, label in enumerate(labels):
        if np.linalg.norm(root[:, j]) < _RESOLVED:
            raise DataError(
                f"The term {label!r} is constant, so it is collinear with the intercept. Remove it."
            )
        # The combination of earlier columns that comes nearest to this one.
        weight = np.abs(np.append(np.linalg.solve(root[:j, :j], root[:j, j]), 1.0))
        if abs(root[j, j]) < _RESOLVED * weight.sum():
            parts = weight * np.linalg.norm(root[:, : j + 1], axis=0)
            involved = [repr(labels[i]) for i in np.flatnonzero(parts > _INVOLVED * parts[-1])]
            raise DataError(
                f"The terms {', '.join(involved)} are collinear, so their effects cannot be told "
                "apart. Remove one of them; for powers of a covariate far from 0, use poly()."
            )
    return root * np.sign(np.diag(root))[:, None] * sizes

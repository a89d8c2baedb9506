"""The rows' log-likelihoods on NumPy, in batches that each run one formula."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.families.family import Family
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.regression import Regression
from bayeslife.likelihood.rows import shifted_loglik
from bayeslife.schemes.layout import EXACT, RIGHT, Layout, Table
from bayeslife.schemes.registry import scheme_of
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Value
from bayeslife.symbolic.recording import Recordable

COMPILED_ROWS = 4000
"""The fewest rows worth compiling for: on fewer, NumPy ends a fit before a compiler would."""
BATCH_ROWS = 8192
"""The rows in a batch, which times a stencil's points stay in the processor's cache."""


class RowBatch(NamedTuple):
    """Rows of one kind, so that NumPy evaluates one formula on all of them."""

    rows: np.ndarray
    family: Family
    layout: Layout
    columns: list[np.ndarray]
    units: np.ndarray
    design: Design
    often: bool
    native: bool

    def run(
        self, formula: Recordable, params: Sequence[Value], offsets: Mapping[str, Value]
    ) -> tuple[np.ndarray, ...]:
        """The outputs of a formula that takes the arguments of `shifted_loglik`."""
        by_row = *self.columns, *offsets.values()
        program = self.family.program(formula, len(by_row), self.layout, tuple(offsets))
        return evaluate_all(program, *by_row, *params, often=self.often, native=self.native)

    def loglik(self, params: Sequence[Value], offsets: Mapping[str, Value]) -> np.ndarray:
        """The log-likelihood of one unit in each row."""
        return self.run(shifted_loglik, params, offsets)[0]


class RowLikelihood:
    """Observations under a regression, given any groups' effects. ``effort`` is a `Problem`'s."""

    is_repeated = False
    """Whether one evaluation of the likelihood takes each row at all of an integral's nodes."""

    def __init__(self, data: Observations, regression: Regression, effort: int) -> None:
        self.data, self.regression, self.effort = data, regression, effort

    def on(self, data: Observations, rows: np.ndarray | None = None) -> RowLikelihood:
        regression = self.regression if rows is None else self.regression.take(rows)
        return RowLikelihood(data, regression, self.effort)

    @property
    def family(self) -> Family:
        return self.regression.recentring.family

    @cached_property
    def table(self) -> tuple[Layout, Table]:
        return scheme_of(self.data).tabulate(self.family.real_line, self.family.structure.causes)

    @property
    def counts_failures(self) -> bool:
        """Whether each row is a log hazard, if it failed, less a cumulative hazard."""
        layout = self.table[0]
        plain = not any("log_observed" in vars(part) for part in layout.schemes)
        return plain and set(layout.codes) <= {EXACT, RIGHT} and "until" not in layout.truncation

    @cached_property
    def batches(self) -> list[RowBatch]:
        return list(self._batches())

    def _batches(self) -> Iterator[RowBatch]:
        whole, table = self.table
        speed = self.effort > 0, self.is_repeated and self.effort >= COMPILED_ROWS
        for code in whole.codes:
            layout = whole._replace(codes=(code,), has_count=False)
            of_kind = np.flatnonzero((table["code"] == code) & (self.data.count > 0))
            for start in range(0, len(of_kind), BATCH_ROWS):
                rows = of_kind[start : start + BATCH_ROWS]
                columns = [table[name][rows] for name in layout.columns]
                own = columns, table["count"][rows], self.regression.design.take(rows)
                yield RowBatch(rows, self.regression.family, layout, *own, *speed)

    def arguments(self, values: Mapping[str, Value]) -> list[np.ndarray]:
        """The row family's parameters, each with an axis added for the rows."""
        return [*map(np.asarray, self.regression.common_params(values).values())]

    def by_batch(self, values: Mapping[str, Value]) -> Iterator[tuple[RowBatch, np.ndarray]]:
        """Each batch, with the log-likelihood of one unit in each of its rows."""
        params = self.arguments(values)
        for batch in self.batches:
            yield batch, batch.loglik(params, self.regression.offsets(values, batch.design))

    def pointwise(self, values: Mapping[str, Value]) -> np.ndarray:
        result = None
        for batch, loglik in self.by_batch(values):
            if result is None:
                result = np.zeros((*loglik.shape[:-1], len(self.data)))
            result[..., batch.rows] = loglik * batch.units
        assert result is not None
        return result

    def predictor_scores(self, values: Mapping[str, Value], target: str, step: float) -> np.ndarray:
        """Each row's derivative in one linear predictor; 0 where it has none."""
        scores, params = np.zeros(len(self.data)), self.arguments(values)
        for batch in self.batches:
            offsets = self.regression.offsets(values, batch.design)
            offsets[target] = offsets[target] + np.array([[step], [-step]])
            with np.errstate(all="ignore"):
                scores[batch.rows] = np.subtract(*batch.loglik(params, offsets)) / (2 * step)
        return np.where(np.isfinite(scores), scores, 0.0)

    def total(self, values: Mapping[str, Value]) -> np.ndarray:
        return np.asarray(sum(x @ batch.units for batch, x in self.by_batch(values)))

"""What a scheme may ask of the model: terms of the likelihood, draws, and fitted laws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.schemes.layout import Layout
from bayeslife.symbolic.expression import Value

V = TypeVar("V")


class RowLaw(Protocol[V]):
    """A row's law, as a recorded formula or as a PyMC graph. A scheme's formulas serve both."""

    def log_events(self, layout: Layout, row: Mapping[str, V]) -> V:
        """The log probability of the row's event region; at an exact time, a density."""

    def log_seen(self, layout: Layout, row: Mapping[str, V]) -> V:
        """The log probability of the row's truncation region."""

    def log_survival(self, time: V) -> V: ...

    def log_hazard(self, time: V) -> V: ...

    def apply(self, formula: Callable[..., Value], *values: V) -> V:
        """Apply a formula, written with ``xp``, to these values."""


class DrawingLaw(RowLaw[V], Protocol[V]):
    """A row's law as a PyMC graph, from which predictive draws are built."""

    def draw_times(self, layout: Layout, row: Mapping[str, V]) -> V:
        """Draw uncensored times within the row's truncation region."""

    def draw_counts(self, exposure: V, log_rate: V | float) -> V:
        """Draw Poisson counts."""


class FittedLaws(NamedTuple):
    """The rows' laws at some values of the parameters."""

    of: Callable[[np.ndarray | None], Any]
    """The `Law` or `PairLaw` of some rows or of all, with the rows as the parameters' last axis."""
    covariates: np.ndarray | None
    """A row of numbers for each row, or None if the model has no formula."""
    real_line: bool


class NewData(NamedTuple):
    data: Observations
    rows: np.ndarray | None = None
    """The old row whose covariates each new row has; None if the rows are the same."""

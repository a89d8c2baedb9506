"""The independent parts of a likelihood: its rows, its units with an ``id``, or its groups."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy

from bayeslife.likelihood.integrals import some
from bayeslife.likelihood.problem import Problem

_AT_ONCE = 4_000_000
"""The most points times rows in one call."""


def labels_of_rows(problem: Problem) -> pd.Index:
    """The labels that the user gave the times, or else the covariates, or else their numbers."""
    size = len(problem.data)
    given = problem.data.labels, problem.regression.covariates.index, pd.RangeIndex(size)
    labels = next(x for x in given if x is not None and len(x) == size)
    return labels.rename("row") if labels.names == [None] else labels


class Contributions:
    """Units whose log-likelihoods add up. If groups' effects are integrated out, they are groups.

    ``points`` holds each row's unit, and ``count`` how many copies of each unit there are.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, data = problem, problem.data
        if marginal := problem.marginal:
            self.points, self.count = marginal.codes, np.ones(marginal.size)
            self.labels = marginal.group.levels.rename(marginal.group.variable)
            return
        self.points, labels = problem.scheme.points()
        self.labels = labels_of_rows(problem) if data.id is None else labels
        self.count = np.bincount(self.points, data.count * data.first_rows, len(labels))

    def logliks(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """The weighted log-likelihood of one copy of each unit, by point and unit."""
        problem, rows = self.problem, len(self.points)
        if marginal := problem.marginal:
            return marginal.by_group(problem.regression.without_effects(values))
        shares = 1 / np.maximum(self.count, 1)[self.points]
        sums = scipy.sparse.csc_array((shares, (np.arange(rows), self.points)))
        size, stride = max(map(len, values.values())), _AT_ONCE // rows + 1
        parts = (some(values, slice(i, i + stride)) for i in range(0, size, stride))
        return np.vstack([problem.pointwise(part) @ sums for part in parts])

"""The questions that `predict` asks."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import as_observations
from bayeslife.data.observations import Observations
from bayeslife.errors import as_floats
from bayeslife.families.parameters import POSITIVE
from bayeslife.laws.pairs import OtherState, PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.risks import expected_risks
from bayeslife.results.quantities import RISKS, MemberName, Quantity, find_quantity
from bayeslife.results.questions import Question, Values
from bayeslife.results.units import NewUnits, Units, find_units, of_laws

_NODES = 500
"""An integral takes about this many evaluations."""
_DEFAULT_TIMES = 20
"""A table that fits a screen."""


def prediction(
    problem: Problem,
    name: str,
    at: ArrayLike | Observations | None,
    covariates: NewUnits | None,
    average: bool = False,
    member: MemberName = None,
    other: OtherState = "failed",
) -> Question:
    if name == RISKS:
        if average:
            raise ValueError(f"{name!r} belongs to single observations, so it takes no average=.")
        return _risks(problem, at, covariates)
    wanted = find_quantity(name, problem.family.dimension, member, other)
    points, index = _points(problem, wanted, name, at)
    units = find_units(problem, covariates, average)
    if units.shares is not None and not wanted.mixed:
        raise ValueError(
            f"{name!r} of a mixed population is not an average of its units' own, so it takes no "
            "average=. Predict it for each unit."
        )
    return about(problem, wanted, units, points, index)


def about(
    problem: Problem,
    wanted: Quantity,
    units: Units,
    points: tuple[np.ndarray, ...],
    index: pd.Index,
) -> Question:
    """A cell for each unit and each point, or with shares for each point."""
    design, rows, shares = units

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        row, place = np.divmod(cells, len(index))
        at = [each[place][:, None] for each in points]

        def evaluate(law: Law | PairLaw) -> np.ndarray:
            if shares is not None and wanted.mixed:
                return wanted.mixed(law, shares, *at)
            return wanted.compute(law, *at)[..., 0]

        own = design if rows is None else design.take(row[:, None])
        found = of_laws(evaluate, problem.regression, centred, own, strict)
        return np.broadcast_to(found, (*found.shape[:-1], len(cells)))

    cost = (1 if shares is None else len(shares)) * (_NODES if wanted.costly else 1)
    domain = wanted.domain_for(problem.family.real_line)
    labels = index if rows is None else _crossed(rows, index) if points else rows
    logit = about(problem, wanted.logit, units, points, index) if wanted.logit else None
    return Question(compute, labels, domain, wanted.averaged, cost, wanted.costly, logit=logit)


def _crossed(rows: pd.Index, index: pd.Index) -> pd.Index:
    levels = [np.tile(index.get_level_values(i), len(rows)) for i in range(index.nlevels)]
    labels = [rows.to_flat_index().repeat(len(index)), *levels]
    return pd.MultiIndex.from_arrays(labels, names=["row", *index.names])


def _points(
    problem: Problem, wanted: Quantity, name: str, at: object
) -> tuple[tuple[np.ndarray, ...], pd.Index]:
    if wanted.axis is None:
        if at is not None:
            raise ValueError(f"{name!r} is a single number, so it takes no at=.")
        return (), pd.Index([name], name="quantity")
    if at is None and wanted.axis == "pair":
        raise ValueError(f"{name!r} needs at=, a pair or an array of pairs.")
    if at is None:
        times = problem.data.time
        first = times.min() if problem.family.real_line else 0
        grid = np.linspace(first, times.max(), _DEFAULT_TIMES + 1)[1:]
        at = {"time": grid, "horizon": times.max(), "probability": [0.25, 0.5, 0.75]}[wanted.axis]
    points = np.atleast_1d(as_floats(at, "at="))
    if np.isnan(points).any() or not points.size:
        raise ValueError("at= must hold at least one number, and no missing values.")
    if (wanted.axis == "probability" or name == "copula") and ((points < 0) | (points > 1)).any():
        raise ValueError(f"For {name!r}, at= holds probabilities, from 0 to 1.")
    if wanted.axis != "pair":
        return (points.ravel(),), pd.Index(points.ravel(), name=wanted.axis)
    if points.shape[-1] != 2:
        raise ValueError(f"For pairs, {name!r} needs at= of shape (..., 2), or member=.")
    points = points.reshape(-1, 2)
    return (points,), pd.MultiIndex.from_arrays(list(points.T), names=["first", "second"])


def _risks(
    problem: Problem, at: ArrayLike | Observations | None, covariates: NewUnits | None
) -> Question:
    regression, data, design = problem.regression, problem.data, problem.regression.design
    if at is not None:
        shaped = np.atleast_2d if problem.family.dimension == 2 else np.atleast_1d
        data = at if isinstance(at, Observations) else as_observations(shaped(at))
        design, rows, _ = find_units(problem, covariates)
        design = design.take(
            np.broadcast_to(np.arange(1 if rows is None else len(rows)), len(data))
        )

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        params = regression.row_params(centred, design.take(cells[:, None]))
        by_cell = {name: np.asarray(value)[..., 0] for name, value in params.items()}
        return expected_risks(regression.family, data.take(cells), by_cell)

    return Question(compute, pd.RangeIndex(len(data), name="row"), POSITIVE, averaged=True)

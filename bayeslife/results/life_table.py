"""The life table of a result."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.errors import as_floats
from bayeslife.likelihood.problem import Problem
from bayeslife.results.asked import Asked, Chosen
from bayeslife.results.quantities.actuarial import ANNUITY, DYING
from bayeslife.results.quantities.options import scope
from bayeslife.results.quantities.quantity import Quantity, Request
from bayeslife.results.quantities.registry import QUANTITIES

RADIX = 100_000
_MOST_AGES = 150
"""Whole ages are the default only if the data span no more."""


def _ages(problem: Problem, ages: ArrayLike | None) -> np.ndarray:
    if ages is None:
        data = problem.data.counted()
        first = np.floor(max(data.earliest(), 0))
        ages = np.arange(first, min(data.time.max(), first + _MOST_AGES + 1))
        if not 1 < len(ages) <= _MOST_AGES:
            raise ValueError("Whole numbers do not suit these times. Give the table's ages.")
    found = np.atleast_1d(as_floats(ages, "ages"))
    if found.ndim > 1 or not (
        found.size and np.isfinite(found).all() and (np.diff(found) > 0).all()
    ):
        raise ValueError("A life table needs finite ages, in rising order.")
    return found


def life_table(
    problem: Problem,
    answer: Callable[[Request], pd.DataFrame],
    ages: ArrayLike | None,
    asked: Asked,
    chosen: Chosen,
) -> pd.DataFrame:
    """One unit's life table. ``answer`` gives a request's estimates, and any bounds."""
    starts = _ages(problem, ages)
    ends = np.append(starts[1:], starts[-1] + (np.diff(starts)[-1] if len(starts) > 1 else 1))
    whole = starts.astype(int)
    index = pd.Index(whole if (whole == starts).all() else starts, name="age")

    def columns(title: str, quantity: Quantity, at: np.ndarray) -> pd.DataFrame:
        if len(table := answer(Request(quantity, (asked._replace(at=at),), chosen))) > len(index):
            raise ValueError(
                "A life table is of one unit. Give one row of covariates, or average=True."
            )
        table = table.set_axis(index).add_prefix(f"{title}_")
        return table.rename(columns={f"{title}_estimate": title})

    table = columns("q", DYING, np.column_stack([starts, ends]))
    table["survivors"] = RADIX * np.cumprod(np.append(1.0, 1 - table["q"].to_numpy()[:-1]))
    table["deaths"] = table["survivors"] * table["q"]
    table = table.join(columns("expectation", QUANTITIES["residual-life"], starts))
    if "interest" in chosen:
        table = table.join(columns("annuity", ANNUITY, starts))
    return table.rename_axis(columns=scope(problem, chosen))

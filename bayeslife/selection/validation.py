"""Observed lives beside the survival that a result predicts for them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import Data, as_observations
from bayeslife.data.identities import name_units, successive_rows
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike, as_frame, reordering, row_labels
from bayeslife.errors import DataError, as_floats, warn_outside
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.functional import members_of
from bayeslife.results.quantities.registry import QuantityOptions
from bayeslife.schemes.registry import scheme_of

_INSTEAD = "Check such a model by its residuals, or rank it with bayeslife.compare."


class Predicted(NamedTuple):
    """The counted rows of single lives, or of one member, and their survival by time and row."""

    data: Observations
    survival: np.ndarray


def horizons(at: ArrayLike) -> np.ndarray:
    times = np.ravel(as_floats(at, "at="))
    if not (times.size and np.isfinite(times).all()):
        raise ValueError("at= must hold at least one time, and only finite ones.")
    return times


def _rows(
    result: Predictor, data: Data | None, covariates: TableLike | None
) -> tuple[Observations, pd.DataFrame]:
    """The rows to be predicted, with those of their covariates that the model reads."""
    fitted = result.fitted_covariates
    if data is None:
        if covariates is not None:
            raise ValueError("covariates= are those of new rows, so they go with data=.")
        return result.data, fitted
    rows = as_observations(data)
    if not len(fitted.columns):
        return rows, fitted
    if (source := rows.covariates if covariates is None else covariates) is None:
        raise ValueError(f"This model has covariates; pass covariates= with {', '.join(fitted)}.")
    if len(table := as_frame(source)) != len(rows):
        raise DataError(
            f"The covariates have {len(table)} rows but the data have {len(rows)}. Give one row "
            "of covariates for each."
        )
    for concern in reordering(rows.labels, row_labels(source), "The data and covariates"):
        warn_outside(concern)
    # A table with none of them is passed on whole, so that predict says what it lacks.
    return rows, table[[name for name in fitted if name in table] or list(table)]


def _check(result: Predictor, rows: Observations, title: str) -> None:
    (scheme := scheme_of(rows)).require("lives", title)
    if result.problem.scheme.is_net:
        raise DataError(f"{title} needs the overall survival, but this model's is net. {_INSTEAD}")
    if rows.limit is not None:
        raise DataError(f"{title} needs survivors, whom right truncation hides. {_INSTEAD}")
    if not scheme.follows_margins:
        raise DataError(f"{title} cannot allow for the delayed entry of pairs. {_INSTEAD}")
    scheme.check(result.problem.family)


def predicted_survival(
    result: Predictor,
    times: np.ndarray,
    data: Data | None,
    covariates: TableLike | None,
    title: str,
) -> list[Predicted]:
    """Each member's predictions, given survival to the first entry, as the data's own curve is."""
    if not isinstance(result, Predictor):
        raise TypeError(f"{title} needs a Fit, a Posterior or an average of them.")
    rows, table = _rows(result, data, covariates)
    _check(result, rows, title)
    counted, distinct = rows.count > 0, None
    rows, places = rows.counted(), np.zeros(counted.sum(), int)
    if len(table.columns):  # A posterior's predictions cost its draws times the rows.
        groups = table[counted].groupby(list(table), observed=True, dropna=False).ngroup()
        _, first, places = np.unique(groups, return_index=True, return_inverse=True)
        distinct = table[counted].iloc[first]
    if rows.id is not None:
        before, after = successive_rows(rows)
        if (changed := places[before] != places[after]).any():
            raise DataError(
                f"{title} is for units whose covariates stay the same, but those of "
                f"{name_units(rows.id[after[changed]])} change. {_INSTEAD}"
            )
    start = rows.earliest()
    at = np.append(np.maximum(times, start), [start] * (start > -np.inf))
    found = []
    for i, member in enumerate(members_of(rows.dimension)):
        options: QuantityOptions = {} if member is None else {"member": member}
        answer = result.predict("survival", at, covariates=distinct, interval="none", **options)
        survival = answer["estimate"].to_numpy().reshape(-1, len(at)).T
        with np.errstate(invalid="ignore"):
            survival = survival[: len(times)] / survival[len(times) :].prod(axis=0)
        if np.isnan(survival).any():
            raise DataError(
                "The model gives some units no chance of surviving to the first entry, or no "
                "prediction at all. Check that the times are in the units of the fit."
            )
        found.append(Predicted(rows.member(i), survival[:, places]))
    return found

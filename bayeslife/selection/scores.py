"""How well a result predicts who fails: the Brier score, the AUC and the concordance.

Sources: Graf et al. (1999), "Assessment and comparison of prognostic classification schemes for
survival data"; Uno et al. (2007), "Evaluating prediction rules for t-year survivors".
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import Data
from bayeslife.data.nonparametric import kaplan_meier
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.errors import DataError, warn_outside
from bayeslife.results.display import Table
from bayeslife.results.predictor import Predictor
from bayeslife.schemes.registry import scheme_of
from bayeslife.selection.concordance import area_under_curve, harrell
from bayeslife.selection.validation import Predicted, horizons, predicted_survival

_INTERVALS = (
    "Scoring needs to know who had failed by each time, and in which order, which intervals hide. "
    "Use plot.calibration or the residuals."
)
_UNSCORED = (
    "Some scores are NaN at {}. The Brier score needs units that are still followed then, and the "
    "others need failures to compare with survivors. Choose a time within the data."
)


def score(
    result: Predictor,
    at: ArrayLike,
    data: Data | None = None,
    covariates: TableLike | None = None,
) -> pd.DataFrame:
    """Score the predicted survival at some times, on the fitted data or on new data.

    Parameters
    ----------
    result
        A `Fit`, a `Posterior` or an `Average`.
    at
        The times.
    data
        New lives, which may be right-censored or enter late. By default the fitted ones, on which
        a model looks a little better than it is.
    covariates
        A row for each row of ``data``; by default those of its file.

    Returns
    -------
    DataFrame
        By time, and for pairs by member: ``brier``, the mean squared error of the predicted
        survival; ``auc``, the chance that a unit that has failed by then was given a lower survival
        than one that has not; and ``concordance``, Harrell's C over all the follow-up, with the
        units ranked by their survival at that time. The first two are weighted by the inverse
        probability of censoring.

    Examples
    --------
    >>> import bayeslife as bl
    >>> rows = bl.datasets.load("leukaemia")
    >>> data = bl.Lifetimes(rows.weeks, rows.relapsed)
    >>> fit = bl.fit(data, "weibull", formula="arm", covariates=rows)
    >>> bl.score(fit, 10).round(2).values.tolist()
    [[0.22, 0.67, 0.69]]
    """
    times = horizons(at)
    members = predicted_survival(result, times, data, covariates, "Scoring")
    if any(scheme_of(member.data).has_intervals for member in members):
        raise DataError(_INTERVALS)
    tables = {i: _scores(member, times) for i, member in enumerate(members)}
    table = pd.concat(tables, names=["member"]) if len(tables) > 1 else tables[0]
    if len(lacking := table.index[table.isna().any(axis=1)].unique("time")):
        warn_outside(_UNSCORED.format(", ".join(f"{time:g}" for time in lacking)))
    return Table(table)


def _scores(predicted: Predicted, times: np.ndarray) -> pd.DataFrame:
    """The scores, with each row weighted by its part of the Kaplan–Meier curve.

    Those are the inverse probabilities of censoring; and with delayed entry, of being seen at all.
    """
    data, rows = predicted.data, []
    curve = kaplan_meier(data)
    steps = np.searchsorted(curve.time, data.time[data.event])
    parts = data.mass[data.event] / np.bincount(steps, data.mass[data.event])[steps]
    failing = np.zeros(len(data))
    failing[data.event] = -np.diff(curve.survival, prepend=1.0)[steps] * parts
    for time, survival in zip(times, predicted.survival, strict=True):
        cases, controls = failing * (data.time <= time), data.mass * _followed(data, time)
        brier, left = cases @ survival**2, float(curve.at(time))
        if left:
            brier += (
                left * np.average((1 - survival) ** 2, weights=controls)
                if controls.any()
                else np.nan
            )
        rows.append([brier, area_under_curve(survival, cases, controls), harrell(data, survival)])
    return pd.DataFrame(rows, pd.Index(times, name="time"), ["brier", "auc", "concordance"])


def _followed(data: Observations, time: float) -> np.ndarray:
    """Whether each row is at risk just after a time."""
    return (data.time > time) & (True if data.entry is None else data.entry <= time)

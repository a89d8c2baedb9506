"""A regression's parameters as they are printed, where no unit has covariates of zero."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayeslife.likelihood.problem import Problem
from bayeslife.results.formatting import format_number
from bayeslife.results.inference import Inference

_LISTED = 4


def _misses_zero(columns: np.ndarray) -> np.ndarray:
    return (columns.min(axis=0) > 0) | (columns.max(axis=0) < 0)


def extrapolated(problem: Problem) -> list[str]:
    """The family's free parameters whose values at covariates of zero describe no unit."""
    regression = problem.regression
    targets = [t for t, terms in regression.terms.items() if _misses_zero(terms.matrix).any()]
    moved = regression.recentring.moved({}, targets) - set(problem.tied.values())
    return [name for name in problem.family.names if name in moved and name in problem.free]


def centred_estimates(inference: Inference) -> dict[str, float]:
    """The extrapolated parameters at the failures' mean covariates; a posterior's medians."""
    names = extrapolated(inference.problem)
    values = (inference.estimate or inference.draws()) if names else {}
    values = inference.problem.regression.without_effects(values) if names else {}
    return {name: float(np.median(np.asarray(values[name]))) for name in names}


def _mean_unit(problem: Problem) -> str:
    regression = problem.regression
    means = {
        label: f"{label} = {format_number(mean)}"
        for target, terms in regression.terms.items()
        for label, mean in zip(
            terms.labels,
            regression.origin.means[target] + regression.baselines.get(target, 0.0),
            strict=True,
        )
    }
    listed = [*means.values()][:_LISTED] + ["…"] * (len(means) > _LISTED)
    groups = " and ".join(dict.fromkeys(group.variable for group in regression.groups))
    effects = f", in a typical {groups}" * bool(groups)
    return f"the failures' mean covariates ({', '.join(listed)}){effects}"


def _are(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last} are" if others else f"{last} is"


def centred_label(name: str) -> str:
    return f"{name} (centred)"


def with_centred_rows(
    table: pd.DataFrame, inference: Inference, level: float | None = None
) -> pd.DataFrame:
    """A table of parameters, in which the extrapolated ones are those of the mean unit."""
    if not (names := extrapolated(inference.problem)):
        return table
    table = table.copy()
    table.loc[names] = inference.describe_centred(names, level).reindex(columns=table.columns)
    return table.rename(index={name: centred_label(name) for name in names})


def note_on_centred_rows(problem: Problem) -> list[str]:
    if not (names := extrapolated(problem)):
        return []
    return [
        f"{_are(map(centred_label, names))} for a unit at {_mean_unit(problem)}. "
        "The stored parameters are for covariates of zero, which lie outside the data."
    ]


def note_on_extrapolated_rows(inference: Inference) -> list[str]:
    if not (centred := centred_estimates(inference)):
        return []
    values = " and ".join(f"{name} is {format_number(x)}" for name, x in centred.items())
    return [
        f"{_are(centred)} for covariates of zero, which lie outside the data. At "
        f"{_mean_unit(inference.problem)}, {values}."
    ]

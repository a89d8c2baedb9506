"""A saved model's record of itself, against which the model rebuilt from a file is checked."""

from __future__ import annotations

from os import PathLike
from typing import NamedTuple

import numpy as np

from bayeslife.errors import DataError
from bayeslife.families.custom import SAME_VALUE, same_signature
from bayeslife.families.family import signature_of
from bayeslife.likelihood.problem import Problem

_ROWS = 50
"""The rows of the design matrix to record: enough to show any change in a formula's meaning."""


class Record(NamedTuple):
    facts: dict[str, object]
    arrays: dict[str, np.ndarray]


def record(problem: Problem) -> Record:
    regression = problem.regression
    facts = {
        "parameters": [[name, str(problem.domain(name))] for name in problem.given_effects().names],
        "covariates' types": [[name, x.dtype.kind] for name, x in regression.covariates.items()],
        "groups' levels": [[g.effects, g.levels.tolist()] for g in regression.groups],
        "way of centring": list(regression.recentring.absorbed),
    }
    arrays = {"family": np.array(signature_of(problem.family))}
    rows = np.unique(np.linspace(0, len(problem.data) - 1, _ROWS).astype(int))
    for i, (target, terms) in enumerate(regression.terms.items()):
        arrays[f"columns.{i}"] = np.vstack([regression.origin.means[target], terms.matrix[rows]])
    return Record(facts, {name: array for name, array in arrays.items() if array.size})


def mismatch(path: str | PathLike, what: str) -> DataError:
    return DataError(
        f"The model rebuilt from {path} is not the one that was saved: it differs in {what}. "
        "A family of your own must be passed with the same formula and the same attributes."
    )


def confirm(problem: Problem, saved: Record, path: str | PathLike) -> None:
    rebuilt = record(problem)
    if not same_signature(*(list(each.arrays.get("family", [])) for each in (saved, rebuilt))):
        raise mismatch(path, f"the family {problem.family.name}")
    for name, fact in saved.facts.items():
        if fact != rebuilt.facts[name]:
            raise mismatch(path, f"its {name}")
    for name, array in saved.arrays.items():
        gaps = np.abs(array - rebuilt.arrays[name])
        if name != "family" and (gaps > SAME_VALUE * np.abs(array).max(axis=0)).any():
            raise mismatch(path, "the columns of its formulas")

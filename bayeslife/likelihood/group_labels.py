"""The group of each row, for leaving out one group at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.data.conversion import labels_in
from bayeslife.data.observations import Observations
from bayeslife.likelihood.regression import Regression


def labels_of_groups(
    data: Observations, regressions: Sequence[Regression], group: str | ArrayLike
) -> np.ndarray:
    """Each row's group: as given, or from a column that one of these regressions has."""
    if isinstance(group, str):
        terms = [(x, g) for x in regressions for g in x.groups]
        # A nested column stands for its whole grouping, since its labels may repeat in others.
        named = [each for each in terms if each[1].variable == group]
        for regression, term in named or [each for each in terms if each[1].columns[-1] == group]:
            return np.asarray(term.levels.tolist())[regression.design.levels[term.effects]]
    tables = (regression.covariates for regression in regressions)
    table = next((x for x in tables if isinstance(group, str) and group in x), None)
    if isinstance(group, str) and table is None and data.covariates is None:
        raise ValueError(f"No model here uses a column {group!r}. Give each row's label instead.")
    return labels_in(data, group, "group", table)

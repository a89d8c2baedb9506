"""Whether data scatter as their likelihood assumes: deaths as Poisson counts, and weighted rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from bayeslife.data.exposures import Exposures
from bayeslife.frequentist.resampling import expected_deaths
from bayeslife.likelihood.problem import Problem
from bayeslife.symbolic.expression import Value

_MATERIAL, _NO_CHANCE = 1.5, 1e-3
"""A variance this many times Poisson's matters, if its p-value is below the second."""
_FEWEST = 5.0
"""Where fewer deaths are expected, Pearson's statistic is far from χ²."""
_TOLERATED = 1.25
"""A 95% interval that is too short by this factor covers 88%."""


def overdispersion(problem: Problem, values: Mapping[str, Value]) -> list[str]:
    if not isinstance(data := problem.data, Exposures):
        return []
    expected = expected_deaths(problem, values)
    rows = (expected >= _FEWEST) & (expected < np.inf)
    pearson = np.sum((data.deaths - expected)[rows] ** 2 / expected[rows])
    df = rows.sum() - len(problem.free)
    if df < 1 or pearson < _MATERIAL * df or chdtrc(df, pearson) > _NO_CHANCE:
        return []
    return [
        f"The deaths scatter around the law with {pearson / df:.3g} times the variance of Poisson "
        "counts. Either it does not fit, as plot.rates would show, or intervals are too short, by "
        f"a factor of about {np.sqrt(pearson / df):.2g}."
    ]


def misjudged_spread(design_effects: Sequence[float]) -> tuple[list[str], list[str]]:
    """Notes on a weighted posterior: if it is narrower than the sandwich, and if it is wider."""
    most, least = (np.sqrt(pick(design_effects, default=1.0)) for pick in (max, min))
    text = (
        "With these weights the posterior is too {}, by a factor of up to {:.2g} against the "
        "sandwich errors. For intervals, use its mle."
    )
    narrow, wide = most > _TOLERATED, least < 1 / _TOLERATED
    return [text.format("narrow", most)] * bool(narrow), [text.format("wide", 1 / least)] * bool(
        wide
    )

"""Causes for simulated failures, recorded as fully as real ones are."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from bayeslife.data.causes import MASKED, OR
from bayeslife.data.observations import Observations
from bayeslife.laws.causes import draw_causes
from bayeslife.laws.law import BaseLaw
from bayeslife.probability.tails import TINY

Data = TypeVar("Data", bound=Observations)
_UNSEEN = 0.5
"""Added to each cause's known failures, so that one with none has a share too."""


def with_drawn_causes(
    data: Data, law: BaseLaw, rng: np.random.Generator, masking: float = 0.0
) -> Data:
    """If the law has causes, with one for each failure, which is masked with a probability."""
    if not law.family.cause_names:
        return data
    causes = draw_causes(law, data.time, rng)
    return data.with_causes(np.where(rng.random(len(data)) < masking, MASKED, causes))


def masked_like(real: Observations, simulated: Data, rng: np.random.Generator) -> Data:
    """Each cause, recorded as a real failure's was that it could explain.

    A vague record is shared among its causes as the known failures are.
    """
    if real.cause is None or simulated.cause is None:
        return simulated.with_causes(None)
    records, which = np.unique(np.append(real.cause, MASKED), return_inverse=True)
    totals = np.bincount(which[:-1], real.failures, len(records))
    names, places = np.unique(simulated.cause, return_inverse=True)
    known = [totals[records == name].sum() + _UNSEEN for name in names]
    explains = np.array([[not x or name in x.split(OR) for name in names] for x in records])
    claims = explains * (names != MASKED) * known + TINY
    with np.errstate(divide="ignore"):
        chances = np.log(
            (totals[:, None] + TINY) * explains * claims / claims.sum(1, keepdims=True)
        )
    drawn = chances[:, places] + rng.gumbel(size=(len(records), len(places)))
    return simulated.with_causes(records[drawn.argmax(axis=0)])

"""Rows that look like the stretches of fewer units."""

from __future__ import annotations

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.schemes.registry import scheme_of

_OVER_CHANCE, _FEWEST = 3.0, 5
"""Entries meet exits by design if they do so this many times as often as by chance, plus a few."""
_DIGITS = 10
"""Two gaps between times are equal if they agree to so many digits of the times' range."""


def are_split(data: Observations) -> bool:
    """Whether the rows look like the stretches of fewer units."""
    if data.entry is None or not scheme_of(data).may_be_split:
        return False
    late = (data.entry > data.earliest()) * data.count
    times, places = np.unique([data.entry, data.time], return_inverse=True)
    starts, stops = (
        np.bincount(own, counts, len(times))
        for own, counts in zip(places.reshape(2, -1), (late, data.count), strict=True)
    )
    # Chance alone would also match entries with the exits one tick of the clock later.
    # A few times may be finer than the rest, so the tick is the commonest gap, not the least.
    gaps = np.round(np.diff(times) / np.ptp(times), _DIGITS) if len(times) > 1 else times[:0]
    sizes, repeats = np.unique(gaps, return_counts=True)
    tick = sizes[repeats.argmax()] if len(sizes) else 0.0
    by_chance = np.minimum(starts[:-1], stops[1:]) @ (gaps < 1.5 * tick)
    matches = np.minimum(starts, stops).sum()
    return bool(0 < late.sum() == matches or matches >= _OVER_CHANCE * by_chance + _FEWEST)

"""Shares of concordant pairs, in a time that grows as n log n."""

from __future__ import annotations

import numpy as np

from bayeslife.data.observations import Observations


def _weight_above(
    keys: np.ndarray, ranks: np.ndarray, weights: np.ndarray, after: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weight of the rows whose key exceeds each of ``after``, and the part that ranks above.

    A rank that equals ``own`` counts half. The rows are split by one bit of their ranks at a time,
    so those that still agree with ``own`` always lie in one stretch (a wavelet matrix).
    """
    order = np.argsort(keys, kind="stable")
    ranks, weights = ranks[order], weights[order]
    ends = np.array([np.searchsorted(keys[order], after, "right"), np.full(len(own), len(keys))])

    def within(values: np.ndarray) -> np.ndarray:
        return np.diff(np.append(0, np.cumsum(values))[ends], axis=0)[0]

    total, above = within(weights), np.zeros(len(own))
    for bit in reversed(range(int(ranks.max()).bit_length())):
        high, is_high = ranks >> bit & 1, own >> bit & 1 == 1
        above += within(weights * high) * ~is_high
        lows = np.append(0, np.cumsum(1 - high))
        ends = np.where(is_high, lows[-1] + ends - lows[ends], lows[ends])
        order = np.argsort(high.astype(bool), kind="stable")
        ranks, weights = ranks[order], weights[order]
    return total, above + within(weights) / 2


def harrell(data: Observations, survival: np.ndarray) -> float:
    """Harrell's C: the share of those who outlast a failure that had the higher ``survival``."""
    ranks, failed = np.unique(survival, return_inverse=True)[1], data.event
    times = np.unique(np.append(data.time, [] if data.entry is None else data.entry))
    # At one time, failures come first, and then entries and censorings.
    exits = 2 * np.searchsorted(times, data.time) + ~failed
    rest = ranks, data.mass, exits[failed], ranks[failed]
    found = np.array(_weight_above(exits, *rest))
    if data.entry is not None:
        found -= _weight_above(np.minimum(2 * np.searchsorted(times, data.entry) + 1, exits), *rest)
    pairs, concordant = found @ data.mass[failed]
    return concordant / pairs if pairs > 0 else np.nan


def area_under_curve(survival: np.ndarray, cases: np.ndarray, controls: np.ndarray) -> float:
    """The chance that a case has a lower ``survival`` than a control, given each row's weights."""
    ranks = np.unique(survival, return_inverse=True)[1]
    failed, alive = np.bincount(ranks, cases), np.bincount(ranks, controls)
    pairs = failed.sum() * alive.sum()
    return float((np.cumsum(failed) - failed / 2) @ alive / pairs) if pairs > 0 else np.nan

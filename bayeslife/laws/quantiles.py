"""Quantiles of laws that are known only by their CDF."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import logit

from bayeslife.probability.tails import HUGE
from bayeslife.symbolic.expression import Numbers

_FARTHEST = float(np.log(HUGE))
"""The farthest end of a root's bracket, which must be finite."""


def quantile_between(
    logit_at: Callable[[np.ndarray], np.ndarray],
    q: Numbers,
    first: np.ndarray,
    last: np.ndarray,
) -> np.ndarray:
    """The times at which the CDFs reach ``q``, from their logits at times shaped like the ends.

    It is ``last`` if too few units ever fail.
    """
    from scipy.optimize.elementwise import find_root

    warp, unwarp = (np.arcsinh, np.sinh) if (first < 0).any() else (np.log, np.exp)
    first, last, wanted = np.broadcast_arrays(first, last, logit(q))

    def miss(x: np.ndarray, which: np.ndarray) -> np.ndarray:
        latest[places := which.astype(int)] = x
        found = logit_at(unwarp(latest).reshape(first.shape)) - wanted
        return np.arcsinh(np.clip(found.ravel()[places], -HUGE, HUGE))

    with np.errstate(all="ignore"):
        ends = np.clip(warp([first.ravel(), last.ravel()]), -_FARTHEST, _FARTHEST)
        latest = ends[0].copy()
        found = find_root(miss, tuple(ends), args=(np.arange(first.size, dtype=float),))
        root, top, success = (
            np.reshape(x, first.shape) for x in (found.x, found.f_bracket[1], found.success)
        )
        edge = np.where((top < 0) | (wanted == np.inf), last, first)
        edge = np.where(np.isnan(top) & np.isfinite(wanted), np.nan, edge)
        return np.where(success & (first < last) & np.isfinite(wanted), unwarp(root), edge)

"""Adaptive quadrature of many positive integrands at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayeslife.probability.tails import HUGE, TINY
from bayeslife.symbolic.expression import Numbers

_CLEAR = 1e-13
"""The share of their values by which a piece's end nodes stay clear of a jump or a pole there."""
_OFFSETS = np.array([1, np.sqrt(2 / 3), np.sqrt(1 / 5)])
_NODES = (1 + np.concatenate([-_OFFSETS, [0], _OFFSETS[::-1]])) / 2
_KRONROD = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_LOBATTO = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
"""Gander and Gautschi's pair of rules. With nodes at its ends, no piece can hide a steep fall."""
_TOLERANCE = 1e-8
"""The share of the integral by which the rules may differ on a piece. The finer is far closer."""
_WIDE = 4.0
"""A piece whose ends are in a greater ratio, from the start, is split at their geometric mean."""
_ROUNDS, _MOST_PIECES, _AT_ONCE = 64, 4096, 2_000_000
_ABANDONED = 1e-6
"""An integral that is left with such an error, once the pieces are too many, is NaN."""

Integrand = Callable[[np.ndarray], np.ndarray]


def without_repeats(array: Numbers) -> np.ndarray:
    """The array with a last axis of 1, if it does not vary along that."""
    array = np.asarray(array)
    return array[..., :1] if array.ndim and (array == array[..., :1]).all() else array


def _by_both_rules(
    integrand: Integrand, start: np.ndarray, ends: np.ndarray, size: int
) -> np.ndarray:
    """Each piece's integral, its error, and a value that it should at least have."""
    parts, step = [], max(1, _AT_ONCE // (len(_NODES) * size))
    for lower, upper in (ends[:, i : i + step] for i in range(0, ends.shape[1], step)):
        times = start + (lower + np.multiply.outer(_NODES, width := upper - lower))
        first, last = np.maximum(_CLEAR * abs(times[[0, -1]]), TINY)
        times = np.clip(times, times[0] + first, times[-1] - last)
        heights = integrand(times)
        fine, error = np.tensordot([_KRONROD, _KRONROD - _LOBATTO], heights, 1)
        found = np.stack([fine, abs(error), heights.min(axis=0)]) * width
        parts.append(np.where(width > first + last, found, 0))
    return np.concatenate(parts, axis=1)


def _halves(ends: np.ndarray, depth: int) -> np.ndarray:
    """Split the pieces. The first shrinks ever faster, since the integrand may have any scale."""
    lower, upper = ends
    middle = np.where(upper > _WIDE * lower, np.sqrt(lower) * np.sqrt(upper), (lower + upper) / 2)
    middle = np.where(lower > 0, middle, upper / 2.0 ** min(2 ** (depth + 1), 64))
    return np.concatenate([[lower, middle], [middle, upper]], axis=1)


def integrate(
    integrand: Integrand,
    lower: Numbers,
    upper: Numbers,
    breaks: Sequence[Numbers],
    shape: tuple[int, ...],
) -> np.ndarray:
    """The integrals of a function that is smooth between its ``breaks``, in an array of ``shape``.

    The function takes its points along two leading axes. All the integrals share their pieces, so
    what does not differ between them is computed once. An infinite end stands for `HUGE`.
    """
    ones, size = np.ones((1,) * len(shape)), int(np.prod(shape))
    start, total = without_repeats(lower * ones), np.zeros(shape)
    with np.errstate(all="ignore"):
        length = np.clip(upper - start, 0, HUGE)
        inner = (np.fmin(np.fmax(x - start, 0), length) for x in breaks)
        knots = np.sort(np.broadcast_arrays(0 * ones, *inner, length), axis=0)
        knots = without_repeats(knots) if shape else knots
        ends = np.stack([knots[:-1], knots[1:]])
        ends = ends[:, (ends[1] > ends[0]).reshape(len(knots) - 1, -1).any(axis=1)]
        for depth in range(_ROUNDS):
            if not (count := ends.shape[1]):
                break
            found, error, least = _by_both_rules(integrand, start, ends, size)
            rough = (error > _TOLERANCE * (total + least.sum(axis=0))).reshape(count, -1).any(1)
            if depth == _ROUNDS - 1 or count > _MOST_PIECES:
                total = total + found.sum(axis=0)
                return np.where(error.max(axis=0) > _ABANDONED * total, np.nan, total)
            total, ends = total + found[~rough].sum(axis=0), _halves(ends[:, rough], depth)
    return np.where(np.isnan(length), np.nan, total)

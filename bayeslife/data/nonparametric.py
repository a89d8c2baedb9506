"""Curves that assume no family: Kaplan–Meier's, its kin for other data, and Aalen–Johansen."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.probability.tails import TINY

_MOST_ROUNDS, _SETTLED = 2000, 1e-8
"""The stopping rules of Turnbull's slow iteration; either leaves an error too small to plot."""
_LEAST_MASS = 1e-10
"""The least mass; a smaller difference of running totals is mostly rounding."""
_MOST_BINS = 60
_ALWAYS = ([-np.inf], [np.inf])


class Curve(NamedTuple):
    """A step function: ``survival[i]`` holds from ``time[i]`` on, and 1 before the first."""

    time: np.ndarray
    survival: np.ndarray

    def at(self, t: np.ndarray) -> np.ndarray:
        return np.append(1.0, self.survival)[np.searchsorted(self.time, t, side="right")]


def weight_from(values: np.ndarray, weights: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The total weight of the values that are at least ``at``."""
    order = np.argsort(values)
    from_each = np.append(np.cumsum(weights[order][::-1])[::-1], 0.0)
    return from_each[np.searchsorted(values[order], at)]


def risk_table(data: Observations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct failure times, with the units that fail and that are at risk at each."""
    data = data.as_lives()
    mass, failed = data.mass, data.event & (data.count > 0)
    times, which = np.unique(data.time[failed], return_inverse=True)
    failures = np.bincount(which, mass[failed], minlength=len(times))
    at_risk = weight_from(data.time, mass, times)
    if data.entry is not None:
        # A unit is at risk only after its entry, unless it fails at that very time.
        at_once = np.bincount(which, (mass * (data.entry >= data.time))[failed], len(times))
        at_risk = at_risk - weight_from(data.entry, mass, times) + at_once
    at_risk = np.maximum(at_risk, failures)
    return times, failures, at_risk


def kaplan_meier(data: Observations) -> Curve:
    times, failures, at_risk = risk_table(data)
    return Curve(times, np.cumprod(1 - failures / at_risk))


def lynden_bell(data: Observations) -> Curve:
    """Lynden-Bell's curve for exact, right-truncated times: Kaplan–Meier's, backwards in time."""
    assert data.limit is not None
    times, which = np.unique(data.time, return_inverse=True)
    failures = np.bincount(which, data.mass)
    later = np.nextafter(times, np.inf)
    seen = weight_from(data.limit, data.mass, times) - weight_from(data.time, data.mass, later)
    earlier = np.cumprod((1 - failures / np.maximum(seen, failures))[::-1])[::-1]
    return Curve(times, 1 - np.append(earlier[1:], 1.0))


def turnbull(data: Observations) -> Curve:
    """The self-consistent estimate for intervals, with each interval's mass at its right end.

    For exact times under double truncation, it is Efron and Petrosian's.
    """
    ends = np.unique(data.upper)
    first = np.where(
        data.exact, np.searchsorted(ends, data.lower), np.searchsorted(ends, data.lower, "right")
    )
    stop = np.searchsorted(ends, data.upper, "right")
    entered, left = np.searchsorted(ends, data.truncation or _ALWAYS, "right")
    entered, left = np.minimum(entered, first), np.maximum(left, stop)
    mass = np.full(len(ends), 1 / len(ends))

    def spread(start: np.ndarray, end: np.ndarray, weight: np.ndarray) -> np.ndarray:
        size = len(ends) + 1
        return np.cumsum(np.bincount(start, weight, size) - np.bincount(end, weight, size))[:-1]

    for _ in range(_MOST_ROUNDS):
        total = np.append(0.0, np.cumsum(mass))
        seen, visible = (
            spread(start, end, data.mass / np.maximum(total[end] - total[start], _LEAST_MASS))
            for start, end in ((first, stop), (entered, left))
        )
        previous, mass = mass, mass * np.maximum(seen, 0) / np.maximum(visible, _LEAST_MASS)
        mass /= mass.sum()
        if np.abs(mass - previous).max() < _SETTLED:
            break
    survival = np.append(np.cumsum(mass[::-1])[::-1][1:], 0.0)
    return Curve(ends[ends < np.inf], survival[ends < np.inf])


def histogram(
    data: Observations, curve: Curve, has_intervals: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A histogram's heights and edges. Intervals spread their mass, or if few are the bins."""
    bins = int(np.clip(np.sqrt(data.failures.sum()) * 1.3, 5, _MOST_BINS))
    if not has_intervals:
        edges = np.unique(
            np.linspace(np.nextafter(data.time.min(), -np.inf), data.time.max(), bins + 1)
        )
        return -np.diff(curve.at(edges)) / np.diff(edges) if np.ptp(data.time) else edges[:0], edges
    first = min(0.0, data.time.min()) if (data.lower == -np.inf).any() else data.lower.min()
    ends = np.unique([first, *data.lower[data.event], *data.upper[data.event]])
    ends = ends[np.isfinite(ends)]
    few = len(ends) <= _MOST_BINS // 2 and not data.exact.any()
    edges = ends if few else np.linspace(ends[0], ends[-1], bins + 1)
    return -np.diff(np.interp(edges, ends, [1, *curve.at(ends[1:])])) / np.diff(edges), edges


class Incidences(NamedTuple):
    """Cumulative incidences: step functions that start from 0, with a row for each cause."""

    time: np.ndarray
    incidence: np.ndarray


def aalen_johansen(data: Observations, names: Sequence[str]) -> Incidences:
    """Aalen–Johansen incidences. A masked failure is shared like the known ones on either side."""
    failed = data.event & (data.count > 0)
    time, count, bits = data.time[failed], data.mass[failed], data.cause_bits(names)[failed]
    possible = (bits == 0) | (bits >> np.arange(len(names))[:, None] & 1 == 1)
    curve = kaplan_meier(data)
    which, known = np.searchsorted(curve.time, time), possible.sum(axis=0) == 1

    def by_time(shares: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(which, count * row, len(curve.time)) for row in shares])

    sure, nearby = by_time(possible & known), np.zeros(possible.shape)
    if (seen := sure.any(axis=0)).any():
        shares = sure[:, seen] / sure[:, seen].sum(axis=0)
        nearby = np.array([np.interp(time, curve.time[seen], row) for row in shares])
    claims = possible * (nearby + TINY)
    failures = by_time(claims / claims.sum(axis=0))
    drops = -np.diff(curve.survival, prepend=1.0)
    return Incidences(curve.time, np.cumsum(drops * failures / failures.sum(axis=0), axis=1))


def state_probabilities(
    transitions: Mapping[tuple[Hashable, Hashable], Observations],
    states: Sequence[Hashable],
    initial: Hashable,
    start: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Aalen–Johansen's times from ``start`` on, and by state the probabilities from each."""
    tables = {key: risk_table(data) for key, data in transitions.items()}
    times = np.unique(np.concatenate([own[own > start] for own, *_ in tables.values()]))
    sources, targets = (np.array([states.index(key[end]) for key in tables]) for end in (0, 1))
    chances = np.zeros((len(times), len(tables)))
    for column, (own, moves, at_risk) in zip(chances.T, tables.values(), strict=True):
        column[np.searchsorted(times, own[own > start])] = (moves / at_risk)[own > start]
    flows = np.eye(len(states))[targets] - np.eye(len(states))[sources]
    first = np.eye(len(states))[states.index(initial)]
    found = accumulate(chances, lambda now, own: now + (now[sources] * own) @ flows, initial=first)
    return np.append(start, times), np.column_stack(list(found))

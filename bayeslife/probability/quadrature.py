"""Fixed nodes: for integrals over a probability, and among many points."""

from __future__ import annotations

import numpy as np

from bayeslife.probability.tails import Tails

_REACH = 3.0
"""The outermost nodes lie 2e-14 from the ends, about as near as a probability can tell."""


def probability_nodes(count: int) -> tuple[Tails, np.ndarray]:
    """Nodes and weights of the tanh-sinh rule on (0, 1), which shrugs off singular ends."""
    grid = np.linspace(-_REACH, _REACH, count)
    nodes = Tails.of_logit(np.pi * np.sinh(grid))
    weights = np.cosh(grid) * np.exp(np.asarray(nodes.logcdf + nodes.logsf))
    return nodes, weights / weights.sum()


def evenly_spaced(count: int, most: int) -> np.ndarray:
    """Up to ``most`` of the positions 0 to ``count - 1``, with both ends."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).astype(int))

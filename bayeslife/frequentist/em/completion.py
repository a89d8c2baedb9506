"""Censored and truncated data completed in expectation: the part of an E-step that all share."""

from __future__ import annotations

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.data.regions import Region
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.spans import log_mass, nodes_within
from bayeslife.laws.univariate import Law


def _hidden(data: Observations, law: Law) -> tuple[Region, np.ndarray]:
    """Where failures lie whose times are not known, and how many are expected there."""
    inexact = ~data.exact
    regions = [Region(*(end[inexact] for end in data.region.within(data.truncation)))]
    counts = [data.count[inexact]]
    if truncation := data.truncation:
        for outside in truncation.complement():
            regions.append(outside)
            counts.append(data.count * np.exp(log_mass(law, *outside) - log_mass(law, *truncation)))
    return Region(*np.concatenate(regions, axis=1)), np.concatenate(counts)


def completed(data: Observations, law: Law | PairLaw) -> Observations:
    """Exact, weighted rows: each hidden failure becomes quadrature nodes of its conditional law.

    The units that truncation kept from being seen are added in the same way.
    """
    if data.is_complete:
        return data
    assert isinstance(law, Law)
    region, count = _hidden(data, law)
    lower, upper = (end[count > 0, None] for end in region)
    nodes, masses = nodes_within(law, lower, upper)
    counts = count[count > 0, None] * np.exp(masses - log_mass(law, lower, upper))
    time = np.append(data.time[data.exact], nodes[counts > 0])
    count = np.append(data.count[data.exact], counts[counts > 0])
    return data.of_regions(Region(time, time), None, time, count)

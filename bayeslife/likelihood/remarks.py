"""What a result must say of the kind of rows that it rests on."""

from __future__ import annotations

import numpy as np

from bayeslife.data.observations import Observations

_OVER_CHANCE, _FEWEST = 3.0, 5
"""Entries meet exits by design if they do so this many times as often as by chance, and more."""
_FAR_TOO_MANY = 5.0
"""The background at exit overstates that before it, but not by this factor."""
NET = (
    "With a background hazard, the law and its predictions are net: as if the excess were the only "
    "cause of failure. For overall ones, give Python's predict the background, as background=."
)
_WEIGHTED = (
    "The weights are scaled to sum to {:.4g}, the effective number of units. The log-likelihood is "
    "then no true one: a fit has sandwich errors, Wald's intervals and a design-based AIC."
)
SPLIT = (
    "Some rows start where others stop, as when a covariate changes. The likelihood allows for "
    "that; but BIC, LOO, the bootstrap, sandwich errors, forecast and average= take each row as a "
    "unit."
)
_NOT_CUMULATIVE = (
    "With a formula on time, a unit that enters late is taken to have had its row's covariates "
    "since time 0. If they changed, that is not the cumulative-exposure model of step-stress "
    "tests. On the hazard, only their present values matter."
)


def are_split(data: Observations) -> bool:
    """Whether the rows look like the stretches of fewer units."""
    if data.entry is None or data.dimension == 2:
        return False
    late = (data.entry > data.earliest()) * data.count
    times, places = np.unique([data.entry, data.time], return_inverse=True)
    starts, stops = (
        np.bincount(own, counts, len(times))
        for own, counts in zip(places.reshape(2, -1), (late, data.count), strict=True)
    )
    # Chance alone would also match entries with the exits one tick of the clock later.
    gaps = np.diff(times)
    by_chance = np.minimum(starts[:-1], stops[1:]) @ (gaps < 1.5 * gaps.min(initial=np.inf))
    matches = np.minimum(starts, stops).sum()
    return bool(0 < late.sum() == matches or matches >= _OVER_CHANCE * by_chance + _FEWEST)


def concerns_about(data: Observations, split_on_time: bool) -> list[str]:
    """Those that deserve a warning. The flag says that a formula on time meets split rows."""
    concerns = [_NOT_CUMULATIVE] * split_on_time
    if data.background is not None:
        followed = data.time - np.maximum(0 if data.entry is None else data.entry, 0)
        expected, failures = data.count @ (data.background * followed), data.failures.sum()
        if expected > _FAR_TOO_MANY * (failures + 1):
            concerns.append(
                f"The background alone would give about {expected:.0f} failures, but the data have "
                f"{failures:.0f}. Check that it is a rate per unit of the data's time."
            )
    return concerns


def remarks_on_rows(data: Observations, split: bool, on_time: bool) -> list[str]:
    late = data.dimension == 1 and data.entry is not None
    return [
        *[_NOT_CUMULATIVE] * (on_time and late and not split),
        *[NET] * (data.background is not None),
        *[_WEIGHTED.format(data.mass.sum())] * (data.weight is not None),
        *[SPLIT] * split,
    ]

"""The smoothed hazards of the data that belong with some curves."""

from __future__ import annotations

import numpy as np

from bayeslife.data.smoothed_hazard import smoothed_hazard
from bayeslife.errors import DataError, warn_outside
from bayeslife.plots import curves
from bayeslife.plots.drawing import samples_of
from bayeslife.schemes.registry import scheme_of

_NOT_EXACT = (
    "An empirical hazard needs failures at exact times, and no right truncation. Use "
    "plot.survival, or draw a spline's hazard beside this one."
)
_NO_SAMPLE = (
    "No empirical hazard is drawn, since no curve has ten units of its own whose covariates stay "
    "the same. To draw a group of the sample, give only the covariates that define it."
)


def empirical_hazards(
    subjects: curves.Subjects, bands: list[curves.Band], width: bool | float
) -> list[tuple[np.ndarray, np.ndarray, int | None]]:
    """The times and heights for each sample, with the band whose colour it should have."""
    if not 0 < width < np.inf:
        raise ValueError(f"empirical= is True, False, or a positive half-width; got {width!r}.")
    for data in samples_of(subjects):
        if not (scheme := scheme_of(data)).recurs:
            scheme.require("lives", "An empirical hazard")
        if scheme.has_intervals or data.limit is not None:
            raise DataError(_NOT_EXACT)
    if not (samples := curves.distinct_samples(bands)):
        warn_outside(_NO_SAMPLE)
    origin = -np.inf if any(each.family.real_line for each in curves.listed(subjects)) else 0.0
    given = None if isinstance(width, bool | np.bool_) else width
    found = []
    for data, own in samples:
        try:
            found.append((*smoothed_hazard(data, origin, given), own))
        except DataError as error:  # One group's lack of failures leaves the others' to be drawn.
            warn_outside(f"{error} So none is drawn for {bands[own or 0].label!r}.")
    return found

"""What users are told about a model and its rows, whatever the estimate turns out to be."""

from __future__ import annotations

from bayeslife.data.observations import Observations
from bayeslife.likelihood.group_notes import concerns_about_groups, remarks_on_groups
from bayeslife.likelihood.regression import Regression
from bayeslife.schemes.registry import scheme_of

_SPLIT = (
    "Some rows start where others stop, as when a covariate changes. The likelihood allows for "
    "that; but BIC, LOO, the bootstrap, sandwich errors, forecast and average= take each row as a "
    "unit, unless the data have an id= that names each row's unit."
)
_SINCE_BIRTH = (
    "With a formula on time, a unit that enters late is taken to have had its row's covariates "
    "since time 0."
)
_NOT_CUMULATIVE = (
    f"{_SINCE_BIRTH} If they changed, that is not the cumulative-exposure model of step-stress "
    "tests; for that, give the data an id= that names each row's unit. On the hazard, only their "
    "present values matter."
)
_CUMULATIVE = (
    "The effects on time are by cumulative exposure: each unit carries its damage from one row "
    "into the next. Predictions are for constant covariates, unless they are given a path=."
)
_TYPICAL_CLOCK = (
    "Those times are on the clock of a unit at the failures' mean covariates, and the family's "
    "parameters are that unit's too."
)


def concerns_about(regression: Regression, data: Observations, is_split: bool) -> list[str]:
    """The warnings, besides the formulas' own. ``is_split`` rows look cut from fewer units."""
    return [
        *[_NOT_CUMULATIVE] * bool(regression.clocks and is_split),
        *scheme_of(data).concerns(),
        *concerns_about_groups(regression, data, is_split),
    ]


def remarks_on(regression: Regression, data: Observations, is_split: bool) -> list[str]:
    """The notes from the file, the formulas, the family and the scheme, with their warnings."""
    scheme = scheme_of(data)
    late = bool(regression.clocks) and scheme.enters_late and not is_split
    return [
        *(data.reading.warnings if data.reading else ()),
        *regression.concerns,
        *regression.recentring.family.structure.from_data,
        *[_TYPICAL_CLOCK] * bool(regression.baselines),
        *[_CUMULATIVE] * bool(regression.design.past),
        *[_NOT_CUMULATIVE if data.id is None else _SINCE_BIRTH] * late,
        *scheme.remarks(),
        *[_SPLIT] * is_split,
        *remarks_on_groups(regression, data),
    ]

"""What users are told about a model's group terms."""

from __future__ import annotations

import numpy as np

from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.marginal import obstacle_for, without_selection
from bayeslife.likelihood.regression import Regression
from bayeslife.schemes.registry import scheme_of

_FEW_GROUPS = 2
_GIVEN_SELECTION = (
    "Each group's effect is conditioned on the truncation of all its members, such as on their "
    "having survived to their entry. So the law and the spread are those of all groups, not only "
    "of those seen. If a group is seen whatever becomes of its members, write it as seen({})."
)
_FAMILY_SIZE = 3
"""Groups with more truncated members than this, on average, are seldom seen only if whole."""
_SELDOM_WHOLE = (
    "This model assumes that a {0} is in the data only if every one of its members escaped the "
    "truncation, but there are {1:.3g} such members in each. If a {0} is seen even when some of "
    "its members are not, as a centre or a batch is, these estimates can be far off. Then write "
    "seen({0}) in the place of {0}, which conditions each row by itself."
)
_AMONG_THE_SEEN = (
    "Each row is conditioned on its own truncation, but the effects are not: their law is that of "
    "the groups which were seen."
)
_NO_ID = (
    "Some rows start where others stop, but each is taken as a member of its group that entered "
    "late. If they are stretches of one unit, the estimates are wrong until the data have an id=. "
    "For repeated events, use Lifetimes.repairs, or write the grouping as seen({})."
)
_LONE = (
    "Each {} has only one unit, so its effect is told from the family's own scatter by the shape "
    "of the distribution alone. Estimates and bounds of the spread and the shapes are unreliable."
)
_AT_THE_MEAN = (
    "Beside a random slope, the random intercept's deviation and correlations are at the mean "
    "covariates ({}), not at zero."
)


def _selected_group(regression: Regression, data: Observations) -> Group | None:
    """The effect that is conditioned on its groups' truncation, if the model has one."""
    groups = regression.groups
    return (
        groups[0] if groups and not (groups[0].is_seen or obstacle_for(regression, data)) else None
    )


def concerns_about_groups(regression: Regression, data: Observations, is_split: bool) -> list[str]:
    """The warnings about a model's groups. A grouping with one level is an error."""
    for group in regression.groups:
        if len(np.unique(regression.design.levels[group.effects][data.count > 0])) < _FEW_GROUPS:
            raise DataError(
                f"All the rows have the same {group.variable}, so nothing shows how it varies. "
                "Remove its term."
            )
    return _lone_units(regression, data) + _doubts_about_selection(regression, data, is_split)


def _lone_units(regression: Regression, data: Observations) -> list[str]:
    if scheme_of(data).recurs or not scheme_of(data).timed.any():
        return []
    counts = data.count * data.first_rows * data.dimension
    sizes = (
        (g, np.bincount(regression.design.levels[g.effects], counts)) for g in regression.groups
    )
    return [*{_LONE.format(group.variable) for group, size in sizes if size.max() == 1}]


def _doubts_about_selection(
    regression: Regression, data: Observations, is_split: bool
) -> list[str]:
    if not (selected := _selected_group(regression, data)):
        return []
    if is_split:
        return [_NO_ID.format(selected.variable)]
    if not (selection := without_selection(data, regression.family.real_line)[1]):
        return []
    groups = np.unique(regression.design.levels[selected.effects][selection.rows])
    members = selection.data.units / len(groups)
    return [_SELDOM_WHOLE.format(selected.variable, members)] * (members > _FAMILY_SIZE)


def remarks_on_groups(regression: Regression, data: Observations) -> list[str]:
    """The notes that every result with these groups must have."""
    if not regression.groups:
        return []
    slopes = (group.slope for group in regression.groups if group.slope and group.slope.centre)
    centres = ", ".join(dict.fromkeys(f"{x.label} = {x.centre:.4g}" for x in slopes))
    remarks = [_AT_THE_MEAN.format(centres)] * bool(centres)
    if without_selection(data, regression.family.real_line)[1]:
        selected = _selected_group(regression, data)
        remarks.append(_GIVEN_SELECTION.format(selected.variable) if selected else _AMONG_THE_SEEN)
    return remarks

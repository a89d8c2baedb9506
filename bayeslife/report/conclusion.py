"""What a report says first: the law, how the hazard moves, and the lives that people quote."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from bayeslife.data.observations import Observations
from bayeslife.families.bivariate import Bivariate
from bayeslife.frequentist.fit import Fit
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.groups import all_correlations
from bayeslife.plots.ages import oldest_age, own_group, under_fitted_law
from bayeslife.plots.curves import (
    MEMBER_NAMES,
    carries_damage,
    describe_unit,
    rows_like,
    sample_of,
    usual_groups,
)
from bayeslife.plots.drawing import time_unit
from bayeslife.results.centred import extrapolated
from bayeslife.results.formatting import format_cell
from bayeslife.results.new_groups import unnamed_groupings
from bayeslife.results.quantities.functional import MemberName, members_of
from bayeslife.results.quantities.registry import prediction
from bayeslife.results.questions import contrasted
from bayeslife.results.ratios import effect_of
from bayeslife.results.result import Result
from bayeslife.results.units import covariate_table, find_units

_LIVES = {0.01: "B1", 0.1: "B10", 0.5: "Median"}
_OF_REPAIRS = {"cumhazard": "Mean repairs by", "hazard": "Rate at"}
_WATCHED = (0.05, 0.95)
"""The hazard is described between these quantiles of the failures, where the data speak for it."""
_NO_CHANGE, _SLIGHT = 1e-6, 1.1
"""A hazard is constant within the first share. A turn within the second factor is passed over."""
_MOST_DECIMALS = 10
"""The most decimals of a percentage."""
_OUTLIVING = 0.1
"""A mean rests on the whole law, so it extrapolates if more than this share outlives the data."""


class Unit(NamedTuple):
    """The unit that a set of figures is about."""

    label: str
    covariates: dict[str, object] | None
    member: MemberName
    rows: np.ndarray | None = None
    """A mask of the sample's rows in the unit's group; by default, all."""


def number(value: float) -> str:
    return format_cell("", float(value)).replace("inf", "∞")


def percent(share: float) -> str:
    """A percentage, with two digits or more of the smaller of the share and its complement."""
    nearer = min(share, 1 - share)
    decimals = np.clip(-np.floor(np.log10(nearer)) - 1, 1, _MOST_DECIMALS) if nearer > 0 else 0
    return f"{100 * share:.{int(decimals)}f}%"


def typical_covariates(result: Result, counts: np.ndarray) -> dict[str, object]:
    """Each covariate's median among ``counts`` units of each row, or its commonest level."""
    regression, typical = result.problem.regression, {}
    for name in regression.variables:
        totals = pd.Series(counts).groupby(regression.covariates[name].to_numpy()).sum()
        middle = (totals.cumsum() >= totals.sum() / 2).idxmax()
        typical[name] = middle if totals.index.dtype.kind in "iuf" else totals.idxmax()
    return typical


def _members(result: Result, named: dict[str, object], covariates: dict[str, object]) -> list[Unit]:
    """The unit, or both its members. Its group is the sample's rows with the ``named`` values."""
    label = describe_unit(named)
    rows = next(rows_like(result, covariate_table(named))) if named else None
    if carries_damage(result):  # No row shows how long a unit lives at constant covariates.
        rows = np.full(len(result.data), False)
    members = members_of(result.family.dimension)
    names = ([label, MEMBER_NAMES[i] and f"{MEMBER_NAMES[i]} member"] for i in members)
    labels = (", ".join(filter(None, parts)) for parts in names)
    return [Unit(x, covariates or None, i, rows) for x, i in zip(labels, members, strict=True)]


def _own_sample(result: Result, unit: Unit) -> Observations | None:
    """The sample's units that are like this one, if there are enough."""
    sample = sample_of(result.data, unit.member)
    return sample.counted() if unit.rows is None else own_group(sample, unit.rows)


def units_of(result: Result, asked: Mapping[str, object] | None) -> tuple[list[Unit], str]:
    """The unit that was asked for and the sample's groups; and what they have in common."""
    typical, groups = typical_covariates(result, result.data.population), usual_groups(result)
    rows = [dict(asked)] if asked else []
    rows += [] if groups is None else [x for x in groups.to_dict("records") if x not in rows]
    common = {n: x for n, x in typical.items() if not (rows and all(n in row for row in rows))}
    units = [u for row in rows or [{}] for u in _members(result, row, typical | row)]
    new = " and ".join(unnamed_groupings(result.problem.regression, asked or ()))
    return units, ", ".join(filter(None, [describe_unit(common), new and f"a new {new}"]))


def failing_units(result: Result) -> list[Unit]:
    """A unit like those that failed, of whose hazard the data say most; of pairs, each member."""
    data = result.data
    typical = typical_covariates(result, data.failures if data.failures.any() else data.count)
    return _members(result, typical, typical)


def _cell(row: pd.Series, spell: Callable[[float], str], beyond: bool) -> dict[str, str]:
    lower, upper = spell(row["lower"]), spell(row["upper"])
    bounds = f"{lower} or more" if row["upper"] == np.inf > row["lower"] else f"{lower} to {upper}"
    return {"estimate": spell(row["estimate"]) + ("†" if beyond else ""), "bounds": bounds}


def _asked(result: Result, unit: Unit) -> dict[str, Any]:
    """A unit as `predict` takes it. Its lives are the population's, and so a new group's."""
    new = unnamed_groupings(result.problem.regression, unit.covariates or ())
    return {"covariates": unit.covariates, "member": unit.member, "new_group": new}


def _ages_for_repairs(result: Result, at: Sequence[float]) -> list[float]:
    """The ages that were asked for; by default, about the middle and the end of the watch."""
    first, last = result.data.earliest(), result.data.time.max()
    step = 10 ** np.floor(np.log10(last - first) - 1)
    return list(dict.fromkeys(at)) or [x // step * step for x in ((first + last) / 2, last)]


def _quoted(result: Result, at: Sequence[float]) -> dict[str, Sequence[float] | None]:
    """The quantities in the table of figures, in order, with their points."""
    if result.problem.scheme.recurs:
        return dict.fromkeys(_OF_REPAIRS, _ages_for_repairs(result, at))
    return {"quantile": list(_LIVES), "mean": None} | ({"survival": at} if at else {})


def first_estimate(result: Result, unit: Unit, at: Sequence[float], level: float) -> pd.DataFrame:
    """The first row of `estimates`, alone."""
    asked: dict[str, Any] = _asked(result, unit) | {"level": level}
    quantity, points = next(iter(_quoted(result, at).items()))
    return result.predict(quantity, points and points[0], **asked).reset_index(drop=True)


def estimates(result: Result, unit: Unit, at: Sequence[float], level: float) -> pd.DataFrame:
    """A unit's quantiles, mean and reliabilities; or its numbers and rates of repairs."""
    asked: dict[str, Any] = _asked(result, unit) | {"level": level}
    tables = (result.predict(name, x, **asked) for name, x in _quoted(result, at).items())
    return pd.concat([table.reset_index(drop=True) for table in tables], ignore_index=True)


def figures(
    result: Result, unit: Unit, at: Sequence[float], table: pd.DataFrame
) -> dict[str, dict]:
    """A unit's `estimates` in words, by their titles. A dagger marks an extrapolation."""
    own, rows = _own_sample(result, unit), (row for _, row in table.iterrows())
    seen = sample_of(result.data, unit.member).counted() if own is None else own
    first, last, found = result.data.earliest(), seen.time.max(), {}
    if result.problem.scheme.recurs:
        for name, age in product(_OF_REPAIRS, _ages_for_repairs(result, at)):
            beyond = not first <= (0 if name == "cumhazard" else age) <= age <= last
            found[f"{_OF_REPAIRS[name]} {number(age)}"] = _cell(next(rows), number, beyond)
        return found
    kind = "" if result.family.real_line else " life"
    for share, row in zip(_LIVES, rows, strict=False):
        title = f"{_LIVES[share]}{kind}" if kind or share == 0.5 else f"{share:.0%} quantile"
        found[title] = _cell(row, number, not first <= row["estimate"] <= last)
    outliving = prediction(result.problem, "survival", last, **_asked(result, unit))
    beyond = outliving.at(result.inference.typical()).item() > _OUTLIVING or first > 0
    found[f"Mean{kind}"] = _cell(next(rows), number, beyond)
    for time, row in zip(at, rows, strict=True):
        found[f"Reliability at {number(time)}"] = _cell(row, percent, time > last or first > 0)
    for cell in found.values() if isinstance(result, Fit) and result.inference.runs_away else ():
        if cell["bounds"].endswith(("or more", "to 100%")):  # Only where the search stopped.
            cell["estimate"] = "–"
    return found


def _failure_ages(result: Result, unit: Unit) -> tuple[float, float]:
    """The ages between which most such units failed; where few did, those that the law gives."""
    sample, own = sample_of(result.data, unit.member), _own_sample(result, unit)
    units = find_units(result.problem, unit.covariates)
    oldest = oldest_age(
        result, units, unit.member, sample, sample.count > 0 if unit.rows is None else unit.rows
    )
    if own is not None and own.failures.any():
        ages = np.quantile(own.time, _WATCHED, weights=own.failures, method="inverted_cdf")
    else:
        start, end = sample.earliest(), min(oldest, sample.failure_range[1])

        def quantiles(law: Law) -> np.ndarray:
            before = law.cumhazard(start)
            failing = -np.expm1(before - law.cumhazard(end))
            return law.inverse_cumhazard(before - np.log1p(-failing * np.array(_WATCHED)))

        ages = under_fitted_law(quantiles, result, units, unit.member)
    first, last = ages[0], min(ages[1], oldest)
    return first if 0 < first < last else (max(sample.earliest(), 0) + last) / 2, last


def _stretches(result: Result, unit: Unit) -> list[float]:
    """The ends of the time in which such units fail, with the hazard's turn between them."""
    first, last = _failure_ages(result, unit)
    grid = np.geomspace(first, last, 60)
    question = prediction(result.problem, "hazard", grid, unit.covariates, member=unit.member)
    with np.errstate(all="ignore"):
        heights = np.log(question.at(result.inference.typical()))
    for sign in (1, -1):
        turn = int(np.argmax(sign * heights))
        if (sign * (heights[turn] - heights[[0, -1]]) > np.log(_SLIGHT)).all():
            return [first, grid[turn], last]
    return [first, last]


def hazard_trend(result: Result, unit: Unit, level: float) -> Iterator[str]:
    """Sentences on whether the hazard rises, each with the ratio that shows it."""
    if result.family.real_line:
        return
    rate, early = "hazard", "weak units fail early"
    if result.problem.scheme.recurs:
        rate, early = "rate of repairs", "early faults are put right"
    if not result.data.counted().event.any():
        yield f"No unit failed, so the data cannot tell whether the {rate} rises."
        return
    suffix = f" {name}" if (name := time_unit(result)) else ""
    groupings = dict.fromkeys(group.variable for group in result.problem.regression.groups)
    within = f", within a typical {' and '.join(groupings)}" * bool(groupings)
    for start, end in pairwise(_stretches(result, unit)):
        later, earlier = (
            prediction(result.problem, "hazard", t, unit.covariates, member=unit.member)
            for t in (end, start)
        )
        table = result.inference.tabulate(contrasted(later, earlier, "ratio"), level, "both", None)
        ratio, lower, upper = table.iloc[0]
        if max(abs(lower - 1), abs(upper - 1)) < _NO_CHANGE:
            yield f"This law assumes that the {rate} is constant, whatever the age."
            return
        if upper < lower * (1 + _NO_CHANGE):
            yield f"The {rate} {'rises' if ratio > 1 else 'falls'}, as the fixed values assume."
            return
        verb, meaning = ("rise", "units wear out") if ratio > 1 else ("fall", early)
        verdict = (
            f"The {rate} seems to {verb}, but the data do not rule out a constant one"
            if lower <= 1 <= upper
            else f"The {rate} {verb}s, as when {meaning}"
        )
        yield (
            f"{verdict}: at {number(end)}{suffix} it is {number(ratio)} times what it is at "
            f"{number(start)}{suffix} (bounds {number(lower)} to {number(upper)}){within}."
        )


def dependence(result: Result, unit: Unit, level: float) -> str:
    asked: dict[str, Any] = {"covariates": unit.covariates, "level": level}
    tau = _cell(result.predict("kendall-tau", **asked).iloc[0].round(3) + 0.0, number, False)
    ranks = (
        "Kendall's tau, which is 0 for independent members and 1 for identical ones, is "
        f"{tau['estimate']} (bounds {tau['bounds']})."
    )
    if cast(Bivariate, result.family).tie_parameter is None:
        return ranks
    ties = _cell(result.predict("tie-probability", **asked).iloc[0], percent, False)
    return (
        f"Both members fail at the same instant in {ties['estimate']} of pairs (bounds "
        f"{ties['bounds']}). {ranks}"
    )


def meanings(result: Result) -> dict[str, str]:
    """What each parameter does, in words."""
    unit, regression, said = time_unit(result) or "units of time", result.problem.regression, {}
    for parameter in result.family.parameters:
        scale = {
            1: f" (in {unit})",
            -1: f" (per {unit.replace('units', 'unit').removesuffix('s')})",
        }
        text = (parameter.meaning or "a parameter of the law") + scale.get(parameter.time_power, "")
        moved = parameter.name in regression.recentring.moved({}, regression.formulas)
        where = "; at baseline levels and covariates of zero" * moved
        if parameter.name in extrapolated(result.problem):
            where = "; at the failures' mean covariates"
        said[parameter.name] = text + where
    for target, names in regression.coefficients.items():
        effect = (ratio := effect_of(regression, target)) and f"the logarithm of the {ratio}"
        for name, meaning in zip(names, regression.terms[target].meanings, strict=True):
            what = effect or f"the change in {target}, on its link scale"
            said[name] = f"{what}; {meaning or 'one part of a curve'}"
    for group in regression.groups:
        what = f" in the effect of {group.slope.label}" if group.slope else ""
        said[group.deviation] = f"the scatter{what} between the levels of {group.variable}"
    said |= dict.fromkeys(all_correlations(regression.groups), "the correlation of two effects")
    said |= {name: f"{said[name]} (tied to {x})" for name, x in result.problem.tied.items()}
    return {n: text + " (held fixed)" * (n in result.problem.fixed) for n, text in said.items()}

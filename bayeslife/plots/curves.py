"""What the plots draw: curves with their bands, and the data that belong with them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from bayeslife.data.covariates import conformed
from bayeslife.data.observations import Observations
from bayeslife.errors import DataError
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.plots.ages import end_of_lives, oldest_age
from bayeslife.plots.conditional import of_one_life, within
from bayeslife.results.new_groups import unnamed_groupings
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.cells import Cells, about
from bayeslife.results.quantities.functional import (
    MemberName,
    member_law,
    members_of,
)
from bayeslife.results.questions import tail_shares
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits, Units, covariate_table, find_units, mixture
from bayeslife.selection.averaging import Average

Subject: TypeAlias = Result | Average | Law | PairLaw
Subjects: TypeAlias = Subject | Sequence[Subject] | Mapping[str, Subject]

_ROWS = 60
"""The number of rows that stand for a regression's sample, to within a line's width."""
_LEAST_GROUP = 10
"""A Kaplan–Meier curve of fewer units is only noise."""
MOST_GROUPS = 8
"""More curves than this cannot be told apart."""
_SHOWN = (0.002, 0.995)
"""A plain law is drawn between these quantiles of those who fail."""
_MARGIN = 0.05
"""A curve runs on for this share of its length."""
MEMBER_NAMES = {0: "first", 1: "second", "maximum": "maximum", None: ""}


class Band(NamedTuple):
    label: str
    estimate: np.ndarray
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    data: Observations | None = None
    """The rows that the curve should follow, if they are its own."""
    seen: tuple[float, ...] = (0.0, 1.0)
    """The shares failed between which ``data`` could be seen, if the curve is not conditional."""
    times: np.ndarray | None = None
    """The times at which the curve was evaluated, if they are not the plot's grid."""


class Group(NamedTuple):
    label: str
    units: Units
    rows: np.ndarray
    """A mask of the sample's rows that belong to the group."""
    data: Observations | None
    """The group's rows, if they are enough to be drawn."""


def listed(subjects: Subjects) -> list[Subject]:
    subjects = list(subjects.values()) if isinstance(subjects, Mapping) else subjects
    many: list[Any] = list(subjects) if isinstance(subjects, list | tuple) else [subjects]
    if not many or not all(isinstance(each, Subject) for each in many):
        raise TypeError("A plot takes a Fit, a Posterior, an Average or a law; or a list or dict.")
    if any(not isinstance(each, Predictor) and each.shape for each in many):
        raise ValueError("A law to plot needs one value for each parameter; list several laws.")
    return many


def sample_of(data: Observations, member: MemberName) -> Observations:
    return data.maximum() if member == "maximum" else data.member(cast(int, member))


def carries_damage(subject: Subject) -> bool:
    """Whether the model is of cumulative exposure, so that a row's law depends on its past."""
    return isinstance(subject, Result) and subject.problem.regression.design.past is not None


def require_steady(result: Result, title: str) -> None:
    if result.problem.has_changes:
        raise DataError(
            f"{title} is for units whose covariates stay the same. Use plot.probability or plot.qq."
        )


def usual_groups(result: Result) -> pd.DataFrame | None:
    """The sample's groups by its few-valued covariates: all of them, or the first."""
    regression = result.problem.regression
    if not regression.variables:
        return None
    table = regression.covariates[result.problem.data.count > 0]
    few = [name for name in regression.variables if table[name].nunique() <= MOST_GROUPS]
    for names in (few, few[:1]) if few else ():
        if len(groups := table[names].drop_duplicates().sort_values(names)) <= MOST_GROUPS:
            return groups.reset_index(drop=True)
    return None


def describe_unit(row: dict[str, object]) -> str:
    return ", ".join(
        f"{n} = {x:g}" if isinstance(x, float) else f"{n} = {x}" for n, x in row.items()
    )


def time_span(subject: Subject) -> tuple[float, float]:
    """The data's range; for a law, where nearly all its failures lie."""
    if isinstance(subject, Predictor):
        times = subject.problem.data.counted().time
        return times.min(), times.max()
    laws = [member_law(subject, member) for member in members_of(subject.family.dimension, None)]
    ends = np.array([law.ppf(np.multiply(_SHOWN, law.cdf(np.inf))) for law in laws])
    return ends.min(), ends.max()


def time_grid(subjects: Subjects, points: int = 120) -> np.ndarray:
    """Times that span the data, from the earliest at which a unit could be seen."""
    many = listed(subjects)
    many = [each for each in many if isinstance(each, Predictor)] or many
    spans, firsts = np.array([time_span(each) for each in many]), []
    margin = _MARGIN * (np.ptp(spans) or abs(spans.max()))
    for each, (first, _) in zip(many, spans, strict=True):
        if isinstance(each, Predictor) and each.problem.data.earliest() > -np.inf:
            firsts.append(each.problem.data.earliest())
        else:
            firsts.append(first - margin if each.family.real_line else max(0.0, first - 6 * margin))
    return np.linspace(min(firsts), spans.max() + margin, points + 1)[1:]


def grid_start(grid: np.ndarray) -> float:
    """The time from which a `time_grid` takes its first step."""
    return float(2 * grid[0] - grid[1])


def _ending_near(grid: np.ndarray, age: float) -> np.ndarray:
    """A grid of as many times, which stops soon after this age."""
    start = grid_start(grid)
    end = age + _MARGIN * (age - start)
    return np.linspace(start, end, len(grid) + 1)[1:] if start < end < grid[-1] else grid


def rows_like(result: Result, table: pd.DataFrame) -> Iterator[np.ndarray]:
    """The sample's rows that have the values in each row of some covariates."""
    covariates, counted = result.problem.regression.covariates, result.problem.data.count > 0
    used = [name for name in table if name in covariates]
    sample = covariates[used].to_numpy(object)
    for values in conformed(table, covariates, used).to_numpy(object):
        yield (sample == values).all(axis=1) & counted


def representatives(result: Result, rows: np.ndarray | None = None) -> Units:
    """Rows that stand for the sample, or for some of it, with their shares."""
    regression, counts = result.problem.regression, result.problem.data.population
    if not regression.formulas:
        return Units(regression.design.take([0]), None, np.ones(1))
    if rows is not None:  # A value of a covariate may occur only in units' later rows.
        counts = rows * (counts if counts @ rows else result.problem.data.mass)
    units = mixture(regression.design, counts)
    if len(shares := cast(np.ndarray, units.shares)) <= _ROWS:
        return units
    order = np.argsort(sum(regression.offsets(result.inference.typical(), units.design).values()))
    kept = order[np.searchsorted(np.cumsum(shares[order]), (np.arange(_ROWS) + 0.5) / _ROWS)]
    return Units(units.design.take(kept), None, np.full(_ROWS, 1 / _ROWS))


def _groups(result: Result, covariates: NewUnits) -> Iterator[tuple[str, Units, np.ndarray]]:
    """Each row's label, its units, and the sample's rows that equal it.

    A row that gives only some covariates stands for the sample's units that have those values.
    One that names no group is averaged over the groups' effects, as the data's own curve is.
    """
    regression, table = result.problem.regression, covariate_table(covariates)
    used = [name for name in table if name in regression.covariates]
    needed = set(regression.variables)
    new = unnamed_groupings(regression, used)
    is_whole = not used or needed <= set(used)
    whole = find_units(result.problem, table, new_group=new) if is_whole else None
    given = table[used].to_numpy(object)
    for i, rows in enumerate(rows_like(result, table)):
        row = dict(zip(used, given[i], strict=True))
        if whole:
            label = ", ".join(filter(None, [describe_unit(row), *(f"any {x}" for x in new)]))
            yield label, Units(whole.design.take([i]), None, np.ones(1), whole.new), rows
        elif rows.any():
            yield describe_unit(row), representatives(result, rows), rows
        else:
            raise DataError(
                f"No unit has {describe_unit(row)}. To draw a new unit, give all of "
                f"{', '.join(sorted(needed))}."
            )


def models_of(subject: Subject) -> list[Result]:
    """The results behind a subject's curves."""
    if isinstance(subject, Average):
        return [each for name, each in subject.results.items() if subject.weights[name]]
    return [subject] if isinstance(subject, Result) else []


def _name(subject: Subject) -> str:
    return "average" if isinstance(subject, Average) else subject.family.name


def bands(
    subject: Subject,
    quantity: str,
    grid: np.ndarray,
    member: MemberName,
    covariates: NewUnits | None,
    level: float | None,
    least_group: int = _LEAST_GROUP,
    conditional: bool = True,
    whole_grid: bool = False,
    title: str | None = None,
) -> Iterator[Band]:
    """A curve for each row of ``covariates``; without them, one for the sample as a whole.

    Like the data's own curve beside it, each is ``conditional`` on the times that can be seen.
    A hazard can grow without bound where no unit is left, so it stops with its own units' lives,
    unless the ``whole_grid`` is wanted. A ``title`` takes the place of the subject's own name.
    """
    name, unbounded = MEMBER_NAMES[member], quantity == "hazard" and not whole_grid
    if not isinstance(subject, Predictor):
        law = member_law(subject, member)
        if unbounded:
            grid = _ending_near(grid, float(end_of_lives(law, grid_start(grid))))
        heights = of_one_life(quantity).compute(law, grid)
        yield Band(f"{title or repr(subject)} {name}".strip(), heights, times=grid)
        return
    data, models = subject.problem.data, models_of(subject)
    shares, interval = (
        (np.empty(0), "none") if level is None else (tail_shares(level, "both"), None)
    )

    def band(
        label: str, groups: Sequence[Group], own: Observations | None, grid: np.ndarray
    ) -> Band:
        rows = sample_of(data, member) if own is None or quantity == "hazard" else own
        start, end = rows.earliest(), np.inf if quantity == "hazard" else rows.latest()
        wanted = within(quantity, *((start, end) if conditional else (-np.inf, np.inf)))

        def cells(at: np.ndarray) -> list[Cells]:
            return [
                Cells(model.problem, wanted.of_member(member), group.units, (at,), pd.Index(at))
                for model, group in zip(models, groups, strict=True)
            ]

        if isinstance(subject, Average):
            heights = subject.pool.answer([[x] for x in cells(grid)], shares, interval, curve=True)
        else:
            question = about(*cells(grid)[0])._replace(curve=True)
            heights = models[0].inference.answer(question, shares, interval)
        seen = np.array([0.0, 1.0])
        if not conditional and level and (finite := np.isfinite([start, end])).any():
            question = about(*cells(np.array([start, end])[finite])[0])
            seen[finite] = question.at(models[0].inference.typical())
        return Band(label.strip(), *heights)._replace(data=own, seen=tuple(seen), times=grid)

    def groups_of(model: Result) -> list[Group]:
        own = covariates if model.problem.regression.formulas else None
        return list(groups_with_data(model, own, member, least_group, counting))

    counting = quantity in ("cumhazard", "hazard") and subject.problem.scheme.recurs
    first, by_model = (title or _name(subject)) * (covariates is None), [*map(groups_of, models)]
    # The model that reads the most covariates knows the groups best.
    lead = int(np.argmax([model.fitted_covariates.shape[1] for model in models]))
    for i, (label, units, rows, own) in enumerate(by_model[lead]):
        times = grid
        if unbounded:
            oldest = oldest_age(models[lead], units, member, sample_of(data, member), rows)
            times = _ending_near(grid, oldest)
        groups = [each[i % len(each)] for each in by_model]
        yield band(" ".join(filter(None, [first, name, label])), groups, own, times)


def groups_with_data(
    result: Result,
    covariates: NewUnits | None,
    member: MemberName = None,
    least_group: int = _LEAST_GROUP,
    counting: bool = False,
) -> Iterator[Group]:
    """A group for each row of ``covariates``; without them, the whole sample.

    Its data are to be drawn as a survival curve or, if ``counting``, as a mean number of repairs.
    """
    sample, scheme = sample_of(result.problem.data, member), result.problem.scheme
    shown = result.inference.has_data and (counting or not scheme.obstacle("curve"))
    if covariates is None:
        # A curve for constant covariates need not follow units whose covariates changed.
        label = "at the first covariates" * result.problem.has_changes
        own = sample if shown and not label else None
        yield Group(label, representatives(result), sample.count > 0, own)
        return
    for label, units, alike in _groups(result, covariates):
        rows = alike & (not carries_damage(result))  # Rows with other pasts have other laws.
        sizeable = np.maximum(sample.count, sample.failures)[rows].sum() >= least_group and shown
        yield Group(label, units, rows, sample.take(rows) if sizeable else None)


def labelled_bands(
    subjects: Subjects,
    quantity: str,
    grid: np.ndarray,
    member: MemberName,
    covariates: NewUnits | None,
    level: float | None,
    **options: Any,
) -> list[Band]:
    """`bands` for each subject and member, with labels that tell them apart."""
    many, found = listed(subjects), []
    keys = [*map(str, subjects)] if isinstance(subjects, Mapping) else None
    results = [each for each in many if isinstance(each, Result)]
    regressions = [
        x for x in many if any(each.problem.regression.formulas for each in models_of(x))
    ]
    if covariates is not None and not regressions:
        raise ValueError("This model was fitted without covariates, so it takes none.")
    for i, subject in enumerate(many):
        own, title = covariates if subject in regressions else None, ""
        key = keys[i] if keys else None
        if isinstance(subject, Result) and len(many) > 1 and not keys:
            twins = [each for each in results if each.family.name == subject.family.name]
            by_method = len({each.method for each in twins}) == len(twins)
            title = f" ({subject.method if by_method else i + 1})" if len(twins) > 1 else ""
        for each in members_of(subject.family.dimension, member):
            for band in bands(subject, quantity, grid, each, own, level, title=key, **options):
                family = f"{key or _name(subject)}: " * bool(own is not None and (many[1:] or key))
                found.append(band._replace(label=f"{family}{band.label}{title}"))
    return found


def distinct_samples(drawn: Sequence[Band]) -> list[tuple[Observations, int | None]]:
    """Each band's data once, with the number of the band whose colour they should have."""
    firsts: dict[int, Observations] = {}
    for i, band in enumerate(drawn):
        if band.data is not None and not any(map(band.data.same_as, firsts.values())):
            firsts[i] = band.data
    alone = len(firsts) == 1 and all(b.data is not None or b.lower is None for b in drawn)
    return [(data, None if alone else i) for i, data in firsts.items()]

"""The questions that `predict` asks."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import as_observations
from bayeslife.data.observations import Observations
from bayeslife.data.pairs import Pairs
from bayeslife.errors import as_floats
from bayeslife.laws.pairs import OtherState, PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Design
from bayeslife.likelihood.rows import check_compatible
from bayeslife.results.actuarial import Contract
from bayeslife.results.background import Background, overall
from bayeslife.results.causes import CauseChoice
from bayeslife.results.quantities import (
    ANNUITY,
    INCIDENCE,
    LATENT,
    Latent,
    MemberName,
    Quantity,
    find_quantity,
)
from bayeslife.results.questions import Question, Values
from bayeslife.results.units import NewUnits, Units, find_units, of_laws

_NODES, _SPAN_NODES = 500, 125
"""An integral takes about this many evaluations: over a whole law, and over a censored span."""
_DEFAULT_TIMES, _DEFAULT_RISKS = 20, range(1, 11)
"""Tables that fit a screen."""
_SAME_WIDTH = 1e-3
"""Resolutions that agree to this share differ only by the rounding of floats."""
_ALL_CAUSES, _NO_CONTRACT = CauseChoice(), Contract()


def prediction(
    problem: Problem,
    name: str,
    at: ArrayLike | Observations | None,
    covariates: NewUnits | None,
    average: bool = False,
    member: MemberName = None,
    other: OtherState = "failed",
    risks: ArrayLike | None = None,
    causes: CauseChoice = _ALL_CAUSES,
    contract: Contract = _NO_CONTRACT,
    background: Background = None,
) -> Question:
    if name != ANNUITY and contract != _NO_CONTRACT:
        raise ValueError(f"interest=, status=, term= and frequency= are for {ANNUITY!r}.")
    if background is not None and (name in LATENT or name == INCIDENCE):
        raise ValueError(f"{name!r} takes no background=.")
    if causes.is_made and (name in LATENT or problem.family.dimension == 2):
        raise ValueError("cause= and without= are for the quantities of a competing family's life.")
    if risks is not None and not (name in LATENT and LATENT[name].takes == "n"):
        raise ValueError(f"{name!r} takes no risks=; that is for 'risks-probability'.")
    if name in LATENT:
        if average:
            raise ValueError(f"{name!r} belongs to single observations, so it takes no average=.")
        return _latent(problem, LATENT[name], _observed(problem, at, covariates), member, risks)
    if name == INCIDENCE and causes.cause is not None and member is None:
        wanted = causes.incidence(problem.family)
    else:
        dimension = problem.family.dimension
        if name == ANNUITY:
            wanted = contract.quantity(dimension, member)
        else:
            wanted = find_quantity(name, dimension, member, other)
        wanted = overall(problem, wanted, background)
        wanted = causes.applied_to(problem.family, wanted) if causes.is_made else wanted
    points, index = points_of(wanted, name, _usual_points(problem, wanted) if at is None else at)
    units = find_units(problem, covariates, average)
    if units.shares is not None and not wanted.mixed:
        raise ValueError(
            f"{name!r} of a mixed population is not an average of its units' own, so it takes no "
            "average=. Predict it for each unit."
        )
    return about(problem, wanted, units, points, index)


def about(
    problem: Problem,
    wanted: Quantity,
    units: Units,
    points: tuple[np.ndarray, ...],
    index: pd.Index,
) -> Question:
    """A cell for each unit and each point, or with shares for each point."""
    design, rows, shares = units

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        row, place = np.divmod(cells, len(index))
        at = [each[place][:, None] for each in points]

        def evaluate(law: Law | PairLaw) -> np.ndarray:
            if shares is not None and wanted.mixed:
                return wanted.mixed(law, shares, *at)
            return wanted.compute(law, *at)[..., 0]

        own = design if rows is None else design.take(row[:, None])
        found = of_laws(evaluate, problem.regression, centred, own, strict)
        return np.broadcast_to(found, (*found.shape[:-1], len(cells)))

    cost = (1 if shares is None else len(shares)) * (_NODES if wanted.costly else 1)
    domain = wanted.domain_for(problem.family.real_line)
    labels = index if rows is None else _crossed(rows, index) if points else rows
    logit = about(problem, wanted.logit, units, points, index) if wanted.logit else None
    guides = [wanted.guide] if wanted.guide and problem.family.defective else []
    return Question(
        compute,
        labels,
        domain,
        wanted.averaged,
        cost,
        wanted.costly,
        logit=logit,
        log=about(problem, wanted.log, units, points, index)
        if wanted.log and shares is None
        else None,
        guides=tuple(about(problem, each, units, points, index) for each in guides),
        reads_labels=wanted.reads_labels,
    )


def _crossed(rows: pd.Index, index: pd.Index) -> pd.Index:
    levels = [np.tile(index.get_level_values(i), len(rows)) for i in range(index.nlevels)]
    labels = [rows.to_flat_index().repeat(len(index)), *levels]
    return pd.MultiIndex.from_arrays(labels, names=["row", *index.names])


def _usual_points(problem: Problem, wanted: Quantity) -> ArrayLike | None:
    times = problem.data.time
    grid = np.linspace(
        times.min() if problem.family.real_line else 0, times.max(), _DEFAULT_TIMES + 1
    )
    usual = {"time": grid[1:], "horizon": times.max(), "probability": [0.25, 0.5, 0.75]}
    return usual.get(str(wanted.axis))


def points_of(wanted: Quantity, name: str, at: object) -> tuple[tuple[np.ndarray, ...], pd.Index]:
    if wanted.axis is None:
        if at is not None:
            raise ValueError(f"{name!r} is a single number, so it takes no at=.")
        return (), pd.Index([name], name="quantity")
    if at is None:
        needed = "the ages" if name == ANNUITY else "a pair or an array of pairs"
        raise ValueError(f"{name!r} needs at=, {needed}.")
    points = np.atleast_1d(as_floats(at, "at="))
    if np.isnan(points).any() or not points.size:
        raise ValueError("at= must hold at least one number, and no missing values.")
    if (wanted.axis == "probability" or name == "copula") and ((points < 0) | (points > 1)).any():
        raise ValueError(f"For {name!r}, at= holds probabilities, from 0 to 1.")
    if name == ANNUITY and not np.isfinite(points).all():
        raise ValueError("An annuity's ages must be finite.")
    if wanted.axis == "ages" and points.shape[-1] == 1:  # One age is that of both.
        points = points.repeat(2, axis=-1)
    if wanted.axis not in ("pair", "ages"):
        return (points.ravel(),), pd.Index(points.ravel(), name=wanted.axis)
    if points.shape[-1] != 2:
        raise ValueError(f"For pairs, {name!r} needs at= of shape (..., 2), or member=.")
    points = points.reshape(-1, 2)
    return (points,), pd.MultiIndex.from_arrays(list(points.T), names=["first", "second"])


def _numbers_of_risks(risks: ArrayLike | None) -> np.ndarray:
    numbers = as_floats(_DEFAULT_RISKS if risks is None else risks, "risks=").ravel()
    if (
        not numbers.size
        or not (np.isfinite(numbers) & (numbers >= 1) & (numbers == numbers.round())).all()
    ):
        raise ValueError("risks= holds whole numbers, from 1.")
    return numbers


def _as_recorded(sample: Observations, times: np.ndarray) -> Observations:
    """Plain pairs are rounded as the sample's were, or equal times would count as a true tie."""
    data = as_observations(times)
    if not (isinstance(sample, Pairs) and isinstance(data, Pairs)):
        return data
    widths = 2 * (sample.upper - sample.time)[sample.event]
    if not widths.any():
        return data
    if np.ptp(widths) > _SAME_WIDTH * widths.max():
        raise ValueError("The sample has several resolutions. Give at=Pairs(..., resolution=).")
    return Pairs(*data.time.T, resolution=np.median(widths))


def _observed(
    problem: Problem, at: ArrayLike | Observations | None, covariates: NewUnits | None
) -> tuple[Observations, Design]:
    if at is None:
        if covariates is not None:
            raise ValueError("The sample's rows have their own covariates. For others, give at=.")
        return problem.data, problem.regression.design
    shaped = np.atleast_2d if problem.family.dimension == 2 else np.atleast_1d
    data = at if isinstance(at, Observations) else _as_recorded(problem.data, shaped(at))
    check_compatible(problem.family, data)
    design, rows, _ = find_units(problem, covariates)
    if (units := 1 if rows is None else len(rows)) not in (1, len(data)):
        raise ValueError(
            f"at= has {len(data)} rows and covariates= has {units}. Give as many, or one."
        )
    return data, design.take(np.broadcast_to(np.arange(units), len(data)))


def _latent(
    problem: Problem,
    wanted: Latent,
    observed: tuple[Observations, Design],
    member: MemberName,
    risks: ArrayLike | None,
) -> Question:
    (data, design), regression = observed, problem.regression
    if not data.are_lives:
        data.refuse_extras("A hidden quantity", "Give plain observations as at=.")
    labels: pd.Index = pd.RangeIndex(len(data), name="row")
    numbers = _numbers_of_risks(risks) if wanted.takes == "n" else np.ones(1)
    if wanted.takes == "n":
        labels = _crossed(labels, pd.Index(numbers.astype(int), name="risks"))
    if wanted.takes == "member" and data.dimension == 2 and member not in (0, 1):
        raise ValueError(f"The members of a pair are 0 and 1; got {member!r}.")

    def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
        rows, place = np.divmod(cells, len(numbers))
        extra = (
            {wanted.takes: numbers[place] if wanted.takes == "n" else member}
            if wanted.takes
            else {}
        )

        def evaluate(law: Law | PairLaw) -> np.ndarray:
            params = {name: np.atleast_1d(value)[..., 0] for name, value in law.params.items()}
            return wanted.compute(law.family, data.take(rows), params, **extra)

        return of_laws(evaluate, regression, centred, design.take(rows[:, None]), strict)

    cost = 1 if data.exact.all() else _SPAN_NODES
    return Question(compute, labels, wanted.domain, wanted.averaged, cost)

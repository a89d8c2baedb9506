"""What the plots draw: a result's curves with their bands, and the data that belong with them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.observations import Observations, Pairs
from bayeslife.errors import check_level
from bayeslife.results.quantities import member_law
from bayeslife.results.result import Result, covariate_table

_DRAWS, _ROWS = 512, 60
MEMBER_NAMES = {0: "first", 1: "second", "maximum": "maximum", None: ""}


class Band(NamedTuple):
    label: str
    estimate: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def members_of(data: Observations, member: int | str | None) -> list[Any]:
    return [0, 1] if member is None and data.dimension == 2 else [member]


def sample_of(data: Observations, member: Any) -> Observations:
    if not isinstance(data, Pairs):
        return data
    return data.maximum() if member == "maximum" else data.member(member)


def groups_of(result: Result, covariates: Any) -> list[np.ndarray]:
    """The sample's rows that equal each row of ``covariates``, if every such group is sizeable."""
    if covariates is None:
        return []
    fitted, table = result.problem.regression.covariates, covariate_table(covariates)
    shared = [name for name in fitted if name in table]
    sample = fitted[shared].to_numpy(object)
    groups = [(sample == row).all(axis=1) for row in table[shared].to_numpy(object)]
    return groups if all(result.data.count[rows].sum() >= 10 for rows in groups) else []


def time_grid(result: Result, points: int = 120) -> np.ndarray:
    """Times that span the data, from the first entry if all enter late."""
    data = result.data
    last = data.time.max()
    margin = 0.05 * np.ptp(data.time)
    first = (
        data.time.min() - margin
        if result.family.real_line
        else max(0.0, data.time.min() - 6 * margin)
    )
    return np.linspace(
        first if data.entry is None else data.entry.min(), last + margin, points + 1
    )[1:]


def point_values(result: Result) -> Mapping[str, Any]:
    """One law to stand for a result: the estimate, or the draw nearest the posterior's centre."""
    if (estimate := result._estimate()) is not None:
        return estimate
    draws = result._draws()
    ranks = np.array([draws[name].argsort().argsort() for name in result.problem.free])
    central = ((ranks - ranks.mean()) ** 2).sum(axis=0).argmin()
    return {name: values[central] for name, values in draws.items()}


def bands(
    result: Result, quantity: str, grid: np.ndarray, member: Any, covariates: Any, level: float
) -> Iterator[Band]:
    """A curve for each row of ``covariates``; without them, one for the sample as a whole."""
    check_level(level)
    name = MEMBER_NAMES[member]
    if covariates is not None:
        table = result.predict(quantity, grid, covariates=covariates, level=level, member=member)
        rows = covariate_table(covariates)
        used = [column for column in rows if column in result.problem.regression.covariates]
        for (_, row), part in zip(
            rows[used].iterrows(), np.split(table.to_numpy(), len(rows)), strict=True
        ):
            yield Band(
                " ".join([name, ", ".join(f"{n} = {v}" for n, v in row.items())]).strip(), *part.T
            )
        return
    draws = _population(
        result, quantity, grid, member, {n: v[:_DRAWS] for n, v in result._draws().items()}
    )
    estimate = result._estimate()
    centre = (
        np.median(draws, axis=0)
        if estimate is None
        else _population(result, quantity, grid, member, estimate)
    )
    ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
    yield Band(" ".join([result.family.name, name]).strip(), centre, *ends)


def sample_law(result: Result, values: Mapping[str, Any]) -> Any:
    """The laws of rows that stand for the sample, on the second-last axis of its parameters."""
    regression, data = result.problem.regression, result.data
    rows = np.zeros(1, dtype=int)
    if regression.formulas:
        order = np.argsort(
            sum(regression.offsets(point_values(result), regression.design).values())
        )
        shares = (np.arange(_ROWS) + 0.5) / _ROWS
        rows = order[np.searchsorted(np.cumsum(data.count[order]), shares * data.units)]
    params = regression.row_params(values, regression.design.take(rows))
    return regression.family(**{name: value[..., None] for name, value in params.items()})


def _population(
    result: Result, quantity: str, grid: np.ndarray, member: Any, values: Mapping[str, Any]
) -> np.ndarray:
    """The curve of a unit picked at random from the sample, given survival to the first entry."""
    law, data = sample_law(result, values), result.data
    law = law if member is None else member_law(law, member)
    alive = 0.0 if data.entry is None else law.logsf(data.entry.min())
    with np.errstate(all="ignore"):
        survival = np.exp(law.logsf(grid) - alive).mean(axis=-2)
        if quantity == "survival":
            return survival
        density = np.exp(law.logpdf(grid) - alive).mean(axis=-2)
        return density if quantity == "density" else density / survival

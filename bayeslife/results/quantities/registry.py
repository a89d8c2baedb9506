"""The registered quantities, and the questions and tables that they answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal, TypedDict, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.errors import unknown, warn_outside
from bayeslife.families.family import Family
from bayeslife.laws.annuities import Status
from bayeslife.laws.causes import CauseNames
from bayeslife.laws.pairs import OtherState
from bayeslife.likelihood.problem import Problem
from bayeslife.results.asked import Asked, Chosen
from bayeslife.results.background import Background
from bayeslife.results.new_groups import NewGroup
from bayeslife.results.quantities.actuarial import ANNUITY
from bayeslife.results.quantities.functional import MemberName
from bayeslife.results.quantities.incidence import INCIDENCE
from bayeslife.results.quantities.latent import OF_OBSERVATIONS
from bayeslife.results.quantities.lifetime import OF_LIFETIMES
from bayeslife.results.quantities.options import Option
from bayeslife.results.quantities.pairs import OF_PAIRS
from bayeslife.results.quantities.quantity import Quantity
from bayeslife.results.questions import Question
from bayeslife.results.units import NewUnits

T = TypeVar("T")
QUANTITIES: dict[str, Quantity] = {
    each.name: each for each in (*OF_LIFETIMES, *OF_PAIRS, *OF_OBSERVATIONS, INCIDENCE, ANNUITY)
}
QuantityName = Literal[
    "survival", "cdf", "density", "hazard", "cumhazard", "quantile", "mean", "rmst",
    "residual-life", "joint-survival", "conditional-survival", "copula",
    "tie-probability", "less-probability", "kendall-tau", "spearman-rho", "blomqvist-beta",
    "lower-tail-dependence", "upper-tail-dependence", "expected-risks", "risks-probability",
    "common-shock-probability", "mixing-weight", "inverse-mixing-weight", "incidence",
    "annuity", "cured-share", "cured-probability", "component-probability",
]  # fmt: skip
_OF_EVERY_QUANTITY = (
    "at", "covariates", "path", "average", "new_group", "paired", "level", "side", "interval",
)  # fmt: skip
_CALLED_HERE = {
    "median": "'quantile' at 0.5",
    "reliability": "'survival'",
    "unreliability": "'cdf'",
    "mttf": "'mean'",
    "b10": "'quantile' at 0.1",
    "cure-fraction": "'cured-share'",
}
"""Usual names for which the nearest spelling would suggest another quantity."""


class QuantityOptions(TypedDict, total=False):
    """The registered quantities' options, for type checkers."""

    member: MemberName
    other: OtherState
    risks: ArrayLike | None
    cause: CauseNames | None
    without: CauseNames | None
    interest: float | None
    status: Status | None
    term: float | None
    frequency: float | None
    given: ArrayLike | str | None
    background: Background
    age: ArrayLike | str | None
    discount: float | None
    component: int | None


def all_options() -> dict[str, Option]:
    return {option.name: option for each in QUANTITIES.values() for option in each.options}


def find_quantity(name: str, family: Family) -> Quantity:
    suited = {each.name: each for each in QUANTITIES.values() if each.suits(family)}
    if (spelled := str(name).replace("_", "-")) not in suited:
        if ours := _CALLED_HERE.get(spelled.lower()):
            raise ValueError(f"Unknown quantity {spelled!r}. Ask for {ours}.")
        raise ValueError(unknown("quantity", spelled, suited))
    return suited[spelled]


def checked_options(quantity: Quantity, options: Mapping[str, object]) -> dict[str, Any]:
    """The options that are set, and that this quantity takes. Any other is refused."""
    known, chosen = all_options(), {}
    for name, value in options.items():
        if name in ("versus", "versus_path", "waning", "kind"):
            raise TypeError(f"{name}= is for contrast and draws, which compare two sets of units.")
        if name not in known:
            raise TypeError(unknown("option", name, [*_OF_EVERY_QUANTITY, *known]))
        if value is None or (isinstance(value, str) and value == known[name].default):
            continue
        takers = [x.name for x in QUANTITIES.values() if name in (each.name for each in x.options)]
        some = ", ".join(map(repr, takers[:3])) + " and others" * (len(takers) > 3)
        refusal = f"{quantity.name!r} takes no {name}=; that is for {some}."
        if quantity.name in takers:
            chosen[name] = value
        elif name in quantity.ignores:
            warn_outside(f"{refusal} It has no effect here.")
        else:
            raise ValueError(refusal)
    return chosen


def prediction(
    problem: Problem,
    name: str,
    at: object,
    covariates: NewUnits | None,
    new_group: NewGroup = False,
    **options: object,
) -> Question:
    """The question of one quantity, with every option that it needs."""
    quantity = find_quantity(name, problem.family)
    asked = Asked(at, covariates, new_group=new_group)
    return quantity.question(problem, asked, checked_options(quantity, options))


def for_each_case(
    quantity: Quantity,
    family: Family,
    chosen: Chosen,
    answer: Callable[[Chosen], T],
    join: Callable[..., T] = pd.concat,
) -> T:
    """One answer; or if the quantity needs an option that was not given, one for each value."""
    if (cases := quantity.cases(family, chosen)) is None:
        return answer(chosen)
    name, values = cases
    return join({x: answer({**chosen, name: x}) for x in values}, names=[name])

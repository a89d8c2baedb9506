"""The options of quantities, and those that every quantity of a single life takes."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from bayeslife.files.table import read
from bayeslife.laws.causes import cause_positions
from bayeslife.likelihood.problem import Problem
from bayeslife.results.asked import Chosen
from bayeslife.results.quantities.functional import Functional


class Option(NamedTuple):
    name: str
    help: str
    parse: Callable[[str], object] = float
    """The function that reads a value from the command line."""
    many: bool = False
    """Whether the command line may repeat the option."""
    flag: str | None = None
    """The option's name on the command line, if a column's option has taken its own."""
    default: object = None
    adjust: Callable[[Problem, Functional, Chosen], Functional] | None = None
    """The function that adapts a functional, if the option changes the law that it is of."""


def scope(problem: Problem, chosen: Chosen) -> str | None:
    """The heading of a table whose numbers could be taken in two ways."""
    if chosen.get("background") is not None:
        return "overall"
    return "net" if problem.scheme.is_net else None


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _with_causes(problem: Problem, wanted: Functional, chosen: Chosen) -> Functional:
    if problem.family.dimension > 1:
        raise ValueError("cause= and without= are for the quantities of a competing family's life.")
    if {"cause", "without"} <= chosen.keys():
        raise ValueError("Give cause=, for those causes acting alone, or without=; not both.")
    named, kept = chosen.get("cause", chosen.get("without")), "cause" in chosen
    cause_positions(problem.family, named)
    derived = wanted.of_derived_law(lambda law: law._with_causes(named, kept))
    return derived._replace(reads_labels=True)


MEMBER = Option("member", "Of a pair: 0, 1 or maximum.", lambda x: int(x) if x.isdecimal() else x)
GIVEN = Option("given", "A time that the unit has survived; or a covariate.", _number_or_name)
BACKGROUND = Option(
    "background",
    "The population's mortality, to add: a constant hazard, or a file with a life table.",
    lambda text: read(x) if isinstance(x := _number_or_name(text), str) else x,
    flag="background-hazard",
)
AGE = Option("age", "The age at time 0, for a life table; or a covariate.", _number_or_name)
CAUSE = Option(
    "cause",
    "The cause of an incidence; or one that acts alone.",
    str,
    True,
    "of",
    adjust=_with_causes,
)
WITHOUT = Option("without", "A cause that is removed.", str, True, adjust=_with_causes)
OF_A_LIFE = (MEMBER, GIVEN, BACKGROUND, AGE, CAUSE, WITHOUT)
"""The options of any single life's quantity. Later ones adjust the law before earlier ones."""

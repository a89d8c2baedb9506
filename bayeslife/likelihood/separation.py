"""The likelihood as a product of one for each cause, where every failure's cause is known."""

from __future__ import annotations

from typing import NamedTuple

from bayeslife.families.combinators.factors import factors_of_part, kind_of
from bayeslife.likelihood.problem import Problem


class Factor(NamedTuple):
    """One cause's likelihood, in which the other causes' failures are censored."""

    cause: str
    problem: Problem
    names: dict[str, str]
    """The name in the whole model of each of this cause's parameters and coefficients."""


def factors_of(problem: Problem) -> list[Factor]:
    """Each cause's factor; none if the causes share a parameter, formula or row's probability."""
    data, regression = problem.data, problem.regression
    shared = any(target == kind_of(target) for target in regression.factors)
    # A background drops out of the likelihood of exact failures whose causes are all known.
    if shared or problem.tied or data.limit is not None or not (data.are_lives or data.causes):
        return []
    if (data.event & ~data.exact).any() or regression.design.past:
        return []
    factors = []
    for i, (cause, (family, rows, names)) in enumerate(problem.family.search.factors(data).items()):
        part, own = problem.on(rows), factors_of_part(problem.family, i)
        part.family, part.regression = family, regression.of_part(family, names | own)
        names = names | {name: name for name in part.regression.names}
        part.names = tuple(names)
        names |= {name: own[name] for name in part.regression.factors}
        part.fixed = {own: problem.fixed[x] for own, x in names.items() if x in problem.fixed}
        factors.append(Factor(cause, part, names))
    return factors

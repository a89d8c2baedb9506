"""The quantities of the latent variables behind an observation."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.observations import Observations
from bayeslife.errors import as_floats
from bayeslife.families.family import Family
from bayeslife.families.parameters import POSITIVE, Domain
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood import latent
from bayeslife.likelihood.design import Design
from bayeslife.likelihood.problem import Problem
from bayeslife.results.asked import Asked, Chosen
from bayeslife.results.mixing import Formula
from bayeslife.results.quantities.cells import crossed
from bayeslife.results.quantities.functional import PROBABILITY, Functional, members_of
from bayeslife.results.quantities.options import MEMBER, Option
from bayeslife.results.quantities.quantity import Cases, Quantity
from bayeslife.results.questions import Question, Values
from bayeslife.results.units import NewUnits, find_units, of_laws
from bayeslife.schemes.registry import scheme_of

_SPAN_NODES = 125
"""An integral over a censored span takes about this many evaluations."""
_DEFAULT_RISKS = range(1, 11)
_RISKS = Option("risks", "A number of risks, for risks-probability.", int, many=True)
_COMPONENT = Option("component", "The number of a mixture's component, from 1.", int)


def _numbers_of_risks(risks: ArrayLike | None) -> np.ndarray:
    numbers = as_floats(_DEFAULT_RISKS if risks is None else risks, "risks=").ravel()
    if (
        not numbers.size
        or not (np.isfinite(numbers) & (numbers >= 1) & (numbers == numbers.round())).all()
    ):
        raise ValueError("risks= holds whole numbers, from 1.")
    return numbers


def _observed(
    problem: Problem, at: ArrayLike | Observations | None, covariates: NewUnits | None
) -> tuple[Observations, Design]:
    if at is None:
        if covariates is not None:
            raise ValueError("The sample's rows have their own covariates. For others, give at=.")
        return problem.data, problem.regression.design
    data = at if isinstance(at, Observations) else problem.scheme.recorded_like(at)
    scheme_of(data).check(problem.family)
    design, rows, *_ = find_units(problem, covariates)
    if (units := 1 if rows is None else len(rows)) not in (1, len(data)):
        raise ValueError(
            f"at= has {len(data)} rows and covariates= has {units}. Give as many, or one."
        )
    return data, design.take(np.broadcast_to(np.arange(units), len(data)))


@dataclass(frozen=True)
class OfObservation(Quantity):
    """A latent quantity. ``single`` takes a family, observations, parameters and its own option."""

    is_a_class: bool = False
    """Whether it is the probability of a class of units, which a background hazard allows for."""

    @property
    def options(self) -> tuple[Option, ...]:
        return self.own

    def is_joint(self, family: Family, chosen: Chosen) -> bool:
        return family.dimension > 1

    def cases(self, family: Family, chosen: Chosen) -> Cases:
        if _COMPONENT in self.own and _COMPONENT.name not in chosen:
            return _COMPONENT.name, range(1, len(family.latent.shares) + 2)
        needs_member = MEMBER in self.own and "member" not in chosen and family.dimension > 1
        return ("member", members_of(family.dimension)) if needs_member else None

    def axis(self, family: Family, chosen: Chosen) -> None:
        return None

    def is_of_time(self, family: Family, chosen: Chosen) -> bool:
        return family.dimension == 1

    def needs_data(self, at: object) -> bool:
        return at is None

    def functional(self, family: Family, chosen: Chosen) -> Functional:
        raise ValueError(
            f"{self.name!r} belongs to single observations under one model, so a study or an "
            "average of models cannot predict it."
        )

    def question(self, problem: Problem, asked: Asked, chosen: Chosen) -> Question:
        others = {"average": asked.average, "new_group": asked.new_group, "waning": asked.waning}
        for option in (n for n, x in (others | {"path": asked.path is not None}).items() if x):
            raise ValueError(
                f"{self.name!r} belongs to single observations, so it takes no {option}=."
            )
        wanted, (data, design) = cast(Functional, self.single), _observed(problem, *asked[:2])
        if not (data.are_lives or (self.is_a_class and scheme_of(data).is_net)):
            data.refuse_extras("A hidden quantity", "Give plain observations as at=.")
        labels: pd.Index = pd.RangeIndex(len(data), name="row")
        numbers, member = np.ones(1), chosen.get("member")
        if _RISKS in self.own:
            numbers = _numbers_of_risks(chosen.get("risks"))
            labels = crossed(labels, pd.Index(numbers.astype(int), name="risks"))
        if member not in (None, 0, 1) and problem.family.dimension > 1:
            raise ValueError(f"The members of a pair are 0 and 1; got {member!r}.")

        def compute(centred: Values, cells: np.ndarray, strict: bool) -> np.ndarray:
            rows, place = np.divmod(cells, len(numbers))
            extra = [numbers[place] if x is _RISKS else chosen.get(x.name) for x in self.own]

            def evaluate(law: Law | PairLaw) -> np.ndarray:
                params = {name: np.atleast_1d(value)[..., 0] for name, value in law.params.items()}
                return wanted.compute(law.family, data.take(rows), params, *extra)

            return of_laws(
                evaluate, problem.regression, centred, design.take(rows[:, None]), strict
            )

        cost = 1 if data.exact.all() else _SPAN_NODES
        return Question(
            compute,
            labels,
            wanted.domain_for(False),
            wanted.averaged,
            cost,
            reads_labels=_COMPONENT in self.own,
            groups="one" if design.levels else None,
            per_row=len(numbers) if _RISKS in self.own else None,
        )


def _quantity(
    name: str, compute: Formula, domain: Domain, *own: Option, averaged: bool = True
) -> Quantity:
    single = Functional(compute, domain=domain, averaged=averaged)
    return OfObservation(name, single, own=own, ignores=("other", "member"))


OF_OBSERVATIONS = [
    OfObservation("cured-probability", Functional(latent.cured_probability), is_a_class=True),
    OfObservation(
        "component-probability",
        Functional(latent.component_probability),
        own=(_COMPONENT,),
        is_a_class=True,
    ),
    _quantity("expected-risks", latent.expected_risks, POSITIVE),
    _quantity("risks-probability", latent.risks_probability, PROBABILITY, _RISKS),
    _quantity("common-shock-probability", latent.common_shock_probability, PROBABILITY, MEMBER),
    _quantity("mixing-weight", partial(latent.mixing_moment, power=1), POSITIVE),
    _quantity(
        "inverse-mixing-weight", partial(latent.mixing_moment, power=-1), POSITIVE, averaged=False
    ),
]

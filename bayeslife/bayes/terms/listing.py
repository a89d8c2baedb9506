"""The list of a posterior's terms."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from bayeslife.bayes.own_priors import describe
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.effects import SlopePriors
from bayeslife.bayes.terms.groups import CorrelationTerm, EffectsTerm, Selection, SpreadTerm
from bayeslife.bayes.terms.parameters import ParameterPriors
from bayeslife.bayes.terms.term import GraphPoint, Jacobian, Readable, Rows, Term
from bayeslife.bayes.variables import registered
from bayeslife.distributions.parts import value_of
from bayeslife.environment import printable
from bayeslife.families.declarations import Params
from bayeslife.likelihood.groups import correlated, correlation_names
from bayeslife.symbolic.expression import Value


class Descriptions(dict[str, str]):
    """Each parameter's prior in words; prints as a list."""

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return printable("\n".join(f"{name:<{width}}  {text}" for name, text in self.items()))


class OwnPrior(Term):
    """A user's prior, on a quantity as users read it."""

    def log_density(self, at: GraphPoint) -> TensorVariable:
        [name] = self.names
        return pm.logp(at.own_priors[name], at.reported(name))

    def variable(self, model: Readable, name: str) -> TensorVariable:
        return registered(name, model.bayesian.own_priors[name], model.bayesian.domains[name])

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        return {name: describe(bayesian.own_priors[name]) for name in self.names}

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        reported, priors = bayesian.reported(centred), bayesian.own_priors
        return {name: value_of(pm.logp(priors[name], reported[name])) for name in self.names}


def terms_of(bayesian: BayesianProblem) -> tuple[Term, ...]:
    """The terms whose sum is the log posterior."""
    coords, own = bayesian.coords, bayesian.own_priors

    def default(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in own)

    terms = [ParameterPriors(default(coords.spec.free), coords.family, coords.spec), Jacobian(())]
    for target, slopes in coords.slopes.items():
        terms += [SlopePriors(names, target)] if (names := default(slopes.whitened)) else []
    for term in correlated(bayesian.groups):
        spreads = default(group.deviation for group in term if group.deviation in bayesian.domains)
        terms += [SpreadTerm((name,), term[0].law.power) for name in spreads]
        names = tuple(correlation_names(term))
        terms += [CorrelationTerm((x,), len(term), names[: names.index(x)]) for x in default(names)]
        if bayesian.sampled_terms:
            terms += [EffectsTerm(tuple(group.effects for group in term), names)]
    terms += [Selection(())] if bayesian.sampled_terms and bayesian.selection else []
    return (*terms, *(OwnPrior((name,)) for name in sorted(own)), Rows(()))


def describe_priors(bayesian: BayesianProblem) -> Descriptions:
    described = ChainMap(*(term.describe(bayesian) for term in terms_of(bayesian)))
    return Descriptions({name: described[name] for name in bayesian.domains})


def log_priors(bayesian: BayesianProblem, centred: Params) -> dict[str, np.ndarray]:
    """Each prior's log density at the draws, from which ArviZ judges its influence."""
    densities = ChainMap(*(term.at_draws(bayesian, centred) for term in terms_of(bayesian)))
    return {name: np.asarray(densities[name]) for name in bayesian.domains}

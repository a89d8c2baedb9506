"""The default priors of the family's own parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pytensor.tensor import TensorVariable

from bayeslife.bayes.priors import LinkNormal, link_name, parameter_prior
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.term import Point, Readable, Term
from bayeslife.bayes.variables import link_normal
from bayeslife.families.declarations import Params
from bayeslife.families.family import Family, summary_in, summary_size
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.likelihood.origin import Recentring
from bayeslife.likelihood.placement import CoordinateSpec, place
from bayeslife.symbolic import xp
from bayeslife.symbolic.backends.arrays import evaluate_all
from bayeslife.symbolic.expression import Value


@dataclass(frozen=True)
class ParameterPriors(Term):
    """The priors of the family's parameters: normal on the link scale, by `parameter_prior`."""

    family: Family
    spec: CoordinateSpec

    def log_density(self, at: Point) -> Any:
        given, targets = [*at.constants, *at.mean_effects.values()], tuple(at.mean_effects)
        program = self.family.program(_log_density, len(given), self.spec, self.names, targets)
        return at.run(program, *given, *at.inputs)

    def variable(self, model: Readable, name: str) -> TensorVariable:
        domain = self.family.parameter(name).domain
        return link_normal(name, domain, *model.run(_prior_at_zero, name))

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        typical = bayesian.coords.values(np.zeros(len(bayesian.coords.names)))
        return {name: _in_words(bayesian, name, typical) for name in self.names}

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        densities, centred = {}, bayesian.problem.regression.without_effects(centred)
        for name in self.names:
            centre, spread = _evaluated(bayesian, name, centred)
            linked = bayesian.domains[name].link(centred[name])
            densities[name] = xp.normal_logpdf((linked - centre) / spread)
        return densities


def at_zero(
    family: Family, spec: CoordinateSpec, name: str, /, *constants: Value, **inputs: Value
) -> tuple[Value, Value]:
    """A parameter at covariates of zero, and its slope in the centred one."""
    centred = place(family, spec, constants, inputs)[0]
    back = {target: -shift for target, shift in spec.shifts(constants).items()}
    recentred = partial(spec.recentring.recentre_one, name, earlier=centred, shifts=back)
    return xp.value_and_slope(recentred, centred[name])


def _log_density(
    family: Family,
    spec: CoordinateSpec,
    names: tuple[str, ...],
    targets: tuple[str, ...],
    /,
    *values: Value,
    **inputs: Value,
) -> Value:
    """The priors of ``names``, with the Jacobian of all the family's parameters.

    The priors are for a typical group, so the mean effects on ``targets``, the last of the values,
    are taken out first.
    """
    constants = values[: spec.constant_count]
    back = {t: -x for t, x in zip(targets, values[spec.constant_count :], strict=True)}
    centred, total = place(family, spec, constants, inputs)
    typical = spec.recentring.recentre(centred, back)
    for name in spec.free:
        if name in names:
            prior = parameter_prior(family, name, summary_in(family, constants), typical)
            total += LinkNormal(family.parameter(name).domain).log_density(typical[name], *prior)
            moved = partial(spec.recentring.recentre_one, name, earlier=centred, shifts=back)
            total += xp.log(xp.value_and_slope(moved, centred[name])[1]) if back else 0.0
        elif name not in dict(spec.confined):  # A user's prior is on the value at zero.
            total += xp.log(at_zero(family, spec, name, *constants, **inputs)[1])
    return total


def _prior_at_zero(
    family: Family, recentring: Recentring, name: str, /, *values: Value, **centred: Value
) -> tuple[Value, Value]:
    """A default prior, which is set at the origin, for the parameter at covariates of zero."""
    shifts = zip(recentring.targets, values[summary_size(family) :], strict=True)
    back = {target: -shift for target, shift in shifts}
    centre, spread = parameter_prior(family, name, summary_in(family, values), centred)
    domain, absorbed = family.parameter(name).domain, {t: back[t] for t in recentring.absorbed}
    if domain.is_real:
        centre, beside = (
            recentring.recentre_one(name, x, centred, absorbed) for x in (centre, centre + spread)
        )
        spread = beside - centre
    else:  # Absorbing a factor multiplies such a parameter, and so shifts its link.
        typical = domain.unlink(0.0)
        centre = centre + domain.link(recentring.recentre_one(name, typical, centred, absorbed))
    return centre + back.get(name, 0.0), spread


def _prior(family: Family, name: str, /, *numbers: Value, **known: Value) -> tuple[Value, Value]:
    return parameter_prior(family, name, DataSummary.of(numbers), known)


def _evaluated(bayesian: BayesianProblem, name: str, centred: Params) -> tuple[np.ndarray, ...]:
    """The centre and the deviation of a parameter's link, given the others."""
    family, summary = bayesian.coords.family, bayesian.problem.summary.numbers
    program = family.program(_prior, len(summary), name)
    return evaluate_all(program, *summary, *family.select_params(centred).values())


def _in_words(bayesian: BayesianProblem, name: str, typical: Mapping[str, Value]) -> str:
    coords, domain = bayesian.coords, bayesian.domains[name]
    family, summary = coords.family, coords.problem.summary.numbers
    program = family.program(_prior, len(summary), name)
    centre, spread = _evaluated(bayesian, name, typical)
    slots = enumerate(family.names, start=len(summary))
    given = [other for slot, other in slots if program.reads(slot) and other in bayesian.domains]
    link, inner = link_name(domain), name
    if link == "log" and domain.upper < np.inf:
        inner, centre = f"{domain.upper:g} - {name}", -centre
    elif link == "log" and domain.lower != 0:
        inner = f"{name} - {domain.lower:g}"
    elif link == "logit" and domain.lower != 0:
        inner = f"{name} + {-domain.lower:g}"
    linked = name if link == "identity" else f"{link}({inner})"
    text = f"{linked} ~ Normal({centre:.3g}, {spread:.3g})"
    if name in coords.regression.recentring.moved({}, coords.slopes):
        text += " at the failures' mean covariates"
    return f"{text}, moving with {', '.join(given)}" if given else text

"""The default priors of a regression's coefficients."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pytensor.tensor import TensorVariable

from bayeslife.bayes.priors import step_prior
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.term import Point, Readable, Term
from bayeslife.bayes.variables import link_normal
from bayeslife.families.declarations import Params
from bayeslife.families.parameters import REAL
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.symbolic import xp
from bayeslife.symbolic.expression import Value


@dataclass(frozen=True)
class SlopePriors(Term):
    """One target's whitened coefficients are independent and normal."""

    target: str

    def log_density(self, at: Point) -> Any:
        spread, steps = at.steps(self.target)
        return sum(step_prior(spread).log_density(steps[name]) for name in self.names)

    def variable(self, model: Readable, name: str) -> TensorVariable:
        """Register a coefficient as normal, given the coefficients that are whitened after it."""
        slopes = model.bayesian.coords.slopes[self.target]
        step = step_prior(model.bayesian.defaults.spreads[self.target] * model.unit(self.target))
        row = dict(zip(slopes.names, slopes.inverse[slopes.names.index(name)], strict=True))
        others = (other for other in reversed(slopes.order) if other != name and row[other])
        later = sum(row[other] * model.variable(other) for other in others)
        return link_normal(name, REAL, *step.transformed(-later / row[name], 1 / row[name]))

    def describe(self, bayesian: BayesianProblem) -> dict[str, str]:
        coords, target, described = bayesian.coords, self.target, {}
        slopes, typical = coords.slopes[target], coords.values(np.zeros(len(coords.names)))
        rows = dict(
            zip(slopes.names, slopes.basis[:, np.isin(slopes.names, self.names)], strict=True)
        )
        step = step_prior(bayesian.defaults.spreads[target] * coords.link_units[target])
        jointly = int(np.count_nonzero(slopes.basis)) > len(slopes.names)
        for name in self.names:
            centre, spread = step.transformed(typical[name], np.linalg.norm(rows[name]))
            text = f"Normal({centre:.3g}, {spread:.3g}{unit_in_words(coords, target)})"
            described[name] = text + ", jointly with the other terms" * jointly
        return described

    def at_draws(self, bayesian: BayesianProblem, centred: Params) -> dict[str, Value]:
        coords = bayesian.coords
        scores = coords.locate(centred) / bayesian.defaults.spreads[self.target]
        return {
            name: xp.normal_logpdf(scores[..., coords.names.index(name)]) for name in self.names
        }


def unit_in_words(coords: Coordinates, target: str) -> str:
    """The parameters by which the target's unit is multiplied."""
    exponent = coords.problem.family.structure.hazard_exponent
    return f" × {exponent}" if exponent and target == "hazard" and coords.scales_hazard else ""

"""Restoring a saved posterior. This loads PyMC, and so is imported on first use."""

from __future__ import annotations

from copy import copy
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from bayeslife.bayes.defaults import Defaults
from bayeslife.bayes.groups import assemble, centred_draws, pointwise_group
from bayeslife.bayes.inference import PosteriorInference
from bayeslife.bayes.own_model import from_saved
from bayeslife.bayes.posterior import Posterior
from bayeslife.bayes.problem import BayesianProblem
from bayeslife.bayes.terms.groups import level_dimension
from bayeslife.bayes.terms.listing import Descriptions
from bayeslife.families.custom import Capture
from bayeslife.families.family import Family, is_custom, parts_of, recipe_of
from bayeslife.families.recipes import from_recipe
from bayeslife.families.reparametrisation import DataSummary
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.coordinates import Coordinates
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Origin
from bayeslife.results import archive
from bayeslife.results.archive import Contents
from bayeslife.results.names import variable_name, without_slash


def restored(problem: Problem, contents: Contents, mle: Fit | None) -> Posterior:
    if "own" in contents.facts:
        return from_saved(problem, contents)
    facts, bayesian = contents.facts["posterior"], None
    if facts["default_priors"]:
        numbers, spreads, of_format1, *rest = facts["defaults"]
        rest += [1.0, None, True][len(rest) :]  # The fields that older files lack.
        kind = _Format1Defaults if of_format1 else Defaults
        defaults = kind(DataSummary.of(numbers), spreads, *rest)
        bayesian = BayesianProblem(problem, None, mle, defaults)
    priors, convergence = Descriptions(facts["priors"]), pd.DataFrame(facts["convergence"])
    wanted = [*convergence.index, *map(level_dimension, problem.regression.groups)]
    names = {without_slash(name): variable_name(name) for name in wanted}
    groups = {title: archive.renamed(group, names) for title, group in contents.groups.items()}
    if "log_likelihood" not in groups:
        groups["log_likelihood"] = pointwise_group(problem, centred_draws(problem, groups))
    idata, doubts, remarks = assemble(problem, groups), facts["doubts"], facts["remarks"]
    return Posterior(
        PosteriorInference(problem, idata, mle, priors, convergence, doubts, remarks, bayesian)
    )


class _Format1Defaults(Defaults):
    """The default priors of a posterior that was saved in format 1."""

    def as_saved(self) -> list[object]:
        return [self.summary.numbers, self.spreads, True]

    def coordinates(self, problem: Problem, *arguments: Any) -> Coordinates:
        coords = super().coordinates(problem, *arguments)
        coords.scales_hazard = False
        return coords

    def applied_to(self, problem: Problem) -> Problem:
        return _as_in_format1(super().applied_to(problem))


def _as_in_format1(problem: Problem) -> Problem:
    """Format 1's problem: independent coefficients, centred at the rows' plain mean if possible."""
    problem = problem.with_family(_as_declared(problem.family))
    regression, other = copy(problem.regression), problem.on(problem.data)

    def centrable(target: str) -> bool:
        moved = regression.recentring.moved(problem.fixed, [target])
        return moved.isdisjoint([*problem.fixed, *regression.factors])

    matrices = {target: terms.matrix for target, terms in regression.terms.items()}
    means = {target: matrix.mean(axis=0) * centrable(target) for target, matrix in matrices.items()}
    regression.centre(Origin(means, {n: 0 * x for n, x in regression.origin.shares.items()}))
    regression.roots = {target: np.diag(matrix.std(axis=0)) for target, matrix in matrices.items()}
    other.regression, other.summary = regression, problem.summary
    return other


class _AsDeclared(Capture):
    """A user's family, centred by its declared units alone."""

    follows_clock = False


def _as_declared(built: Family) -> Family:
    if not (own := next(filter(is_custom, parts_of(built)), None)):
        return built
    twin, capture = copy(own), own._capture
    assert capture is not None
    vars(twin)["_capture"] = _AsDeclared(*(getattr(capture, x.name) for x in fields(capture)))
    return from_recipe(recipe_of(built), twin)

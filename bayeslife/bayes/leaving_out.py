"""The log-likelihood of whole groups, with their effects integrated out, for LOO by group."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import scipy
import xarray as xr
from scipy.special import logsumexp, ndtri

from bayeslife.bayes.group_priors import Cholesky
from bayeslife.likelihood.effects import NORMAL
from bayeslife.likelihood.groups import Group, correlated, correlation_names
from bayeslife.likelihood.integrals import AT_ONCE, Points, some
from bayeslife.likelihood.marginal import Marginal
from bayeslife.likelihood.problem import Problem
from bayeslife.limits import check_size
from bayeslife.optimize.search import sobol

_NODES, _WIDENING = 128, 1.3
"""The nodes from each of two laws; and how much wider than an effect's posterior the second is."""
_SEVERAL = (
    "Leaving these groups out would take an integral over {} at once, which is done only for "
    "normal effects of one grouping. Leave out {!r} instead."
)


def _summed(values: np.ndarray, parts: np.ndarray, size: int) -> np.ndarray:
    entries = np.ones(len(parts)), (np.arange(len(parts)), parts)
    return values @ scipy.sparse.csc_array(entries, shape=(len(parts), size))


def _prior_roots(groups: Sequence[Group], points: Points) -> np.ndarray:
    """The triangular root of the effects' covariance, by point."""
    roots = np.zeros((len(groups[0].scale(points)), len(groups), len(groups)))
    for term in correlated(groups):
        first = [group.effects for group in groups].index(term[0].effects)
        root = Cholesky.of(len(term), [points[name] for name in correlation_names(term)])
        for i, group in enumerate(term):
            for j, entry in enumerate([*root.rows[i], root.rest(i)]):
                roots[:, first + i, first + j] = group.scale(points) * entry
    return roots


def _log_normal(gaps: np.ndarray, roots: np.ndarray) -> np.ndarray:
    scores = (np.linalg.inv(roots) @ gaps[..., None])[..., 0]
    return -(scores**2).sum(axis=-1) / 2 - np.log(np.linalg.diagonal(roots)).sum(axis=-1)


def _without(problem: Problem, groups: Sequence[Group], draws: Points) -> Points:
    count, rest = len(draws[groups[0].effects]), problem.regression.without_effects(draws, groups)
    arrays = {name: np.asarray(value) for name, value in rest.items()}
    return {name: np.broadcast_to(x, (count, *x.shape[1:])) for name, x in arrays.items()}


def _by_importance(problem: Problem, groups: Sequence[Group], draws: Points) -> np.ndarray:
    """Each level's integral over several effects, by nodes from their prior and their posterior."""
    regression, size = problem.regression, len(groups[0].levels)
    drawn = np.stack([draws[group.effects] for group in groups], axis=-1)
    centres, gaps = drawn.mean(axis=0), drawn - drawn.mean(axis=0)
    shapes = _WIDENING * np.linalg.cholesky(np.einsum("nli,nlj->lij", gaps, gaps) / len(gaps))
    scores = ndtri(sobol(len(groups), _NODES))[:, None, None, :, None]
    rest = _without(problem, groups, draws)
    levels, found = regression.design.levels[groups[0].effects], []
    stride = AT_ONCE // (2 * _NODES * len(levels)) + 1
    for start in range(0, len(drawn), stride):
        points = some(rest, slice(start, start + stride))
        roots = _prior_roots(groups, points)[:, None]
        both = np.broadcast_arrays((roots @ scores)[..., 0], centres + (shapes @ scores)[..., 0])
        nodes = np.concatenate(both)
        prior, own = _log_normal(nodes, roots), _log_normal(nodes - centres, shapes)
        effects = {group.effects: nodes[..., i] for i, group in enumerate(groups)}
        rows = problem.pointwise(regression.with_effects(points, effects))
        logliks = _summed(rows.reshape(-1, len(levels)), levels, size).reshape(prior.shape)
        weights = prior - np.logaddexp(prior, own)
        found.append(logsumexp(logliks + weights, axis=0) - np.log(_NODES))
    return np.concatenate(found)


def _by_level(problem: Problem, groups: Sequence[Group], draws: Points) -> np.ndarray:
    first, *others = groups
    if others or first.slope:
        if any(group.law != NORMAL or group.columns != first.columns for group in groups):
            inner = max(groups, key=lambda group: len(group.levels)).variable
            raise ValueError(_SEVERAL.format(" and ".join(g.effects for g in groups), inner))
        return _by_importance(problem, groups, draws)
    marginal = problem.marginal or Marginal(problem.rows, first, conditions=False)
    return marginal.at_points(_without(problem, groups, draws))


def group_logliks(
    problem: Problem, centred: Mapping[str, np.ndarray], labels: np.ndarray
) -> xr.DataArray:
    """The log-likelihood of the rows that share each label, for values by chain and draw.

    The effects of every grouping that lies within the labels' are integrated out.
    """
    names, parts = np.unique(labels, return_inverse=True)
    shape = next(iter(centred.values())).shape[:2]
    check_size(
        "draws times parameters", (count := shape[0] * shape[1]) * len(names), "Take fewer draws."
    )
    draws = {name: x.reshape(-1, *x.shape[2:]) for name, x in centred.items()}

    def part_of_levels(group: Group) -> np.ndarray | None:
        levels = problem.regression.design.levels[group.effects]
        found = np.zeros(len(group.levels), int)
        found[levels] = parts
        return found if (found[levels] == parts).all() else None

    within = [(g, own) for g in problem.regression.groups if (own := part_of_levels(g)) is not None]
    with np.errstate(all="ignore"):
        if within:
            logliks = _by_level(problem, [group for group, _ in within], draws)
            found = _summed(logliks, within[0][1], len(names))
        else:
            stride = AT_ONCE // len(parts) + 1
            chunks = (some(draws, slice(i, i + stride)) for i in range(0, count, stride))
            found = np.vstack([_summed(problem.pointwise(x), parts, len(names)) for x in chunks])
    coords = {"chain": range(shape[0]), "draw": range(shape[1]), "group": pd.Index(names.tolist())}
    return xr.DataArray(found.reshape(*shape, -1), coords)

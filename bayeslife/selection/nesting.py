"""The check that one model lies within another."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayeslife.families.combinators.cure import LATENCY
from bayeslife.families.combinators.factors import factor_names, kind_of
from bayeslife.families.custom import SAME_VALUE
from bayeslife.families.submodels import Embedding
from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.groups import Group
from bayeslife.likelihood.problem import Problem
from bayeslife.selection.restriction import (
    predictor_scores,
    reproduces,
    restricted_estimate,
    slope_ratio,
)
from bayeslife.symbolic.expression import Value

_SAME_COLUMN = 1e-6
"""The share of a column that others may leave unexplained: single precision's rounding."""
_ROUNDING = 1e-12
"""What centring leaves of a constant column, as a share of its size."""
_TWO_CLOCKS = (
    "under a formula on time, knots or cuts from the data apply to a unit at the failures' mean "
    "covariates, and given ones to a unit whose covariates are zero. For a nested pair, give them "
    "to both fits or to neither, or repeat the larger fit with fixed= holding the tested "
    "parameters, such as a slope at 0"
)


def _predictor(problem: Problem, target: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The columns whose coefficients are free, and the sum of the others' effects."""
    counted, regression = problem.data.count > 0, problem.regression
    if target not in regression.terms:
        return np.empty((counted.sum(), 0)), np.zeros(counted.sum())
    names, matrix = regression.coefficients[target], regression.terms[target].matrix[counted]
    matrix = matrix - regression.baselines.get(target, 0.0)
    held = matrix @ [problem.fixed.get(name, 0.0) for name in names]
    return matrix[:, ~np.isin(names, list(problem.fixed))], held


def _spans(columns: np.ndarray, wanted: np.ndarray, constant: bool) -> bool:
    sizes = np.linalg.norm(wanted, axis=0)
    if constant:
        columns, wanted = (x - x.mean(axis=0) for x in (columns, wanted))
    basis = np.linalg.qr(columns)[0]
    left = np.linalg.norm(wanted - basis @ (basis.T @ wanted), axis=0)
    return bool((left <= _SAME_COLUMN * np.linalg.norm(wanted, axis=0) + _ROUNDING * sizes).all())


def _alike_targets(problem: Problem) -> set[str]:
    """The targets on which the model's one formula would be the same model.

    That is so for a factor and a parameter if the factor moves only that parameter's link.
    """
    family, alike = problem.family, set(problem.regression.formulas)
    if len(alike) != 1 or not problem.fixed.keys().isdisjoint(problem.regression.names):
        return set()
    pairs, labels = [], problem.data.labels
    for factor in set(factor_names(family)) - set(family.names):
        table = pd.DataFrame(index=range(len(problem.data)) if labels is None else labels)
        recentring = Problem(
            problem.data, family, None, {factor: "1"}, table, adapt=False
        ).regression.recentring
        moved = recentring.moved(problem.fixed, [factor])
        if recentring.absorbed and len(moved) == 1:
            [name] = moved
            if not family.parameter(name).domain.is_real or recentring.moved({name: 0.0}, [factor]):
                pairs.append({factor, name})
    for pair in pairs * 2:
        alike |= pair if pair & alike else set()
    return alike


def _counterparts(small: Problem, embedding: Embedding) -> Iterator[dict[str, str]]:
    """Ways to write the smaller model's formulas on the larger's targets, keyed by the latter."""
    targets, links = list(small.regression.formulas), embedding.links
    factors = {factor: factor for factor in factor_names(small.family)}
    same = factors | {link.name: name for name, link in links.items() if link.convert is None}
    if same.keys() >= set(targets):
        yield {same[target]: target for target in targets}
        # Where nobody is cured, the hazard of the uncured is the whole hazard.
        uncured = same | {name: name.replace("hazard", LATENCY) for name in factors}
        if uncured != same and not small.family.structure.cures:
            yield {uncured[target]: target for target in targets}
        # A factor on the whole is the same factor on each member or cause.
        parts = {x: kind_of(x) for x in factors if x != kind_of(x) and kind_of(x) in targets}
        if parts and parts.keys().isdisjoint(targets):
            yield {same[x]: x for x in targets if x not in parts.values()} | parts
    # A scale that is a rate turned over only turns the slopes.
    same |= {
        link.name: name
        for name, link in links.items()
        if link.name == small.family.structure.location
    }
    yield from ({same[other]: targets[0]} for other in _alike_targets(small) if other in same)


def _spanned_counterparts(
    small: Problem, large: Problem, embedding: Embedding
) -> list[dict[str, str]]:
    """The `_counterparts` in which the larger model's columns can make the smaller's."""
    held = [link.name for name, link in embedding.links.items() if name in large.fixed]

    def reaches(target: str, own: str | None) -> bool:
        (free, fixed), (wanted, given) = _predictor(large, target), _predictor(small, own)
        # The larger model has an intercept here if it has not fixed what a shift would move.
        moved = small.regression.recentring.moved(small.fixed, [own] if own else [])
        constant = bool(moved) and moved.isdisjoint([*held, *small.regression.factors])
        return _spans(free, np.column_stack([wanted, given - fixed]), constant)

    return [
        own
        for own in _counterparts(small, embedding)
        if all(reaches(target, own.get(target)) for target in {*own, *large.regression.formulas})
    ]


def _on_two_clocks(small: Problem, large: Problem) -> bool:
    """Whether a factor on time that neither family absorbs is measured from different units."""
    one, other = small.regression, large.regression
    shared = set(one.clocks) & set(other.clocks) - {
        *one.recentring.absorbed,
        *other.recentring.absorbed,
    }
    return any((clock in one.baselines) != (clock in other.baselines) for clock in shared)


def _fixed_within(small: Problem, large: Problem, embedding: Embedding) -> bool:
    """Whether the smaller model has every value that the larger one fixes."""
    needed = dict(embedding.pins)
    needed |= {name: link.value(small.fixed) for name, link in embedding.links.items()}
    return all(
        np.isclose(needed.get(name, value), value, rtol=SAME_VALUE, atol=0)
        for name, value in large.fixed.items()
    )


def _out_of_reach(null: Fit, large: Problem, embedding: Embedding) -> str | None:
    """A parameter that both have, but the larger family in a smaller range."""
    shared = {name: link.name for name, link in embedding.links.items() if link.convert is None}
    for name, own in shared.items():
        domain = large.domain(name)
        if not domain.lower <= null.inference.estimate[own] <= domain.upper:
            return name
    return None


class Nesting(NamedTuple):
    boundaries: int
    """How many restrictions lie on a boundary."""
    pins: dict[str, float]
    """The values that the restrictions give the larger family."""
    unset: list[str]
    """The larger model's free parameters and slopes that have no one value under the smaller."""
    restricted: dict[str, Value]
    """The larger model's centred values at the smaller fit."""


def _slopes_without_effect(
    small: Problem, large: Problem, counterparts: dict[str, str], values: dict[str, Value]
) -> list[str]:
    """The added slopes that change no row at these values, as on a parameter that is 0."""
    return [
        name
        for target, names in large.regression.coefficients.items()
        if _predictor(large, target)[0].size > _predictor(small, counterparts.get(target))[0].size
        and not predictor_scores(large, values, target).any()
        for name in names
        if name in large.free
    ]


def _same_partition(small: Problem, own: Group, large: Problem, other: Group) -> bool:
    codes = [x.regression.design.levels[g.effects] for x, g in ((small, own), (large, other))]
    pairs = np.unique(np.column_stack(codes)[small.data.count > 0], axis=0)
    alike = own.law == other.law and (own.is_seen == other.is_seen or not small.data.truncation)
    return alike and all(len(np.unique(x)) == len(pairs) for x in pairs.T)


def _spreads(
    null: Fit, large: Problem, embedding: Embedding, counterparts: dict[str, str]
) -> dict[str, float] | None:
    """The larger model's spread of groups at the smaller fit; None if it cannot have that."""
    small, estimate = null.problem, null.inference.estimate
    found = dict.fromkeys(large.regression.deviations, 0.0)
    for own in (g for g in small.regression.groups if small.fixed.get(g.deviation) != 0):
        alike = (g for g in large.regression.groups if counterparts.get(g.target) == own.target)
        if not (other := next((g for g in alike if _same_partition(small, own, large, g)), None)):
            return None
        if other.deviation in large.fixed and own.deviation in small.free:
            return None
        ratio = slope_ratio(null, large, embedding, other.target, own.target)
        found[other.deviation] = estimate[own.deviation] * abs(ratio) ** own.law.power
    held = (np.isclose(x, large.fixed.get(name, x), _SAME_COLUMN, 0) for name, x in found.items())
    return found if all(held) else None


def _keeps_ties(large: Problem, values: dict[str, Value]) -> bool:
    at_zero = large.regression.at_zero(values)
    pairs = ((float(at_zero[name]), float(at_zero[other])) for name, other in large.tied.items())
    return all(np.isclose(*pair, rtol=_SAME_COLUMN, atol=_ROUNDING) for pair in pairs)


def _confirmed(
    null: Fit, large: Problem, embedding: Embedding, counterparts: dict[str, str]
) -> Nesting | None:
    """The nesting, unless the larger model fails to reproduce the smaller fit in this way."""
    small, known = null.problem, {*embedding.pins, *embedding.links}
    if (spreads := _spreads(null, large, embedding, counterparts)) is None:
        return None
    values = restricted_estimate(null, large, embedding, counterparts) | spreads
    # Open parameters give no one point to try, and rounding can move a failure across a jump.
    testable = known >= set(large.family.names) and not small.has_jumps
    if (testable and not reproduces(large, values, null)) or not _keeps_ties(large, values):
        return None
    pinned = (
        value in (large.domain(name).closed, np.inf)
        for name, value in embedding.pins.items()
        if name in large.free
    )
    held = (
        small.fixed[own] == small.domain(own).closed
        for name, (own, *_) in embedding.links.items()
        if name in large.free and own in small.fixed
    )
    pins = {
        name: link.value(small.fixed)
        for name, link in embedding.links.items()
        if small.fixed.keys() >= {link.name, *link.others}
    }
    unset = [name for name in large.family.names if name not in {*known, *large.fixed}]
    unset += _slopes_without_effect(small, large, counterparts, values)
    has_spread = not set(small.free).isdisjoint(small.regression.deviations)
    at_zero = [x == 0 and not has_spread for name, x in spreads.items() if name in large.free]
    return Nesting(sum(pinned) + sum(held) + sum(at_zero), pins | embedding.pins, unset, values)


def find_nesting(null: Fit, full: Fit) -> Nesting:
    """How the smaller fit lies within the larger. It is an error if it does not."""
    small, large = null.problem, full.problem
    reason = "the one family does not contain the other"
    if len(small.free) == len(large.free):
        reason = "they have equally many free parameters"
    for embedding in (
        large.family.embeddings(small.family) if len(small.free) < len(large.free) else ()
    ):
        if not _fixed_within(small, large, embedding):
            reason = "the larger fixes a parameter at a value that the smaller does not have"
        elif name := _out_of_reach(null, large, embedding):
            reason = (
                f"the smaller one's estimate needs a value of {name} outside {large.domain(name)}"
            )
        else:
            for counterparts in _spanned_counterparts(small, large, embedding):
                if nesting := _confirmed(null, large, embedding, counterparts):
                    return nesting
            reason = "the larger one's terms, by their values, cannot make those of the smaller"
            reason += ", or its group term is another" * bool(small.regression.groups)
            reason += ", or it ties parameters that the smaller does not" * bool(large.tied)
            reason = _TWO_CLOCKS if _on_two_clocks(small, large) else reason
    raise ValueError(
        f"This {null.family.name} fit is not nested in this {full.family.name} fit: {reason}. "
        "Fits that are not nested can be ranked with bayeslife.compare."
    )

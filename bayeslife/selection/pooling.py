"""Answers from a weighted set of models: of their averaged curve, with the doubt between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.results import mixing
from bayeslife.results.asked import Asked
from bayeslife.results.inference import Inference
from bayeslife.results.quantities.cells import Cells, about
from bayeslife.results.quantities.lifetime import LOGIT
from bayeslife.results.quantities.quantity import Request
from bayeslife.results.questions import Interval, Question

_NEGLIGIBLE = 0.004
"""Models are left out of a bound while their weights sum to less than this share of its tail."""
_OF_FITS, _OF_DRAWS = np.array([0.5, 1.5]), np.linspace(0, 1.6, 33)
"""The multiples of the widest normal score that is asked for, at which each model gives bounds."""
_SCORES = ndtri((np.arange(4000) + 0.5) / 4000)


class Pool(NamedTuple):
    members: Sequence[Inference]
    weights: np.ndarray

    def _points(self, each: Sequence[Cells]) -> np.ndarray:
        """Each model's estimates, with the models as the last axis."""
        pairs = zip(self.members, each, strict=True)
        return np.stack([member.point(about(*cells)) for member, cells in pairs], axis=-1)

    def _of_one_side(self, request: Request, asked: Asked) -> np.ndarray:
        each = [request.quantity.cells(x.problem, asked, request.chosen) for x in self.members]
        wanted = each[0].wanted
        if (rule := wanted.mixed) is None:
            raise ValueError(
                f"{request.quantity.name!r} does not follow from an averaged survival curve. "
                "Predict it from each model."
            )
        if wanted.is_rate and each[0].problem.scheme.recurs:
            rule = mixing.UNSELECTED
        chance = wanted._replace(compute=rule.log_chance, mixed=mixing.LOG_CHANCE, averaged=False)
        chance = chance._replace(costly=False, is_rate=False, logit=None, log=None, guide=None)
        log_weights = np.log(self.weights)
        if rule.selects and (rule.condition or each[0].units.scenario.given is not None):
            log_weights = log_weights + self._points([x._replace(wanted=chance) for x in each])

        def logits_at(times: np.ndarray) -> np.ndarray:
            logit = LOGIT._replace(of=wanted.of, averaged=False)
            return self._points([x.each_at(times)._replace(wanted=logit) for x in each])

        values = self._points(each)
        at = tuple(x[np.arange(len(values)) % len(x), None] for x in each[0].points)
        return rule.of_values(values, log_weights, logits_at, at)

    def estimate(self, request: Request) -> np.ndarray:
        """The request's cells, for the weighted mean of the models' survival curves."""
        sides = [self._of_one_side(request, asked) for asked in request.sides]
        if len(sides) == 1:
            return sides[0]
        first, second = (np.resize(x, max(map(len, sides))) for x in sides)
        with np.errstate(all="ignore"):
            return first - second if request.kind == "difference" else first / second

    def bounds(
        self, request: Request, shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        """The values at which the models' own tail probabilities have these weighted means."""
        order, roots = np.argsort(self.weights), ndtri(shares)
        kept = order[np.cumsum(self.weights[order]) > _NEGLIGIBLE * ndtr(-np.abs(roots).max())]
        tables, told = [], []
        for member in (self.members[i] for i in kept):
            more = np.abs(roots).max() * (_OF_DRAWS if member.estimate is None else _OF_FITS)
            scores = np.unique([*roots, *more, *-more] if len(kept) > 1 else roots)
            question = request.question(member.problem)
            rows, concerns = member.unchecked(question, ndtr(scores), interval)
            tables.append(rows[1:])
            told += [f"{member.problem.family.name}: {concern}" for concern in concerns]
        if len(kept) == 1:
            return tables[0][np.searchsorted(scores, roots)], told
        by_cell = np.transpose(tables, (2, 0, 1))
        found = [_mixed_quantiles(question, x, scores, self.weights[kept], roots) for x in by_cell]
        return np.transpose(found), told


def _mixed_quantiles(
    question: Question,
    bounds: np.ndarray,
    scores: np.ndarray,
    weights: np.ndarray,
    roots: np.ndarray,
) -> np.ndarray:
    """A mixture's quantiles at some normal scores, from each member's own at ``scores``."""
    if np.isnan(bounds).any():
        return np.full(len(roots), np.nan)
    place = np.clip(np.searchsorted(scores, _SCORES), 1, len(scores) - 1)
    along = (_SCORES - scores[place - 1]) / np.diff(scores)[place - 1]
    with np.errstate(all="ignore"):
        linked = np.sort(question.link(bounds), axis=1)
        before, after = linked[:, place - 1], linked[:, place]
        values = before + along * (after - before)
    # Beside an infinite bound there is no line, so the one further out stands.
    values = np.where(np.isfinite(values), values, np.where(_SCORES < 0, before, after))
    masses = np.broadcast_to(weights[:, None], values.shape).ravel()
    found = np.quantile(values.ravel(), ndtr(roots), weights=masses, method="inverted_cdf")
    own = bounds[:, np.searchsorted(scores, roots)]
    return np.clip(question.unlink(found), own.min(axis=0), own.max(axis=0))

"""Answers from a weighted set of models: of their averaged curve, with the doubt between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.errors import warn_outside
from bayeslife.families.parameters import REAL
from bayeslife.results import mixing
from bayeslife.results.checks import checked
from bayeslife.results.inference import Inference
from bayeslife.results.quantities.cells import Cells, about
from bayeslife.results.quantities.functional import Functional
from bayeslife.results.quantities.lifetime import LOGIT
from bayeslife.results.questions import ContrastKind, Interval, Question, combined

_NEGLIGIBLE = 0.004
"""Models are left out of a bound while their weights sum to less than this share of its tail."""
_OF_FITS, _OF_DRAWS = np.array([0.5, 1.5]), np.linspace(0, 1.6, 33)
"""The multiples of the widest normal score that is asked for, at which each model gives bounds."""
_SCORES = ndtri((np.arange(4000) + 0.5) / 4000)
ByModel = Sequence[Sequence[Cells]]
"""What is asked of each model: one side for a prediction, and two for a contrast."""


class Pool(NamedTuple):
    members: Sequence[Inference]
    weights: np.ndarray

    def _points(self, each: Iterable[Cells]) -> np.ndarray:
        """Each model's estimates, with the models as the last axis."""
        pairs = zip(self.members, each, strict=True)
        return np.stack([member.point(about(*cells)) for member, cells in pairs], axis=-1)

    def _of_one_side(self, each: Sequence[Cells]) -> np.ndarray:
        problem, wanted, units, points, _ = each[0]
        if (rule := wanted.mixing_in(problem)) is None:
            raise ValueError(
                "This quantity does not follow from an averaged survival curve. Predict it from "
                "each model."
            )
        log_weights = np.log(self.weights)
        if rule.selects and (rule.condition or units.scenario.given is not None):
            chance = Functional(rule.log_chance, None, REAL, mixing.LOG_CHANCE, False, of=wanted.of)
            log_weights = log_weights + self._points(x._replace(wanted=chance) for x in each)

        def logits_at(times: np.ndarray) -> np.ndarray:
            logit = LOGIT._replace(of=wanted.of, averaged=False)
            return self._points(x.each_at(times)._replace(wanted=logit) for x in each)

        values = self._points(each)
        at = tuple(x[np.arange(len(values)) % len(x), None] for x in points)
        return rule.of_values(values, log_weights, logits_at, at)

    def _estimate(self, asked: ByModel, kind: ContrastKind) -> np.ndarray:
        """The cells, for the weighted mean of the models' survival curves."""
        found = [*map(self._of_one_side, zip(*asked, strict=True))]
        if len(found) == 1:
            return found[0]
        first, second = (np.resize(x, max(map(len, found))) for x in found)
        with np.errstate(all="ignore"):
            return first - second if kind == "difference" else first / second

    def _bounds(
        self, questions: Sequence[Question], shares: np.ndarray, interval: Interval | None
    ) -> tuple[np.ndarray, list[str]]:
        """The values at which the models' own tail probabilities have these weighted means."""
        order, roots = np.argsort(self.weights), ndtri(shares)
        kept = order[np.cumsum(self.weights[order]) > _NEGLIGIBLE * ndtr(-np.abs(roots).max())]
        more = _OF_DRAWS if self.members[0].estimate is None else _OF_FITS
        more = np.abs(roots).max() * more if len(kept) > 1 else more[:0]
        scores, tables, told = np.unique([*roots, *more, *-more]), [], list[str]()
        for i in kept:
            rows, concerns = self.members[i].unchecked(questions[i], ndtr(scores), interval)
            tables.append(rows[1:])
            told += [f"{self.members[i].problem.family.name}: {concern}" for concern in concerns]
        if len(kept) == 1:
            return tables[0][np.searchsorted(scores, roots)], told
        mixed = partial(_mixed_quantiles, questions[0], scores, self.weights[kept], roots)
        return np.transpose([*map(mixed, np.transpose(tables, (2, 0, 1)))]), told

    def answer(
        self,
        asked: ByModel,
        shares: np.ndarray,
        interval: Interval | None,
        kind: ContrastKind = "difference",
        curve: bool = False,
    ) -> np.ndarray:
        """The rows of `Answers.answer`, for the average."""
        own = ([about(*cells) for cells in each] for each in asked)
        questions = [combined(each, kind)._replace(curve=curve) for each in own]
        estimate = self._estimate(asked, kind)
        bounds, told = (
            self._bounds(questions, shares, interval)
            if len(shares)
            else (np.empty((0, len(estimate))), [])
        )
        # A light model with a heavy tail can take the averaged curve beyond these bounds.
        below = shares[:, None] < 0.5
        bounds = np.where(below, np.minimum(bounds, estimate), np.maximum(bounds, estimate))
        rows, concerns = checked(questions[0].labels, np.vstack([estimate, bounds]), shares, told)
        for concern in told if curve else concerns:
            warn_outside(concern)
        return rows


def _mixed_quantiles(
    question: Question,
    scores: np.ndarray,
    weights: np.ndarray,
    roots: np.ndarray,
    bounds: np.ndarray,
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

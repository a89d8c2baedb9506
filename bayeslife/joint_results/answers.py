"""The uncertainty of independent results together: likelihoods add up, and draws pair up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import block_diag

from bayeslife.errors import warn_outside
from bayeslife.frequentist.answers import FitAnswers
from bayeslife.frequentist.estimator import IntervalMethod
from bayeslife.frequentist.inference import FitInference
from bayeslife.frequentist.region import Landmarks, Region
from bayeslife.optimize.summed import Summed
from bayeslife.results.inference import Answers, Inference
from bayeslife.results.questions import Question, Values

T = TypeVar("T")
_SHARED_CLUSTERS = (
    "Several of these fits have clusters, but they are taken as independent of each other. If they "
    "share their clusters, the intervals can be too short."
)


def merged(parts: Mapping[int, Mapping[str, T]]) -> dict[str, T]:
    """The values of several results, by their numbers, under names that keep them apart."""
    return {f"{i}:{name}": x for i, values in parts.items() for name, x in values.items()}


def own_values(values: Mapping[str, T], number: int) -> dict[str, T]:
    """One result's part of the `merged` values."""
    prefix = f"{number}:"
    return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}


def _paired(draws: Sequence[Mapping[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Draws paired at random. Runs with one seed would be alike in their own order."""
    sizes, rng = [max(map(len, each.values())) for each in draws], np.random.default_rng(0)
    orders = (rng.permutation(size)[: min(sizes)] for size in sizes)
    pairs = enumerate(zip(draws, orders, strict=True))
    return merged({i: {name: x[order] for name, x in own.items()} for i, (own, order) in pairs})


class SummedRegion(Region):
    """The region of the summed likelihood. Results that are not among ``parts`` are ``held``."""

    objective: Summed

    def __init__(self, parts: Mapping[int, Region], held: Values) -> None:
        self.parts, self.held, regions = parts, held, list(parts.values())
        self.objective = Summed([each.objective for each in regions])
        self.places = {i: place for i, (place, _) in zip(parts, self.objective.parts, strict=True)}
        self.centre = np.concatenate([each.centre for each in regions])
        self.top, self.rows = sum(x.top for x in regions), sum(x.rows for x in regions)
        self.kinked = any(each.kinked for each in regions)
        self.irregular = [name for each in regions for name in each.irregular]

    @cached_property
    def information(self) -> np.ndarray:
        return block_diag(*(each.information for each in self.parts.values()))

    @cached_property
    def covariance(self) -> np.ndarray:
        return block_diag(*(each.covariance for each in self.parts.values()))

    @cached_property
    def faces(self) -> list[Region]:
        own = ((i, face) for i, each in self.parts.items() for face in each.faces)
        return [
            SummedRegion({**self.parts, i: face}, self.held) for i, face in own if len(face.centre)
        ]

    def values(self, z: np.ndarray, ordered: bool = False) -> Values:
        own = {i: each.values(z[..., self.places[i]], ordered) for i, each in self.parts.items()}
        return {**self.held, **merged(own)}

    def _with_others_at_centre(self, i: int, z: np.ndarray) -> np.ndarray:
        points = np.tile(self.centre, (len(z), 1))
        points[:, self.places[i]] = z
        return points

    def landmarks(self, root: float, thorough: bool = False) -> Landmarks:
        known, regular = Landmarks(self.centre[None], np.array([self.top])), True
        for i, each in self.parts.items():
            own = each.landmarks(root, thorough)
            points = self._with_others_at_centre(i, own.z[1:])
            known = known.plus(points, own.loglik[1:] - each.top + self.top)
            regular &= own.regular
        return known._replace(regular=regular)

    def irregular_ends(self, tail: float) -> np.ndarray:
        ends = ((i, each.irregular_ends(tail)) for i, each in self.parts.items() if each.irregular)
        return np.vstack([self._with_others_at_centre(*each) for each in ends])


class PairedDraws(Answers):
    """The answers of posteriors, from their draws."""

    def __init__(self, parts: Sequence[Inference]) -> None:
        self.parts = parts

    @cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        return _paired([each.draws() for each in self.parts])

    def draws(self) -> dict[str, np.ndarray]:
        return self._draws

    @cached_property
    def typical(self) -> Values:
        return self.estimate or merged(dict(enumerate(each.typical() for each in self.parts)))

    def warn(self, concerns: Iterable[str]) -> None:
        for concern in concerns:
            warn_outside(concern)


class SummedFits(FitAnswers, PairedDraws):
    """The answers of fits, from the sum of their likelihoods."""

    parts: Sequence[FitInference]

    def __init__(self, parts: Sequence[FitInference]) -> None:
        super().__init__(parts)
        self.estimate = merged(dict(enumerate(each.estimate for each in parts)))
        self.method = ", ".join(dict.fromkeys(each.method for each in parts))
        self.at_boundary = [name for each in parts for name in each.at_boundary]

    def point(self, question: Question) -> np.ndarray:
        return question.at(self.estimate)

    @cached_property
    def region(self) -> SummedRegion:
        free = {i: each.region for i, each in enumerate(self.parts) if not each.is_fixed}
        return SummedRegion(free, self.estimate)

    @cached_property
    def refits(self) -> dict[str, np.ndarray]:
        return _paired([each.refits for each in self.parts])

    @property
    def is_fixed(self) -> bool:
        return all(each.is_fixed for each in self.parts)

    @property
    def runs_away(self) -> bool:
        return any(each.runs_away for each in self.parts)

    @property
    def interval_advice(self) -> str:
        return min(self.parts, key=lambda each: len(each.intervals())).interval_advice

    def prediction_intervals(self, asked: str | None = None) -> list[IntervalMethod]:
        """The methods that all the fits have."""
        own = [each.prediction_intervals(asked) for each in self.parts] or [["profile", "wald"]]
        return [method for method in own[0] if all(method in each for each in own)]

    def doubts(self, method: IntervalMethod) -> list[str]:
        doubts = dict.fromkeys(doubt for each in self.parts for doubt in each.doubts(method))
        clustered = sum(each.problem.scheme.clusters is not None for each in self.parts)
        return [*doubts, *[_SHARED_CLUSTERS] * (clustered > 1)]
